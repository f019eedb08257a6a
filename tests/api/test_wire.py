"""What a client in another language meets: status codes, limits, health and reflection."""

import math
import random

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection_pb2, reflection_pb2_grpc

import obverse
from obverse import limits
from obverse.rpc import wire
from obverse.rpc.transport import SERVICE
from obverse.spec import StudySpec
from obverse.v1 import optimizer_pb2 as pb
from obverse.v1.optimizer_pb2_grpc import OptimizerServiceStub
from obverse_server import Server
from tests.studies import spec

Code = grpc.StatusCode


@pytest.fixture
def channel(server):
    with grpc.insecure_channel(str(server.address)) as opened:
        yield opened


def message(**changes):
    built = wire.spec_to_message(StudySpec.parse(spec()))
    for field, value in changes.items():
        built.ClearField(field)
        built.MergeFrom(pb.StudySpec(**{field: value}))
    return built


def test_a_definition_survives_the_wire():
    variables = {
        "a": {"min": 1, "max": 9, "type": "int", "scale": "log", "step": 2, "start": 3},
        "b": {"choices": ["", 0, 0.5, False, 2**53], "start": False},
    }
    given = StudySpec.parse(
        spec(
            variables=variables,
            seed=2**63 - 1,
            target=0,
            max_time="2h",
            constraints={"c": {"min": 0}},
        )
    )
    assert repr(wire.spec_from_message(wire.spec_to_message(given))) == repr(given)


def test_health_and_reflection(channel):
    for service in ("", SERVICE.full_name):
        health = health_pb2_grpc.HealthStub(channel).Check(
            health_pb2.HealthCheckRequest(service=service)
        )
        assert health.status == health.SERVING
    request = reflection_pb2.ServerReflectionRequest(file_containing_symbol=SERVICE.full_name)
    (reply,) = reflection_pb2_grpc.ServerReflectionStub(channel).ServerReflectionInfo(
        iter([request])
    )
    assert any(
        b"CreateStudy" in file for file in reply.file_descriptor_response.file_descriptor_proto
    )


X = pb.Variable(name="x", min=0, max=1)
MANY = [pb.Variable(name=f"x{i}", min=0, max=1) for i in range(limits.VARIABLES + 1)]


@pytest.mark.parametrize(
    ("method", "fields", "code", "words"),
    [
        ("CreateStudy", {}, Code.INVALID_ARGUMENT, "variables: needs at least one"),
        ("CreateStudy", {"spec": message(variables=[X, X])}, Code.INVALID_ARGUMENT, "twice"),
        ("CreateStudy", {"spec": message(variables=MANY)}, Code.INVALID_ARGUMENT, "limit of 5,000"),
        ("CreateStudy", {"spec": message(target=math.nan)}, Code.INVALID_ARGUMENT, "target"),
        (
            "CreateStudy",
            {"spec": message(objectives=[{"name": "f"}])},
            Code.INVALID_ARGUMENT,
            "minimize",
        ),
        ("CreateStudy", {"spec": message(name="é" * 9999)}, Code.INVALID_ARGUMENT, "limit of 200"),
        ("CreateStudy", {"spec": message(budget=3)}, Code.ALREADY_EXISTS, "budget"),
        ("Ask", {}, Code.INVALID_ARGUMENT, "name is missing"),
        ("Ask", {"study": "t\0"}, Code.NOT_FOUND, "no study named"),
        ("Ask", {"study": "s", "count": -1}, Code.INVALID_ARGUMENT, "count"),
        ("Ask", {"study": "s", "count": 10_001}, Code.INVALID_ARGUMENT, "limit of 10,000"),
        ("Ask", {"study": "s", "wait_seconds": math.nan}, Code.INVALID_ARGUMENT, "wait_seconds"),
        ("Ask", {"study": "s", "lease_seconds": math.inf}, Code.INVALID_ARGUMENT, "lease_seconds"),
        ("Ask", {"study": "s", "worker": "\0"}, Code.INVALID_ARGUMENT, "worker"),
        (
            "Tell",
            {"study": "s", "results": [{}] * 10_001},
            Code.INVALID_ARGUMENT,
            "limit of 10,000",
        ),
        ("GetTrial", {"study": "s", "trial_id": 9}, Code.NOT_FOUND, "no trial 9"),
        ("ListTrials", {"study": "s", "page_token": "²"}, Code.INVALID_ARGUMENT, "page_token"),
        ("ListTrials", {"study": "s", "state": 9}, Code.INVALID_ARGUMENT, "state"),
        ("ExtendStudy", {"study": "s"}, Code.INVALID_ARGUMENT, "give a new budget"),
    ],
)
def test_the_server_validates_for_itself(client, channel, method, fields, code, words):
    client.create_study(spec())
    with pytest.raises(grpc.RpcError) as raised:
        getattr(OptimizerServiceStub(channel), method)(getattr(pb, f"{method}Request")(**fields))
    assert (raised.value.code(), words in raised.value.details()) == (code, True), raised.value


def test_damaged_requests_never_fault_the_server(client, channel):
    study, rng = client.create_study(spec(budget=500)), random.Random(1)
    result = pb.Result(trial_id=1, values=[1], outputs={"g": 2}, failure={"reason": "r"})
    samples = {
        "CreateStudy": pb.CreateStudyRequest(spec=message(name="other")),
        "Ask": pb.AskRequest(study="s", count=2, request_id="r", by_name=True, lease_seconds=9),
        "Tell": pb.TellRequest(study="s", results=[result]),
        "ImportTrials": pb.ImportTrialsRequest(
            study="s", evaluations=[{"point": {"values": [1, 2]}, "result": result}]
        ),
        "ListTrials": pb.ListTrialsRequest(study="s", page_size=3, page_token="1", state=1),
    }
    codes = set()
    for method, sample in list(samples.items()) * 60:
        data = bytearray(sample.SerializeToString())
        data[rng.randrange(len(data))] = rng.randrange(256)
        try:
            channel.unary_unary(f"/{SERVICE.full_name}/{method}")(bytes(data), timeout=30)
        except grpc.RpcError as error:
            codes.add(error.code())
    assert (
        {Code.INVALID_ARGUMENT}
        <= codes
        <= {Code.INVALID_ARGUMENT, Code.NOT_FOUND, Code.ALREADY_EXISTS}
    )
    assert study.status().state == "active"


def test_a_batch_or_a_page_comes_short_rather_than_pass_the_message_limit(client):
    variables = {f"x{i}": {"min": 0, "max": 1} for i in range(1000)}
    study = client.create_study(
        spec(variables=variables, budget=700, algorithm={"name": "de", "population": 700})
    )
    first = study.ask(700)
    assert 400 < len(first) < 700
    named = client.transport.call("Ask", pb.AskRequest(study="s", count=700, by_name=True))
    assert 0 < len(named.trials) < 700 - len(first)
    study.tell_many((trial, {"f": 1.0} | {f"{i:0>99}": 2.0 for i in range(99)}) for trial in first)
    study.ask(700)
    assert [trial.id for trial in study.iter_history()] == list(range(1, 701))


def test_the_number_of_studies_and_of_waiting_asks_is_limited(client, monkeypatch):
    monkeypatch.setattr(limits, "STUDIES", 1)
    monkeypatch.setattr(limits, "WAITING_ASKS", 0)
    study = client.create_study(spec())
    with pytest.raises(obverse.CapacityError, match="limit of 1 studies"):
        client.create_study(spec(name="other"))
    with pytest.raises(obverse.CapacityError, match="limit of 0 waiting asks"):
        study.ask(wait=1)


def test_a_taken_port_is_refused(server, tmp_path):
    second = Server(tmp_path / "other.db", listen=str(server.address))
    with pytest.raises(obverse.StateError, match=r"cannot listen on .*already in use"), second:
        pass
