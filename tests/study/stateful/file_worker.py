"""A worker that has a study file: what it says of its model, and what it tells."""

from dataclasses import replace

from obverse.rpc import wire
from obverse.simulator import formulas_of
from obverse.simulator.fingerprint import digest_of_cases
from obverse.spec import StudySpec
from obverse.v1 import optimizer_pb2 as pb
from tests.study.stateful.oracle import outputs_of


def with_formulas(panel, file):
    return replace(panel, cost=file.cost, cases=file.cases, rate=file.rate)


def model_of(file, released):
    """Every file has the same deck. A released worker gives no formulas."""
    keys = file.keys()
    table = keys.pop("simulator")
    cases = digest_of_cases(table["cases"])
    parts = {"[simulator] commands": "solve"} | ({"[simulator] cases": cases} if cases else {})
    model = pb.Model(id=f"{file.cost} {cases}", parts=parts)
    if not released:
        formulas = formulas_of(table, StudySpec.parse(keys), None)
        model.formulas.CopyFrom(wire.formulas_to_message(formulas))
        model.id_without_formulas = "deck"
    return model


def introduce(study, file, released):
    """Returns whether it may go on."""
    model, worker = model_of(file, released), study.calls.worker
    reply = study.calls.call("IntroduceModel", worker=worker, model=model)
    for _ in range(2):
        if reply.verdict != pb.MODEL_VERDICT_CHECK:
            break
        params = study.trial(reply.trial.id).params
        check = pb.Result(
            trial_id=reply.trial.id, outputs=told(file, file.simulate(params), params)
        )
        reply = study.calls.call("IntroduceModel", worker=worker, model=model, check=check)
    assert reply.verdict not in (pb.MODEL_VERDICT_CHECK, pb.MODEL_VERDICT_REPLACED), reply.message
    if admitted := reply.verdict in (pb.MODEL_VERDICT_ACCEPTED, pb.MODEL_VERDICT_AGREES):
        study.model = model.id
    return admitted


def told(file, runs, params):
    t, cost = params[file.names["t"]], file.names["cost"]
    found = {}
    for (case, _), read in runs.items():
        for name, value in (read | {cost: file.cost_of(case, read, t)}).items():
            found[f"{case}.{name}" if case else name] = value
    return found | outputs_of(file, runs, t)
