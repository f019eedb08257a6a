"""Discarding, retrying and revising, through a real server."""

import pytest

import obverse
from obverse import InvalidInputError, NotFoundError, StateError
from obverse.spec.algorithm import SWEEPS
from obverse.v1 import optimizer_pb2 as pb
from obverse_server import Server, embedded
from obverse_server.algorithms.catalog import RECIPES
from obverse_server.storage.store import Store
from tests.storage.databases import cluster, contents, db, postgres
from tests.studies import bowl, finish, spec
from tests.web.http_client import call

__all__ = ["cluster", "db", "postgres"]

X, Y = spec()["variables"].values()


def both(x, y):
    return {**bowl(x, y), "g": x + y}


def work(study, amount, simulate=both):
    for _ in range(amount):
        (trial,) = study.ask()
        study.tell(trial, simulate(**trial.params))


@pytest.fixture
def study(client):
    work(study := client.create_study(spec(budget=60)), 30)
    return study


@pytest.mark.parametrize(
    ("name", "mode"),
    [(n, m) for n in RECIPES for m in ("generational", "steady") if n not in SWEEPS],
)
def test_a_wrong_result_leaves_the_search_of_every_algorithm(server, name, mode):
    pareto = not RECIPES[name].single_objective
    goals = dict.fromkeys("fg" if pareto else "f", "minimize")
    algorithm = {"name": name, "mode": mode, "population": 8}
    study = server.client().create_study(spec(budget=130, algorithm=algorithm, objectives=goals))
    (wrong,) = study.import_results([({"x": -4.5, "y": 4.5}, {"f": -1e6, "g": -1e6})])
    work(study, 10)
    (running,) = study.ask()
    study.discard(wrong.trial_id)
    study.tell(running, both(**running.params))
    late = finish(study, both, batch=4)[-30:]
    assert wrong.trial_id not in [trial.id for trial in study.pareto()]
    assert sorted(trial.outputs["f"] for trial in late)[15] < 30  # It is 72 at the wrong result.


def test_a_discarded_point_is_simulated_again_and_leaves_the_hypervolume(client):
    goals, reference = {"f": "minimize", "g": "minimize"}, {"f": 10, "g": 10}
    study = client.create_study(spec(objectives=goals, reference=reference, algorithm="auto"))
    study.import_results([({"x": 0, "y": 0}, [5, 5]), ({"x": 1, "y": 1}, [0, 0])])
    assert (study.status().hypervolume, study.queue({"x": 1, "y": 1}).id) == (100, 2)
    assert study.discard(2) == [2]
    assert (study.status().hypervolume, study.queue({"x": 1, "y": 1}).id) == (25, 3)
    assert study.discard(2, undo=True) == [2]
    assert study.status().hypervolume == 100


def test_a_retry_runs_although_the_study_has_finished(client):
    study = client.create_study(spec(budget=9, target=0))
    first, second = study.ask(2)
    study.fail(first, "No licence left")
    study.tell(second, -1)
    assert len(study.retry(reason="LICENCE")) == 1
    (again,) = study.ask()
    assert (again.params, again.origin, study.status().budget) == (first.params, "retry", 10)
    study.tell(again, 3)
    assert study.status().stop_reason == "target"
    with pytest.raises(NotFoundError, match="retried already"):
        study.retry(failed=True)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda s: s.discard([1, 999]), "has no trial 999; its trials are 1 to"),
        (lambda s: s.discard([1, s.history("running")[0]]), "has no result yet: it is running"),
        (lambda s: s.discard(failed=True), "has no failed trial"),
        (lambda s: s.discard(worker="nobody"), "no result from the worker 'nobody'"),
        (lambda s: s.retry(model="abc"), "none of them has a model"),
        (lambda s: s.discard(1, undo=True), "no result among 1 is discarded"),
        (lambda s: s.revise(spec(name="t")), "cannot rename"),
        (lambda s: s.revise(spec(budget=5)), "below the 31 trials"),
        (lambda s: s.revise(spec(variables={"x": X, "y": Y, "z": X})), "z: is new.*`start`"),
        (lambda s: s.revise(spec(constraints={"x": {"min": 9}})), "no design was found"),
    ],
)
def test_bad_input_names_its_cause_and_changes_nothing(study, change, words):
    study.ask()
    before = study.history(), study.spec, study.changes()
    with pytest.raises((InvalidInputError, NotFoundError), match=words):
        change(study)
    assert (study.history(), study.calls.refresh().spec, study.changes()) == before


def test_a_repeated_request_changes_nothing_more(study, client):
    request = pb.RetryTrialsRequest(study="s", selection={"trial_ids": [1, 2]}, request_id="r")
    first, second = (client.transport.call("RetryTrials", request) for _ in range(2))
    assert first.trials == second.trials
    assert (study.status().budget, len(study.changes())) == (62, 1)


def test_a_correction_that_breaks_off_changes_nothing(db, monkeypatch):
    def full(*arguments):
        raise OSError("no space left")

    with embedded(db) as client:
        work(study := client.create_study(spec()), 12)
        before = study.history()
        with monkeypatch.context() as patch, pytest.raises(obverse.ObverseError):
            patch.setattr(Store, "add_change", full)
            study.retry([1, 2])
        assert (study.history(), study.status().budget) == (before, 40)
        assert len(study.retry([1, 2])) == 2
    assert len(contents(db)["s"]["trials"]) == len(before) + 2


def test_over_http(tmp_path):
    with Server(tmp_path / "db", http="127.0.0.1:0") as server:
        work(study := server.client().create_study(spec()), 6)
        chosen = {"study": "s", "selection": {"ranges": [{"first": 2, "last": 3}]}, "author": "me"}
        assert call(server, "DiscardTrials", chosen).json["study"]["status"]["discarded"] == 2
        (change,) = study.changes()
        assert (change.summary, change.author) == ("discarded 2 trials: 2-3", "me")


# Revisions


def best_of(trials, key=lambda trial: trial.outputs["f"]):
    return min(trials, key=key).id


@pytest.mark.parametrize(
    ("changes", "inside"),
    [
        ({"variables": {"x": {"min": -50, "max": 50}, "y": Y}}, lambda x, y: True),
        ({"algorithm": "auto", "stall_after": 99}, lambda x, y: True),
        ({"variables": {"y": Y, "x": {"min": -5, "max": 0}}}, lambda x, y: x <= 0),
        ({"constraints": {"y": {"min": 1}}}, lambda x, y: y >= 1),
        ({"variables": {"x": X, "y": 0.5}}, lambda x, y: y == 0.5),
    ],
    ids=["wider", "algorithm", "narrower", "rule", "fixed"],
)
def test_earlier_trials_count_if_they_are_inside(study, changes, inside):
    study.import_results([({"x": -3, "y": 0.5}, both(-3, 0.5))])
    before, revised = study.history("completed"), spec(budget=60, **changes)
    counting = [trial for trial in before if inside(**trial.params)]
    foreseen = study.revise(revised, dry_run=True)
    assert study.status().revision == 1
    assert study.revise(revised) == foreseen
    assert (foreseen.counting, foreseen.outside) == (len(counting), 31 - len(counting))
    assert study.best().id == best_of(counting)
    assert [(t.params, t.outputs) for t in study.history("completed")] == [
        (t.params, t.outputs) for t in before
    ]
    new = {t.id for t in finish(study, both) if t.state == "completed"} - {t.id for t in before}
    assert len(new) == 30 and all(inside(**study.trial(id).params) for id in new)
    assert study.revise(revised).differences == []


def test_other_limits_and_goals_rank_anew(study):
    trials = study.history("completed")
    study.revise(spec(budget=60, objectives={"g": "maximize"}, constraints={"f": {"max": 20}}))
    met = [trial for trial in trials if trial.outputs["f"] <= 20]
    assert study.best().id == best_of(met, lambda trial: -trial.outputs["g"])


def test_a_new_formula_of_recorded_outputs_needs_no_simulation(study):
    simulator = {"command": "true", "outputs": {"cost": {"expr": "f + 9 * g"}}}
    study.revise(spec(budget=60, objectives={"cost": "minimize"}, simulator=simulator))
    simulator["outputs"]["cost"]["expr"] = "f - 9 * g"
    revision = study.revise(spec(budget=60, objectives={"cost": "minimize"}, simulator=simulator))
    assert revision.differences == ["simulator.outputs.cost: computed anew, as f - 9 * g"]
    cost = min(t.outputs["f"] - 9 * t.outputs["g"] for t in study.history("completed"))
    assert study.best().outputs["cost"] == pytest.approx(cost)


def test_a_new_variable_had_its_start(study):
    best = study.best()
    study.revise(spec(budget=60, variables={"z": {**X, "start": 2}, "x": X, "y": Y}))
    assert study.best().params == {**best.params, "z": 2}


def test_a_new_output_has_the_best_simulated_again_first(study):
    ranked = sorted(study.history("completed"), key=lambda trial: trial.outputs["f"])
    revision = study.revise(spec(budget=60, constraints={"h": {"max": 1}}))
    assert (revision.incomplete, revision.queued, study.best()) == (30, 3, None)
    again = study.ask(3)
    assert [trial.params for trial in again] == [trial.params for trial in ranked[:3]]
    study.tell(again[1], {**both(**again[1].params), "h": 0})
    assert study.best().id == again[1].id


def test_choices_are_known_by_their_values_not_their_places(client):
    study = client.create_study(spec(variables={"m": {"choices": ["a", "b"]}, "x": X}))
    study.import_results([({"m": "a", "x": 1}, 1), ({"m": "b", "x": 1}, 2)])
    study.revise(spec(variables={"m": {"choices": ["c", "b"]}, "x": X}))
    assert [(t.params["m"], t.outside) for t in study.history()] == [("a", True), ("b", False)]
    assert study.best().id == 2


def test_a_result_that_was_on_its_way_is_read_as_it_was_meant(client):
    limited = spec(constraints={"g": {"max": 1}})
    slow = client.create_study(limited)
    (trial,) = slow.ask()
    client.study("s").revise(spec(objectives={"g": "minimize"}, constraints={"f": {"max": 9}}))
    slow.tell(trial, [3.0, 4.0])
    assert client.study("s").trial(trial.id).outputs == {"f": 3, "g": 4}


def test_a_sweep_resumes_exactly_and_is_not_repeated_after_a_discard(db):
    sweep = spec(budget=16, algorithm="sobol", objectives={})
    with embedded(db) as client:
        whole = [trial.params for trial in finish(client.create_study(sweep | {"name": "whole"}))]
        work(study := client.create_study(sweep), 7)
        study.discard(2)
    with embedded(db) as client:
        client.study("s").extend(17)
        points = [trial.params for trial in finish(client.study("s"))]
    assert sorted(map(str, points)) == sorted(map(str, [*whole, whole[1]]))


@pytest.mark.parametrize(
    "use",
    [
        lambda s: s.import_results([({"x": 0, "y": 0}, 1)]),
        lambda s: s.queue({"x": 0, "y": 0}),
        lambda s: s.extend(99),
        lambda s: s.revise(spec(budget=99)),
        *(getattr(obverse.Study, name) for name in ("pause", "stop", "delete", "history")),
    ],
)
def test_a_stale_handle_never_reaches_a_new_study_of_the_same_name(client, use):
    stale = client.create_study(spec())
    client.delete_study("s")
    new = client.create_study(spec())
    before = new.status()
    with pytest.raises(NotFoundError, match="was deleted"):
        use(stale)
    assert new.status() == before


def test_a_stopped_study_hands_out_nothing_and_takes_what_was_running(study):
    (running,) = study.ask()
    study.stop()
    assert list(study.trials()) == []
    study.tell(running, 0)
    assert (study.status().completed, study.resume().state) == (31, "active")


def test_a_worker_with_a_model_that_was_left_behind_is_refused(client):
    study = client.create_study(spec())
    study.model = "old"
    work(study, 5)
    (late,) = study.ask()
    study.calls.call("SettleModel", model={"id": "new"}, discard_results=True)
    study.tell(late, -1e9)
    assert (study.status().discarded, study.best()) == (6, None)
    with pytest.raises(StateError, match="left this worker's model"):
        study.ask()
