"""What `study.optimize` passes to a function, and what it makes of the answer."""

import math
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from obverse.errors import InvalidInputError, SimulatorError
from tests.studies import bowl, spec
from tests.worker.functions import raises_on_the_left


@pytest.mark.parametrize(
    "fn",
    [
        lambda y, x: {"f": x - y},
        lambda *, x, y, unused=3: [x - y],
        lambda **named: (named["x"] - named["y"],),
        lambda params: params["x"] - params["y"],
        lambda x: np.array([x["x"] - x["y"]]),
        lambda params, scale=1: np.array(scale * (params.pop("x") - params.pop("y"))),
    ],
)
def test_keywords_or_a_dict_go_in_and_a_mapping_sequence_or_number_comes_out(client, fn):
    study = client.create_study(spec(budget=6))
    assert study.optimize(fn).completed == 6
    assert all(t.outputs == {"f": t.params["x"] - t.params["y"]} for t in study.history())


def test_a_sequence_is_objectives_and_then_constraints(client):
    study = client.create_study(spec(budget=3, constraints={"a": {"max": 9}}))
    study.optimize(lambda x, y: (x, y))
    assert all(t.outputs == {"f": t.params["x"], "a": t.params["y"]} for t in study.history())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"fn": lambda x, z: 0}, "by name, or one dict of them: .*'z'"),
        ({"fn": lambda ex=0, y=0: 0}, "by name, or one dict of them: .*'x'"),
        ({"fn": 3.5}, "needs a function"),
        ({"fn": bowl, "workers": 0}, "workers: must be at least 1"),
        ({"fn": bowl, "executor": "threads"}, "executor: must be"),
        ({"fn": bowl, "executor": ThreadPoolExecutor}, "executor: must be"),
    ],
)
def test_a_wrong_call_is_refused_before_any_trial_is_taken(client, arguments, message):
    study = client.create_study(spec())
    with pytest.raises(InvalidInputError, match=message):
        study.optimize(**arguments)
    assert not any(trial.attempt for trial in study.history())


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (None, "must be a number, not None"),
        ("1.5", "must be a number"),
        ([], "must return f"),
        ({}, "must return f"),
        ([1, 2], r"must return f, .* returned \[1, 2\]"),
        ({"F": 1}, "must return f, .*'F'"),
    ],
)
def test_a_wrong_answer_stops_the_work_and_costs_no_budget(client, answer, message):
    study = client.create_study(spec())
    with pytest.raises(InvalidInputError, match=message):
        study.optimize(lambda x, y: answer)
    assert {trial.state for trial in study.history()} == {"pending"}


def exits_on_the_left(x, y):
    return sys.exit(3) if x < 0 else 1


@pytest.mark.parametrize(
    ("fn", "reason"),
    [
        (raises_on_the_left, "ArithmeticError: diverged"),
        (exits_on_the_left, "SystemExit: 3"),
        (lambda x, y: math.nan if x < 0 else 1, "f is nan"),
        (lambda x, y: -math.inf if x < 0 else 1, "f is -inf"),
    ],
)
def test_exceptions_and_nan_fail_the_trial(client, fn, reason):
    study = client.create_study(spec(budget=10))
    status = study.optimize(fn, workers=2)
    assert status.finished
    assert status.failed == 5  # Of each point and its opposite, one is on the left.
    assert {(t.params["x"] < 0, t.reason) for t in study.history()} == {(True, reason), (False, "")}


def test_a_failed_trial_keeps_its_traceback(client):
    study = client.create_study(spec(budget=10))
    study.optimize(raises_on_the_left)
    assert "in raises_on_the_left" in study.history("failed")[0].detail


def test_a_function_that_never_works_stops_with_its_error(client):
    study = client.create_study(spec())
    with pytest.raises(SimulatorError, match="ZeroDivisionError"):
        study.optimize(lambda x, y: x / 0, max_failures=3)
    assert {trial.state for trial in study.history()} == {"pending"}


def test_one_worker_runs_on_the_callers_thread(client):
    threads = set()
    client.create_study(spec(budget=4)).optimize(lambda _: threads.add(threading.get_ident()) or 0)
    assert threads == {threading.get_ident()}


@pytest.mark.parametrize(
    ("ending", "workers"), [(KeyboardInterrupt, 1), (KeyboardInterrupt, 2), (SystemExit, 1)]
)
def test_a_function_that_ends_the_program_has_its_trial_handed_back(client, ending, workers):
    def fn(x, y):
        raise ending

    study = client.create_study(spec())
    with pytest.raises(ending):
        study.optimize(fn, workers=workers)
    assert {trial.state for trial in study.history()} == {"pending"}
