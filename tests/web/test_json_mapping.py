import json
import math

import pytest
from google.protobuf import json_format

from obverse.errors import InvalidInputError
from obverse.rpc import wire
from obverse.spec import StudySpec
from obverse.v1 import optimizer_pb2 as pb
from obverse_server.web import json_mapping
from tests.studies import spec


def read(text, kind=pb.TellRequest):
    return json_mapping.read(kind, text if isinstance(text, bytes) else text.encode())


@pytest.mark.parametrize("own_names", [False, True])
def test_it_agrees_with_protobufs_own_mapping(own_names):
    variables = {
        "x": {"min": 1e-300, "max": 1e300, "scale": "log", "start": 0.1},
        "m": {"choices": ["stål", 2, 2.5, False, ""]},
        "n": {"min": 0, "max": 9, "type": "int", "start": 0},
    }
    parsed = StudySpec.parse(spec(seed=2**63 - 1, variables=variables, target=0.0))
    message = pb.CreateStudyRequest(spec=wire.spec_to_message(parsed))
    theirs = json_format.MessageToJson(message, preserving_proto_field_name=own_names)
    assert read(theirs, pb.CreateStudyRequest) == message
    assert json_format.Parse(json_mapping.write(message), pb.CreateStudyRequest()) == message


def test_defaults_are_written_and_whole_numbers_have_no_point():
    trial = pb.Trial(values=[6.0, 0.5, 1e22])
    trial.params["turns"] = 6
    text = json_mapping.write(pb.AskResponse(trials=[trial])).decode()
    assert '"values":[6,0.5,1e+22]' in text and '"turns":6}' in text
    assert json.loads(json_mapping.write(pb.TellResponse())) == {"receipts": [], "finished": False}


def test_what_matlab_writes_is_understood():
    told = read('\ufeff{"results": {"trialId": 1.0E+6, "values": 2.5, "failure": []}}')
    assert told == pb.TellRequest(results=[pb.Result(trial_id=1_000_000, values=[2.5])])
    assert not told.results[0].HasField("failure")


def test_an_empty_failure_is_still_a_failure():
    assert read('{"results": [{"failure": {}}]}').results[0].HasField("failure")


@pytest.mark.parametrize(
    "text", ["null", "NaN", '"NaN"', '"-nan"', "-Infinity", "1e999", "9" * 400]
)
def test_a_number_that_is_not_finite_stays_so(text):
    (result,) = read(f'{{"results": [{{"values": [{text}], "outputs": {{"f": {text}}}}}]}}').results
    assert not math.isfinite(result.values[0]) and not math.isfinite(result.outputs["f"])


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('{"study": "s",}', "not JSON"),
        (b'{"study": "\xe5"}', "not UTF-8, at byte 11"),
        ("[]", "the request: must be an object, not a list"),
        pytest.param("[" * 100_000, "nested too deeply", id="deep"),
        pytest.param("9" * 5_000, "too many digits", id="long"),
        ('{"study": "a", "study": "b"}', "'study' is given twice"),
        ('{"results": [{"trialId": 1, "trial_id": 2}]}', "cannot be given beside trialId"),
        (
            '{"results": [{"output": {}}]}',
            "results[0].output: unknown field; did you mean 'outputs'",
        ),
        ('{"results": [{"values": [true]}]}', "values[0]: must be a number, not true"),
        ('{"results": [{"values": ["1_0"]}]}', "must be a number"),
        ('{"results": [{"values": ["1,5"]}]}', "must be a number"),
        ('{"results": [{"values": [[1, 2]]}]}', "must be a number, not a list"),
        ('{"results": [{"outputs": {"f": ""}}]}', "outputs.f: must be a number"),
        ('{"results": [{"failure": ""}]}', "failure: must be an object"),
        ('{"results": [null]}', "must be an object, not null"),
        ('{"results": [{"trialId": 1.5}]}', "must be a whole number"),
        ('{"results": [{"trialId": 2147483648}]}', "within 2^31"),
        ('{"study": 7}', "must be text"),
        ('{"results": [{"outputs": {"\\ud800": 1}}]}', "surrogate"),
    ],
)
def test_a_wrong_request_is_refused_with_its_cause(text, said):
    with pytest.raises(InvalidInputError) as refused:
        read(text)
    assert said in str(refused.value)


@pytest.mark.parametrize(
    ("fields", "said"),
    [
        ({"seed": 1e18}, "must be a whole number"),
        ({"noisy": "false"}, "must be true or false"),
        ({"objectives": [{"goal": "minimize"}]}, "one of GOAL_MINIMIZE, GOAL_MAXIMIZE"),
        ({"variables": [{"start": {"real": 1, "text": "a"}}]}, "cannot be given beside real"),
        ({"algorithm": {"settings": {"population": [[1]]}}}, "settings.population: must be"),
    ],
)
def test_a_wrong_definition_is_refused_with_its_cause(fields, said):
    with pytest.raises(InvalidInputError, match=said):
        read(json.dumps({"spec": fields}), pb.CreateStudyRequest)
