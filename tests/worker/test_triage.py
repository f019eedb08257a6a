"""A broken machine costs no budget, and bad designs are still recorded."""

import itertools
import threading
import time

import pytest

from obverse import SimulatorError
from obverse.simulator.outcome import Completed, Failed, Retry
from obverse.worker import evidence, machine_health
from tests.processes import eventually
from tests.studies import bowl, essence, finish, spec
from tests.worker.evaluations import STEADY, fails, hangs, works

GENERATIONS = {"name": "de", "population": 10, "mode": "generational"}


@pytest.fixture
def short_rests(monkeypatch):
    monkeypatch.setattr(machine_health, "_LONGEST_REST", 0.001)


def spent(study):
    status = study.status()
    return status.evaluations, status.running, status.finished


@pytest.mark.parametrize(
    ("changes", "slots"),
    [
        ({"budget": 8}, 1),
        ({"budget": 8, "algorithm": {"name": "auto"}}, 4),
        ({"budget": 100, "algorithm": GENERATIONS}, 1),
        ({"budget": 100, "algorithm": STEADY}, 3),
        ({"variables": {"x": {"choices": [1, 2]}, "y": {"choices": [1, 2, 3]}}}, 1),
    ],
    ids=["small budget", "auto", "generations", "steady", "finite space"],
)
def test_a_machine_where_nothing_works_spends_nothing_at_any_launch(client, worker, changes, slots):
    study = client.create_study(spec(**changes))
    for _ in range(2):
        working = worker(study, fails, slots, max_failures=25)
        with pytest.raises(SimulatorError, match=r"in a row.*cost no budget(.|\n)*libmkl.so is"):
            working.run()
        assert (spent(study), working.failed) == ((0, 0, False), 0)


def test_a_mended_machine_gets_the_trials_of_a_new_study(client, worker):
    study = client.create_study(spec(algorithm=GENERATIONS))
    with pytest.raises(SimulatorError):
        worker(study, fails).run()
    fresh = client.create_study(spec(name="fresh", algorithm=GENERATIONS))
    assert essence(finish(study)) == essence(finish(fresh))


def test_failures_cost_nothing_however_long_they_take(client, worker, monkeypatch):
    monkeypatch.setattr(machine_health, "_HOLD_SECONDS", 0)
    study = client.create_study(spec(algorithm=STEADY))
    with pytest.raises(SimulatorError):
        worker(study, fails, max_failures=12).run()
    assert spent(study) == (0, 0, False)


def test_a_worker_that_is_stopped_before_anything_has_worked_takes_its_failures_back(
    client, worker, threads
):
    study, calls = client.create_study(spec(algorithm=STEADY)), itertools.count()
    working = worker(study, lambda *job: (fails if next(calls) < 7 else hangs)(*job))
    running = threads.submit(working.run)
    eventually(lambda: study.status().failed == 6)
    working.stop()
    running.result()
    assert spent(study) == (0, 0, False)


@pytest.mark.parametrize("algorithm", [{"name": "auto"}, GENERATIONS], ids=["auto", "de"])
def test_a_problem_where_96_percent_of_the_designs_fail_is_solved(client, algorithm):
    def simulate(x, y):
        if not (2 < x < 4 and -4 < y < -2):
            raise ArithmeticError("the mesh broke")
        return (x - 3) ** 2 + (y + 3) ** 2

    study = client.create_study(spec(budget=150, seed=6, algorithm=algorithm))
    status = study.optimize(simulate)
    assert status.finished
    assert status.best.outputs["f"] < 0.5
    assert status.completed + status.failed == 150
    assert study.history("completed")[0].id > 15


def test_a_broken_node_tells_nothing_while_a_good_one_is_at_its_first_trial(
    client, worker, threads
):
    study, may_end = client.create_study(spec(algorithm=GENERATIONS)), threading.Event()
    good = threads.submit(worker(study, lambda *job: may_end.wait(60) and works(*job)).run)
    eventually(lambda: study.status().running)
    broken = threads.submit(worker(client.study("s"), fails).run)
    eventually(lambda: [t.folder for t in study.history("running")].count(evidence.HELD) == 3)
    time.sleep(0.3)
    assert spent(study) == (0, 4, False)
    may_end.set()
    with pytest.raises(SimulatorError, match="which worked before"):
        broken.result()
    good.result()
    fresh = client.create_study(spec(name="fresh", algorithm=GENERATIONS))
    assert essence(study.history()) == essence(finish(fresh))


def test_broken_nodes_do_not_wait_for_each_other(client, worker, threads):
    study = client.create_study(spec(budget=20, algorithm=GENERATIONS))
    nodes = [threads.submit(worker(client.study("s"), fails).run) for _ in range(3)]
    assert all(isinstance(node.exception(120), SimulatorError) for node in nodes)
    assert spent(study) == (0, 0, False)


def test_a_good_node_whose_only_trial_is_bad_shows_that_it_works(client, worker):
    study = client.create_study(spec(budget=3))
    study.tell_many((trial, bowl(**trial.params)) for trial in study.ask(2))
    worker(study, lambda t, c: Failed("diverged") if t.id == 3 else works(t, c)).run()
    assert (study.status().completed, study.status().failed, study.status().finished) == (2, 1, 1)


def test_an_imported_result_is_no_proof_against_a_machine(client, worker):
    study = client.create_study(spec(budget=12, algorithm=STEADY))
    study.import_results([({"x": 1, "y": -2}, 0.0)])
    worker(study, lambda t, c: Failed("diverged") if t.id < 9 else works(t, c)).run()
    assert (study.status().completed, study.status().failed) == (5, 7)


@pytest.mark.parametrize("budget", [9, 40], ids=["at the end", "in mid-run"])
def test_a_machine_that_breaks_takes_back_its_failures_since(client, worker, budget):
    study, calls = client.create_study(spec(budget=budget, algorithm=STEADY)), itertools.count()
    with pytest.raises(SimulatorError, match="so did trial 5, which worked before"):
        worker(study, lambda t, c: works(t, c) if next(calls) < 5 else Failed("disk")).run()
    assert spent(study) == (5, 0, False)


def test_one_chance_failure_of_a_good_design_does_not_stop_a_machine(client, worker):
    study, calls = client.create_study(spec(budget=8, algorithm=STEADY)), itertools.count()
    study.tell(study.ask()[0], 1.0)
    worker(study, lambda t, c: Failed("chance") if next(calls) < 4 else works(t, c)).run()
    assert (study.status().completed, study.status().failed) == (5, 3)


@pytest.mark.parametrize("good_runs", [0, 8], ids=["from the start", "in mid-run"])
def test_a_licence_outage_gives_up_no_trial(client, worker, threads, short_rests, good_runs):
    study, calls = client.create_study(spec(max_attempts=2, algorithm=STEADY)), itertools.count()

    def evaluate(trial, cancel):
        return Retry("no licence") if good_runs <= next(calls) < 24 else works(trial, cancel)

    nodes = [threads.submit(worker(client.study("s"), evaluate).run) for _ in range(4)]
    assert any(node.exception(120) is None for node in nodes)
    assert (study.status().completed, study.status().failed) == (40, 0)


@pytest.mark.parametrize("bad", [1, 6], ids=["first", "last"])
def test_a_design_that_is_always_killed_is_given_up(client, worker, short_rests, bad):
    study = client.create_study(spec(budget=6, max_attempts=2))
    worker(study, lambda t, c: Retry("out of memory") if t.id == bad else works(t, c)).run()
    (failed,) = study.history("failed")
    assert (failed.id, failed.reason) == (bad, "given up after 2 attempts: out of memory")


def test_jobs_with_time_for_one_simulation_each_get_past_a_bad_design(client, worker):
    study = client.create_study(spec(budget=2, max_attempts=2))
    study.tell(study.ask()[0], 1.0)
    for _ in range(2):
        job = worker(study, lambda *job: time.sleep(0.5) or fails(*job), wall_time=9.5, timeout=9)
        job.run()
    assert study.status().failed == 1


def test_a_sweep_with_no_objective_has_designs_to_check_with(client, worker):
    study = client.create_study(spec(budget=8, algorithm={"name": "lhs"}, objectives={}))
    study.tell(study.ask()[0], {"mass": 1.0})
    with pytest.raises(SimulatorError, match="so did trial 1, which worked before"):
        worker(study, fails).run()
    worker(study, lambda *_: Completed({"mass": 2.0})).run()
    assert (study.status().completed, study.status().failed) == (8, 0)
