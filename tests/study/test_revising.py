"""Where a revision meets names, conditions, attempts and the algorithm."""

import sys
from collections import Counter
from contextlib import closing

import pytest

from obverse import InvalidInputError
from obverse_server import embedded
from obverse_server.storage import locate
from obverse_server.storage.store import Store
from obverse_server.study.history import History
from obverse_server.web import view
from tests.studies import bowl, finish, spec

X, Y = spec()["variables"].values()


def work(study, amount, simulate=bowl):
    for _ in range(amount):
        (trial,) = study.ask()
        study.tell(trial, simulate(**trial.params))


@pytest.mark.parametrize("name", ["unit_cost", "unit", "a.unit", "budget"])
@pytest.mark.parametrize("algorithm", ["auto", "ode"])
def test_a_new_constraint_of_any_name_rebuilds_the_search(client, name, algorithm):
    def simulate(x, y):
        return bowl(x, y) | {name: x + y}

    work(study := client.create_study(spec(budget=25, algorithm=algorithm)), 15, simulate)
    study.revise(spec(budget=25, algorithm=algorithm, constraints={name: {"min": 0}}))
    finish(study, simulate)
    assert study.status().completed == 25 and study.best().outputs[name] >= 0


def test_a_new_unit_leaves_the_search_as_it_is(client):
    plain, other = (client.create_study(spec(name=name)) for name in "st")
    for study in plain, other:
        work(study, 7)
    other.revise(spec(name="t", variables={"x": X | {"unit": "mm"}, "y": Y}))
    assert [t.params for t in finish(other)] == [t.params for t in finish(plain)]


# What was simulated never changes


def panel(ribs, **changes):
    variables = {
        "t": {"min": 1, "max": 5},
        "kind": {"choices": ["plain", "ribbed"]},
        "ribs": ribs | {"when": {"kind": "ribbed"}} if isinstance(ribs, dict) else ribs,
        "used": {"expr": "2 * ribs"},
    }
    return spec(variables=variables, constraints={"used": {"max": 20}}, **changes)


def whole(low, high):
    return {"min": low, "max": high, "type": "int"}


@pytest.mark.parametrize(
    "ribs",
    [whole(2, 20), whole(6, 9), {"choices": [3, 7]}, whole(2, 8) | {"step": 2}, 7],
    ids=["wider", "without it", "choices", "off the steps", "fixed"],
)
def test_an_inactive_variable_keeps_the_value_that_it_was_simulated_with(client, ribs):
    study = client.create_study(panel(whole(2, 8)))
    study.import_results([({"t": 2, "kind": "plain"}, 1)])
    simulated = {"t": 2, "kind": "plain", "ribs": 5, "used": 10}
    assert study.best().params == simulated
    study.revise(panel(ribs))
    assert (study.best().params, study.best().feasible) == (simulated, True)
    assert dict(study.calls.call("GetTrial", trial_id=1, by_name=True).trial.params) == simulated
    assert view.codes(study.spec, study.best())[:2] == [2, 0]


def test_it_is_still_the_same_design(client):
    study = client.create_study(panel(whole(2, 8)))
    study.import_results([({"t": 2, "kind": "plain"}, 1)])
    study.revise(panel(whole(2, 12)))
    assert study.queue({"t": 2, "kind": "plain"}).id == 1


def test_a_retry_never_hands_out_a_point_that_breaks_a_rule(client):
    study = client.create_study(panel(whole(2, 8)))
    study.import_results([({"t": 2, "kind": "plain"}, 1)])
    study.revise(panel(whole(2, 20)))  # The baseline uses 22.
    with pytest.raises(InvalidInputError, match="cannot be run"):
        study.retry(1)


def test_a_trial_that_waited_through_a_revision_reads_as_it_was_handed_out(client):
    study = client.create_study(panel(whole(2, 8)))
    study.queue({"t": 2, "kind": "plain"})
    study.revise(panel(whole(2, 12)))
    (trial,) = study.ask()
    study.tell(trial, 1)
    study.revise(panel(whole(2, 8)))
    assert study.best().params == trial.params == {"t": 2, "kind": "plain", "ribs": 7, "used": 14}


def test_a_variable_that_came_and_went_leaves_the_first_trials_inside(client):
    work(study := client.create_study(spec()), 5)
    before = study.history("completed")
    for variables in ({"z": {**X, "start": 1}}, {"z": 2}, {}):
        study.revise(spec(variables={"x": X, "y": Y} | variables))
    assert study.history("completed") == before


def test_reading_costs_no_more_for_each_conditional_variable_as_they_grow(tmp_path):
    """It counts the calls that the server makes, which a clock could not do steadily."""

    def calls(size):
        variables = {f"on{j}": {"choices": [False, True]} for j in range(size)}
        variables |= {f"x{j}": X | {"when": {f"on{j}": True}} for j in range(size)}
        study = client.create_study(spec(name=f"s{size}", variables=variables, algorithm="random"))
        finish(study, lambda **params: 1)
        study.revise(spec(name=f"s{size}", variables=variables | {"x0": {"min": -9, "max": 5}}))
        with closing(locate(tmp_path / "db").reader()) as reader:
            history, count = History(store := Store(reader), store.study(study.name)), Counter()
            sys.setprofile(lambda frame, event, _: count.update([event]))
            try:
                assert len(history.after(0, 99)) == 40
            finally:
                sys.setprofile(None)
        return count.total()

    with embedded(tmp_path / "db") as client:
        assert calls(40) < 5 * calls(10)


# Attempts


def lose(study, times):
    for _ in range(times):
        (trial,) = study.ask()
        study.hand_back([trial], "its node went down")
    return trial


def test_a_given_up_trial_takes_a_late_result_after_more_attempts_are_allowed(client):
    late = lose(study := client.create_study(spec(max_attempts=2)), 2)
    study.revise(spec(max_attempts=5))
    assert study.trial(late.id).state == "failed"
    assert study.heartbeat([late]) == []
    assert study.tell(late, 3).verdict == "accepted"
    assert (study.best().id, study.status().failed) == (late.id, 0)
    assert study.tell(late, 1).verdict == "repeated"


def test_a_real_failure_stands_after_fewer_attempts_are_allowed(client):
    lose(study := client.create_study(spec(max_attempts=5)), 2)
    (trial,) = study.ask()
    study.fail(trial, "given up after 2 attempts: says the solver")
    study.revise(spec(max_attempts=1))
    assert study.heartbeat([trial]) == [trial.id]
    assert study.tell(trial, 3).verdict == "repeated"
    assert study.trial(trial.id).state == "failed"


# The algorithm


@pytest.mark.parametrize("start", [{}, {"start": 1}])
@pytest.mark.parametrize("first", ["random", "grid", "lhs"])
@pytest.mark.parametrize("then", ["grid", "lhs"])
def test_a_sweep_that_comes_by_revision_covers_its_range_with_what_is_left(
    client, start, first, then
):
    def sweep(name, high):
        return spec(budget=41, algorithm=name, variables={"x": {"min": 0, "max": high} | start})

    work(study := client.create_study(sweep(first, 3.3)), 30, lambda x: x)
    study.revise(sweep(then, 10))
    assert study.spec.algorithm.settings["points"] == 11
    x = sorted(trial.params["x"] for trial in finish(study, lambda x: x, batch=1)[30:])
    if then == "lhs":
        assert [int(each * 1.1) for each in x] == list(range(11))
    else:
        assert set(range(11)) <= {trial.params["x"] for trial in study.history()}


def test_a_grid_keeps_its_points_while_it_has_the_same_designs(client):
    grid = spec(budget=16, algorithm="grid")
    work(study := client.create_study(grid), 9)
    assert study.revise(grid | {"budget": 30}).differences == ["budget: 16 -> 30"]
    study.revise(spec(budget=30))
    study.revise(grid | {"budget": 30})
    assert len(finish(study)) == 16


@pytest.mark.parametrize("how", ["extend", "revise"])
@pytest.mark.parametrize("name", ["grid", "lhs"])
def test_a_sweep_that_comes_with_nothing_left_is_sized_for_the_next_budget(client, name, how):
    line = {"variables": {"x": {"min": 0, "max": 10}}}
    finish(study := client.create_study(spec(budget=30, algorithm="random", **line)), lambda x: x)
    study.revise(spec(budget=30, algorithm=name, **line))
    study.extend(41) if how == "extend" else study.revise(spec(budget=41, algorithm=name, **line))
    x = sorted(trial.params["x"] for trial in finish(study, lambda x: x, batch=1)[30:])
    assert [min(10, int(each * 1.1)) for each in x] == list(range(11))
    study.extend(60)
    assert study.spec.algorithm.settings["points"] == 11


@pytest.mark.parametrize("name", ["grid", "lhs"])
def test_a_sweep_that_returns_after_another_search_is_sized_anew(client, name):
    line = {"budget": 41, "variables": {"x": {"min": 0, "max": 10}}}
    work(study := client.create_study(spec(algorithm=name, **line)), 3, lambda x: x)
    study.revise(spec(algorithm="random", **line))
    work(study, 27, lambda x: x)
    study.revise(spec(algorithm=name, **line))
    assert study.spec.algorithm.settings["points"] == 11 - study.status().pending


@pytest.mark.parametrize(
    "change",
    [
        {"algorithm": {"name": "ode", "population": 30, "jump_rate": 0.9}},
        {"algorithm": {"name": "ode", "mode": "steady"}},
        {"algorithm": "pso"},
        {"seed": 7},
    ],
)
def test_the_old_file_takes_back_the_algorithms_settings(client, change):
    old = {key: value for key, value in spec(algorithm="ode").items() if key != "seed"}
    before = (study := client.create_study(old)).spec
    assert study.revise(old | change).differences
    assert study.revise(old).differences
    assert study.spec == before


def test_a_setting_that_is_taken_out_gets_its_default(client):
    usual = client.create_study(spec(name="t", algorithm="ode")).spec.algorithm.settings
    study = client.create_study(spec(algorithm={"name": "ode", "population": 33}))
    lines = study.revise(spec(algorithm="ode")).differences
    assert lines == [f"algorithm.population: 33 -> {usual['population']}"]


def test_a_new_budget_changes_no_setting(client):
    study = client.create_study(spec(algorithm="ode"))
    lines = study.revise(spec(algorithm="ode", budget=90_000)).differences
    assert lines == ["budget: 40 -> 90000"]
