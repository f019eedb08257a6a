"""The calls of a worker, through real gRPC."""

import math
import threading
import time
from collections import namedtuple
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import obverse
from obverse.v1 import optimizer_pb2 as pb
from obverse_server.study.step import Step
from tests.processes import eventually
from tests.studies import bowl, essence, finish, spec


def test_the_documented_loop_finds_the_optimum(client):
    study = client.create_study(spec(budget=300, algorithm={"name": "ode", "population": 10}))
    for trial in study.trials():
        study.tell(trial, bowl(**trial.params))
    status = study.status()
    assert (status.finished, status.stop_reason, status.completed) == (True, "budget", 300)
    assert study.best().params == pytest.approx({"x": 1, "y": -2}, abs=0.1)


def test_an_opposite_names_its_partner(client):
    first = client.create_study(spec()).ask(100)
    by_id = {trial.id: trial for trial in first}
    opposites = [trial for trial in first if trial.origin == "opposite"]
    assert len(opposites) == 5
    for trial in opposites:
        partner = by_id[trial.opposite_of]
        assert (partner.origin, partner.opposite_of) == ("initial", None)
        assert trial.params["x"] == pytest.approx(-partner.params["x"])


def test_every_jump_is_recorded(client):
    study = client.create_study(spec(budget=200, noisy=True))
    history = finish(study)
    jumps, tally = study.jumps(), study.status().opposites
    assert [jump.number for jump in jumps] == list(range(1, tally.jumps + 1))
    assert tally.evaluated == sum(trial.origin == "opposite" for trial in history) > 5
    assert tally.survived == sum(jump.survived for jump in jumps) > 0


def test_values_have_the_type_that_their_variable_declares(client):
    variables = {
        "r": {"min": 1e3, "max": 1e5, "scale": "log"},
        "gap": {"min": 0.1, "max": 0.7, "step": 0.1},
        "n": {"min": 3, "max": 12, "type": "int"},
        "odd": {"choices": ["steel", 2, 2.5, True]},
    }
    study = client.create_study(
        spec(variables=variables, algorithm={"name": "de", "population": 99}, budget=99)
    )
    points = [trial.params for trial in study.ask(99)]
    assert 30 < sum(point["r"] < 1e4 for point in points) < 70
    assert {point["gap"] for point in points} == {0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7}
    assert {repr(point["n"]) for point in points} == {str(n) for n in range(3, 13)}
    assert {repr(point["odd"]) for point in points} == {"'steel'", "2", "2.5", "True"}


def test_values_travel_by_name_on_request(client):
    client.create_study(spec(variables={"m": {"choices": ["a", "b"]}, "x": {"min": 0, "max": 1}}))
    (trial,) = client.transport.call("Ask", pb.AskRequest(study="s", by_name=True)).trials
    assert dict(trial.params) == {"m": "ab"[int(trial.values[0])], "x": trial.values[1]}


def test_a_repeated_ask_gets_the_same_trials(client):
    study = client.create_study(spec())
    first, again, other = (study.calls.ask(3, request_id=r).trials for r in "aab")
    assert first == again
    assert [trial.id for trial in other] == [4, 5, 6]


def test_the_first_result_wins(client):
    study = client.create_study(spec())
    (trial,) = study.ask()
    receipts = study.tell_many([(trial, 2.0), (trial, 1.0)])
    receipts += [study.tell(trial, 0.0), study.fail(trial, "no")]
    assert [receipt.verdict for receipt in receipts] == ["accepted", *["repeated"] * 3]
    assert (study.best().outputs, study.status().evaluations) == ({"f": 2.0}, 1)


@pytest.mark.parametrize(
    ("outputs", "message"),
    [
        ({"F": 1.0}, "'f' is missing.*did you mean 'F'"),
        ({}, "'f' is missing"),
        ([1.0, 2.0], "2 values for 1 outputs"),
        ({"f": "1.5"}, "f must be a number, not '1.5'"),
        ({"f": None}, "must be a number"),
        ({"f": 1.0, "": 2.0}, "name is 1 to 200"),
    ],
)
def test_a_bad_result_is_refused_alone_and_leaves_its_trial_open(client, outputs, message):
    study = client.create_study(spec())
    bad, good = study.ask(2)
    with pytest.raises(obverse.InvalidInputError, match=f"trial {bad.id}: .*{message}"):
        study.tell_many([(bad, outputs), (good, {"f": 1})])
    assert [study.trial(t.id).state for t in (bad, good)] == ["running", "completed"]
    assert study.tell(bad, np.float32(3)).verdict == "accepted"


def test_a_named_tuple_is_read_by_name(client):
    study = client.create_study(spec(constraints={"c": {"max": 9}}))
    study.tell(study.ask()[0], namedtuple("Outputs", "c f")(1, 2))
    assert study.best().outputs == {"f": 2, "c": 1}


def test_an_unknown_trial_is_refused(client):
    with pytest.raises(obverse.InvalidInputError, match="there is no trial 77"):
        client.create_study(spec()).tell(77, 1.0)


@pytest.mark.parametrize("goal", ["minimize", "maximize"])
@pytest.mark.parametrize("value", [math.nan, math.inf, -math.inf])
def test_a_value_that_is_not_finite_fails_the_trial(client, goal, value):
    study = client.create_study(spec(objectives={"f": goal}))
    bad, good = study.ask(2)
    study.tell(bad, {"f": value, "extra": 3})
    assert study.best() is None
    study.tell(good, 5)
    failed = study.trial(bad.id)
    assert (failed.state, failed.reason, failed.outputs) == (
        "failed",
        f"f is {value}",
        {"extra": 3},
    )
    assert study.best().id == good.id


def test_feasible_ranks_first_and_then_least_violation(client):
    study = client.create_study(
        spec(objectives={"f": "maximize"}, constraints={"c": {"min": 2, "max": 4}})
    )
    trials, leaders = study.ask(6), []
    for trial, outputs in zip(
        trials, [(9, 8), (1, 1.5), (99, 9), (0, 4), (5, 2), (5, 3)], strict=True
    ):
        study.tell(trial, outputs)
        leaders.append((study.best().id, study.best().feasible))
    assert leaders == [(1, False), (2, False), (2, False), (4, True), (5, True), (5, True)]


def test_failures_are_grouped_by_reason(client):
    study = client.create_study(spec())
    reasons = ["mesh", "diverged at 1.5e3", "diverged\nat -7", "x" * 9999 + "\0"]
    for trial, reason in zip(study.ask(4), reasons, strict=True):
        study.fail(trial, reason, "stderr \udc80\0" * 9999)
    assert study.status().failures == [
        ("diverged at 1.5e3", 2, 2),
        ("mesh", 1, 1),
        ("x" * 500, 1, 4),
    ]


def test_a_lease_that_runs_out_sends_the_same_point_again(client):
    study = client.create_study(spec(budget=1))
    (first,) = study.ask(lease=0.05)
    (again,) = study.ask(wait=30)
    assert (again.id, again.params, again.attempt) == (first.id, first.params, 2)
    assert study.tell(first, 1.0).verdict == "accepted"
    assert study.heartbeat([again]) == [again.id]
    assert (study.status().expired_leases, study.status().finished) == (1, True)


def test_the_documented_loop_keeps_its_lease_and_hands_back_on_break(client):
    study = client.create_study(spec(lease=2))
    for trial in study.trials():
        time.sleep(2.6)
        assert study.trial(trial.id).state == "running"
        break
    assert (study.trial(1).state, study.status().expired_leases) == ("pending", 0)


def test_a_trial_that_is_given_up_still_welcomes_its_result(client):
    study = client.create_study(spec(max_attempts=2))
    for reason in (None, "no licence", None, "no licence"):
        (trial,) = study.ask()
        assert trial.id == 1
        study.hand_back([trial], reason)
    assert study.trial(1).reason == "given up after 2 attempts: no licence"
    assert study.tell(1, 4.0).verdict == "accepted"
    status = study.status()
    assert (status.completed, status.failed, status.failures, status.best.id) == (1, 0, [], 1)


def test_a_late_hand_back_does_not_end_the_next_lease(client):
    study = client.create_study(spec())
    first = study.ask()
    study.hand_back(first)
    study.ask()
    study.hand_back(first)
    assert study.trial(1).state == "running"


def test_waiting_asks_do_not_starve_tell_and_are_woken_by_it(client):
    study = client.create_study(spec(budget=15))
    generation = study.ask(99)
    assert study.ask(99) == []
    with ThreadPoolExecutor(60) as threads:
        asks = [threads.submit(study.calls.ask, 1, 50) for _ in range(60)]
        study.tell_many((trial, bowl(**trial.params)) for trial in generation)
        eventually(lambda: study.status().running == 5)
        study.tell_many((trial, 1.0) for trial in study.history("running"))
        answers = [ask.result() for ask in asks]
    assert sorted(trial.id for answer in answers for trial in answer.trials) == [11, 12, 13, 14, 15]
    assert sum(answer.finished for answer in answers) == 55


@pytest.mark.parametrize("name", ["ode", "auto"])
def test_a_generational_study_is_the_same_for_any_number_of_workers(client, name):
    variables = {"x": {"min": -5, "max": 5, "start": 4}, "y": {"min": -5, "max": 5, "type": "int"}}
    same = {
        "variables": variables,
        "budget": 47,
        "algorithm": {"name": name, "mode": "generational"},
    }
    alone = finish(client.create_study(spec(name="alone", **same)), batch=1)
    study = client.create_study(spec(name="crowd", **same))

    def work():
        for trial in study.trials():
            time.sleep(trial.id % 3 / 300)
            study.tell(trial, bowl(**trial.params))

    crowd = [threading.Thread(target=work) for _ in range(6)]
    for thread in crowd:
        thread.start()
    for thread in crowd:
        thread.join()
    assert essence(study.history()) == essence(alone)
    assert (alone[0].origin, alone[0].params, len(alone)) == ("start", {"x": 4, "y": 0}, 47)


@pytest.mark.parametrize("name", ["ode", "auto"])
def test_a_steady_study_always_has_a_point(client, name):
    study = client.create_study(spec(budget=90, algorithm={"name": name, "mode": "steady"}))
    assert len(study.ask(70)) == 70
    study.tell(3, 1.0)
    assert len(study.ask(70)) == 20


def test_a_slow_algorithm_holds_up_no_other_call(client, monkeypatch):
    slow = client.create_study(spec(algorithm={"name": "de", "mode": "steady"}))
    held, thinking, done, take = slow.ask(2), threading.Event(), threading.Event(), Step.take

    def think(step):
        if not thinking.is_set():
            thinking.set()
            assert done.wait(60)
        return take(step)

    monkeypatch.setattr(Step, "take", think)
    with ThreadPoolExecutor() as threads:
        asking = threads.submit(slow.ask, 30)
        assert thinking.wait(60)
        assert slow.heartbeat(held) == []
        slow.tell(held[0], 1.0)
        finish(client.create_study(spec(name="other")))
        assert not asking.done()
        done.set()
        assert len(asking.result()) == 30


def test_workers_are_listed(server, client):
    study = client.create_study(spec())
    with obverse.connect(str(server.address), worker="node 7") as other:
        joined = other.study("s")
        joined.tell(joined.ask(3)[0], 1.0)
    ((name, _, running, told),) = study.workers()
    assert (name, running, told, study.trial(1).worker) == ("node 7", 2, 1, "node 7")
