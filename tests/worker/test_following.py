"""Workers at work while their study is revised or stopped, and functions for the newer keys."""

import threading

import pytest

from obverse import InvalidInputError
from tests.processes import eventually
from tests.studies import bowl, spec
from tests.worker.evaluations import STEADY, works

BOX = spec()["variables"]
Z = {"z": {"min": 0, "max": 1, "start": 0}}


def revised_at_the_third(client, **changes):
    """A study, and what a function calls in each trial so that the third revises it."""
    study, calls = client.create_study(spec(budget=8, algorithm=STEADY)), iter(range(99))

    def meanwhile():
        if next(calls) == 2:
            client.study("s").revise(spec(budget=8, algorithm=STEADY, **changes))

    return study, meanwhile


def test_a_function_follows_new_bounds_and_a_variable_that_it_names(client):
    moved = {**Z, "y": {"min": 10, "max": 20}, "x": BOX["x"]}
    study, meanwhile = revised_at_the_third(client, variables=moved)
    study.optimize(lambda x, y, z=0: meanwhile() or x + 2 * y + 3 * z)
    done = study.history("completed")
    assert [t.outputs["f"] for t in done] == [
        t.params["x"] + 2 * t.params["y"] + 3 * t.params["z"] for t in done
    ]
    assert [t.params["y"] >= 10 for t in done] == [False] * 3 + [True] * 5


@pytest.mark.parametrize(
    ("changes", "wrap", "words"),
    [
        ({"variables": BOX | Z}, lambda m: lambda x, y: m() or 1, "new variable z"),
        ({"variables": BOX | Z}, lambda m: lambda params: m() or 1, "new variable z"),
        ({"objectives": {"g": "minimize"}}, lambda m: lambda x, y: m() or 1, "g, by name .*revis"),
    ],
    ids=["keywords", "dict", "by position"],
)
def test_a_function_that_may_not_fit_stops_and_loses_nothing(client, changes, wrap, words):
    study, meanwhile = revised_at_the_third(client, **changes)
    with pytest.raises(InvalidInputError, match=words):
        study.optimize(wrap(meanwhile))
    assert [trial.outputs for trial in study.history("completed")] == [{"f": 1}] * 3
    assert (study.status().failed, study.status().running) == (0, 0)


def test_stop_ends_a_worker_once_its_running_trials_are_told(client, worker, threads):
    study, may_end = client.create_study(spec(algorithm=STEADY)), threading.Semaphore(0)
    working = worker(client.study("s"), lambda *job: may_end.acquire(timeout=60) and works(*job), 3)
    running = threads.submit(working.run)
    eventually(lambda: study.status().running == 3)
    study.stop()
    may_end.release()
    eventually(lambda: working.finished)
    assert not running.done()
    may_end.release(2)
    running.result(60)
    assert (study.status().completed, study.status().running) == (3, 0)


def test_a_function_gets_the_derived_values_that_it_names(client):
    variables = BOX | {"load": 2, "half": {"expr": "x / 2"}}
    functions = {
        "none": lambda x, y: x,
        "one": lambda x, y, half: 2 * half,
        "all": lambda **named: named["load"] * named["half"],
        "dict": lambda params: params["load"] * params["half"],
    }
    for name, function in functions.items():
        study = client.create_study(spec(name=name, budget=2, variables=variables))
        study.optimize(function)
        assert [t.outputs["f"] - t.params["x"] for t in study.history()] == [0, 0]


@pytest.mark.parametrize("function", [lambda x, y: {"f": [x, y]}, lambda x, y: (x, y)])
def test_a_function_returns_residuals(client, function):
    study = client.create_study(spec(budget=2, objectives={"f": "least_squares"}))
    best = study.optimize(function).best
    assert list(study.residuals(best)["f"].values) == list(best.params.values())


def test_a_sweep_with_no_objective_needs_outputs_by_name(client):
    study = client.create_study(spec(budget=4, algorithm={"name": "lhs"}, objectives={}))
    with pytest.raises(InvalidInputError, match="must return its outputs, by name, and it"):
        study.optimize(lambda x, y: x)
    study.optimize(bowl)
    assert [t.outputs for t in study.history()] == [bowl(**t.params) for t in study.history()]
