"""Creating, steering, stopping and reading studies, through real gRPC."""

import itertools

import moocore
import pytest

import obverse
from obverse.v1 import optimizer_pb2 as pb
from tests.processes import eventually
from tests.studies import bowl, essence, finish, spec

GRID = {"x": {"min": 0, "max": 2, "type": "int"}, "y": {"choices": [-2, 0]}}


def test_creating_again_joins_and_a_drawn_seed_is_recorded(client):
    unseeded = spec(seed=None, algorithm={"name": "de"})
    first, again = client.create_study(unseeded), client.create_study(unseeded)
    assert (first.uid, first.spec) == (again.uid, again.spec)
    assert first.spec.algorithm.settings["scale_factor"] == 0.5
    replay = client.create_study({**unseeded, "name": "replay", "seed": first.spec.seed})
    assert essence(replay.ask(4)) == essence(first.ask(4))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"budget": 50}, "budget is 40 there and 50 here.*obverse extend"),
        ({"seed": 2}, "seed is 1 there and 2 here"),
        ({"algorithm": {"name": "de"}}, "algorithm is 'ode' there and 'de' here"),
        ({"algorithm": {"name": "ode", "population": 6}}, "algorithm.population is 5 there"),
        ({"constraints": {"c": {"max": 1}}}, "constraints.c is absent there and { m"),
        ({"objectives": {"f": "maximize"}}, "objectives.f"),
        ({"variables": {**spec()["variables"], "x": {"min": -5, "max": 6}}}, "variables.x.max"),
        ({"variables": dict(reversed(spec()["variables"].items()))}, "in another order"),
    ],
)
def test_another_definition_under_the_same_name_names_what_differs(client, change, message):
    client.create_study(spec())
    with pytest.raises(obverse.ConflictError, match=message):
        client.create_study(spec(**change))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"budgte": 1}, "budgte: unknown key; did you mean 'budget'"),
        ({"budget": 0}, "budget: must be greater than or equal to 1"),
        ({"lease": "soon"}, "lease: 'soon' is not a duration"),
        ({"variables": {"x": {"min": 2, "max": 1}}}, r"variables.x: min \(2\) must be below"),
        ({"variables": {"x": {"min": 0, "max": 1, "scale": "log"}}}, "needs min above 0"),
        ({"variables": {"x": {"min": 0, "max": 1, "start": 2}}}, "start: 2 lies outside"),
        ({"variables": {"x": {"choices": ["a", "a"]}}}, "listed twice"),
        ({"objectives": {"f": "low"}}, "objectives.f: must be 'minimize', 'maximize' or"),
        ({"algorithm": {"name": "odd"}}, "'odd' is unknown; did you mean 'ode'"),
        ({"algorithm": {"name": "de", "jump_rate": 0.3}}, "algorithm.jump_rate"),
        ({"algorithm": {"name": "de", "crossover_rate": 2}}, "algorithm.crossover_rate"),
        ({"objectives": {"f": "minimize", "g": "minimize"}}, "needs a single objective.*nsga2"),
    ],
)
def test_a_wrong_definition_names_the_key_and_the_cause(client, change, message):
    with pytest.raises(obverse.InvalidInputError, match=message):
        client.create_study(spec(**change))
    assert client.studies() == []


def test_a_pause_stops_asks_and_not_tells(client):
    study = client.create_study(spec())
    (trial,) = study.ask()
    assert study.pause().state == "paused"
    assert study.calls.ask(1) == ([], False)
    study.tell(trial, 1.0)
    assert (study.resume().completed, len(study.ask())) == (1, 1)


def test_an_extended_study_is_the_one_that_a_larger_budget_gives(client):
    whole = finish(client.create_study(spec(name="whole", budget=60)))
    study = client.create_study(spec(budget=7))
    for budget in (10, 23, 60):
        finish(study)
        assert not study.extend(budget).finished
    assert essence(finish(study)) == essence(whole)
    assert client.create_study(spec(budget=7)).spec.budget == 60
    with pytest.raises(obverse.InvalidInputError, match="give the new total"):
        study.extend(20)


def test_a_feasible_result_at_the_target_ends_the_study(client):
    study = client.create_study(
        spec(objectives={"f": "maximize"}, target=3, constraints={"c": {"max": 0}})
    )
    first, second, third, fourth = study.ask(4)
    study.tell_many([(first, (9, 1)), (second, (2.9, 0))])
    assert not study.status().finished
    study.tell(third, (3, 0))
    assert study.status().stop_reason == "target"
    assert (study.calls.ask(1), study.heartbeat([fourth])) == (([], True), [fourth.id])
    assert study.tell(fourth, (4, 0)).verdict == "accepted"
    assert (study.extend(target=5).state, len(study.ask())) == ("active", 1)


def test_the_time_limit_ends_the_study(client):
    study = client.create_study(spec(max_time="200ms"))
    study.ask()
    assert eventually(lambda: study.status().stop_reason) == "time"
    assert study.extend(max_time="1h").state == "active"


def test_a_finite_space_is_simulated_once_and_ends(client):
    study = client.create_study(spec(variables=GRID, algorithm={"name": "ode", "population": 30}))
    points = [tuple(trial.params.values()) for trial in finish(study)]
    assert sorted(points) == list(itertools.product([0, 1, 2], [-2, 0]))
    assert (study.status().stop_reason, study.status().reused > 0) == ("exhausted", True)


def test_a_noisy_study_simulates_a_point_again(client):
    assert len(finish(client.create_study(spec(variables=GRID, noisy=True)))) == 40


def test_a_search_that_proposes_nothing_new_ends(client):
    variables = {name: {"min": 1, "max": 1 + 1e-15} for name in "xy"}  # Six numbers each.
    study = client.create_study(spec(variables=variables, budget=9999))
    assert len(finish(study)) <= 36
    assert study.status().stop_reason == "collapsed"


@pytest.mark.parametrize("algorithm", ["auto", "ode", "pso"])
def test_a_finite_space_does_not_end_while_it_has_points_left(client, algorithm):
    variables = {name: {"min": -2, "max": 2, "type": "int"} for name in "xy"}
    study = client.create_study(spec(variables=variables, budget=25, algorithm=algorithm))
    assert len({tuple(trial.params.values()) for trial in finish(study)}) == 25


def test_a_study_stalls_and_goes_on_when_it_is_extended(client):
    study = client.create_study(spec(stall_after=5, algorithm="random"))
    values = iter([3, 2, 2, 2, 1, *[5] * 40])
    assert len(finish(study, lambda x, y: next(values), batch=1)) == 10
    assert study.status().stop_reason == "stalled"
    assert study.extend(41).state == "active"


def test_a_queued_point_goes_first_and_only_once(client):
    study = client.create_study(spec())
    study.ask()
    queued = study.queue({"x": 1, "y": -2})
    assert study.queue({"x": 1.0, "y": -2.0}).id == queued.id
    assert [(t.id, t.origin) for t in study.ask()] == [(queued.id, "queued")]
    with pytest.raises(obverse.InvalidInputError, match="x: 9 lies outside"):
        study.queue({"x": 9, "y": 0})


def test_queueing_cannot_pass_the_budget(client):
    study = client.create_study(spec(budget=1))
    study.ask()
    with pytest.raises(obverse.StateError, match="budget of 1 is all given out"):
        study.queue({"x": 0, "y": 0})


def test_imports_cost_no_budget_and_seed_the_search(client):
    variables = {"x": {"min": -5, "max": 5, "start": 1}, "y": {"min": -5, "max": 5, "start": -1.9}}
    study = client.create_study(
        spec(variables=variables, algorithm={"name": "de", "population": 5})
    )
    near = [{"x": 1 + i / 99, "y": -1.9 - i / 77} for i in range(9)]
    results = [(point, bowl(**point)) for point in near] + [
        ({"x": 0, "y": 0}, obverse.Failure("crashed"))
    ]
    assert {receipt.verdict for receipt in study.import_results(results)} == {"accepted"}
    assert {receipt.verdict for receipt in study.import_results(results)} == {"repeated"}
    history = finish(study)
    assert (study.status().imported, study.status().completed, len(history)) == (10, 40, 50)
    assert history[0].origin == "imported", "the baseline was among the imports"
    assert max(trial.outputs["f"] for trial in history[-5:]) < 0.1


def test_a_noisy_import_can_be_retried(client):
    study = client.create_study(spec(noisy=True))
    twice = [({"x": 0, "y": 0}, 1.0), ({"x": 0, "y": 0}, 1.1)]
    verdicts = [r.verdict for key in "aab" for r in study.import_results(twice, key=key)]
    assert verdicts == ["accepted"] * 2 + ["repeated"] * 2 + ["accepted"] * 2


def test_the_front_and_its_hypervolume_match_the_history(client):
    objectives, reference = {"f": "minimize", "g": "maximize"}, {"f": 60, "g": -60}
    study = client.create_study(
        spec(
            objectives=objectives,
            reference=reference,
            constraints={"c": {"max": 0.5}},
            budget=200,
            algorithm={"name": "nsga2"},
        )
    )
    history = finish(study, lambda x, y: {**bowl(x, y), "g": -x * x - y * y, "c": x}, batch=7)
    feasible = [trial for trial in history if trial.params["x"] <= 0.5]
    points = [(trial.outputs["f"], -trial.outputs["g"]) for trial in feasible]
    expected = list(itertools.compress(feasible, moocore.is_nondominated(points)))
    assert study.pareto() == expected
    assert study.status().front_size == len(expected) > 5
    assert study.status().hypervolume == pytest.approx(moocore.hypervolume(points, ref=[60, 60]))
    with pytest.raises(obverse.StateError, match="use pareto"):
        study.best()


def test_a_deleted_study_keeps_late_results_out_of_its_successor(client):
    old = client.create_study(spec())
    (trial,) = old.ask()
    old.delete()
    with pytest.raises(obverse.NotFoundError):
        client.study("s")
    new = client.create_study(spec())
    new.ask()
    with pytest.raises(obverse.NotFoundError, match="was deleted"):
        old.tell(trial, 1.0)
    assert new.status().completed == 0


@pytest.mark.parametrize(("state", "expected"), [(0, range(1, 11)), (3, [2, 5, 9]), (1, [10])])
def test_history_comes_in_pages(client, state, expected):
    study = client.create_study(spec())
    study.ask(9)
    study.tell_many((trial, 1.0) for trial in (2, 5, 9))
    request, seen = pb.ListTrialsRequest(study="s", page_size=2, state=state), []
    for _ in range(5):
        page = client.transport.call("ListTrials", request)
        seen += [trial.id for trial in page.trials]
        request.page_token = page.next_page_token
        if not page.next_page_token:
            break
    assert (seen, request.page_token) == (list(expected), "")


def test_studies_are_listed_in_pages_and_names_stay_text(client):
    names = ["a'; DROP TABLE trials; --", "b/../c", "é <b>"]
    for name in names:
        client.create_study(spec(name=name))
    first = client.transport.call("ListStudies", pb.ListStudiesRequest(page_size=2))
    rest = client.transport.call(
        "ListStudies", pb.ListStudiesRequest(page_token=first.next_page_token)
    )
    assert [study.spec.name for study in (*first.studies, *rest.studies)] == names
    assert [status.name for status in client.studies()] == names
