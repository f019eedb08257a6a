"""The worker's loop, with evaluations that the tests control."""

import threading
import time

from obverse.simulator.outcome import Failed, Retry
from tests.processes import eventually
from tests.studies import bowl, spec
from tests.worker.evaluations import STEADY, hangs, works


def test_every_slot_is_used(client, worker):
    study, together = client.create_study(spec(budget=12, algorithm=STEADY)), threading.Barrier(4)

    def evaluate(trial, cancel):
        together.wait(30)
        return works(trial, cancel)

    worker(study, evaluate, slots=4).run()
    assert study.status().completed == 12


def test_stopping_hands_trials_back_at_no_cost(client, worker, threads):
    study = client.create_study(spec(max_attempts=1))
    working = worker(study, hangs, slots=12)
    running = threads.submit(working.run)
    eventually(lambda: study.status().running == 10)
    working.stop()
    running.result()
    status = study.status()
    assert (status.pending, status.running, status.failed) == (10, 0, 0)


def test_a_simulation_that_is_no_longer_wanted_is_stopped(client, worker, threads):
    study = client.create_study(spec(budget=1, lease=2))
    running = threads.submit(worker(study, hangs).run)
    eventually(lambda: study.status().running)
    study.tell(1, 1.0)
    running.result(30)
    assert study.best().outputs == {"f": 1.0}


def test_a_passing_fault_sends_the_same_point_again(client, worker):
    study = client.create_study(spec(budget=3))
    worker(
        study, lambda t, c: Retry("licence") if (t.id, t.attempt) == (2, 1) else works(t, c)
    ).run()
    assert [(t.state, t.attempt) for t in study.history()] == [("completed", n) for n in (1, 2, 1)]


def test_a_long_run_of_bad_designs_does_not_stop_a_sound_machine(client, worker):
    study = client.create_study(spec(algorithm=STEADY))
    worker(study, lambda t, c: Failed("diverged") if 2 <= t.id <= 30 else works(t, c)).run()
    assert (study.status().completed, study.status().failed) == (11, 29)


def test_quick_failures_do_not_outvote_a_slow_success(client, worker):
    study = client.create_study(spec(budget=12, algorithm=STEADY))

    def evaluate(trial, cancel):
        if trial.id > 1:
            return Failed("mesh")
        time.sleep(0.5)
        return works(trial, cancel)

    worker(study, evaluate, slots=3, max_failures=6).run()
    assert (study.status().completed, study.status().failed) == (1, 11)


def test_a_result_kept_from_before_a_restore_is_not_given_to_another_point(
    client, worker, tmp_path
):
    study = client.create_study(spec(budget=1))
    (trial,) = study.ask()
    study.hand_back([trial])
    (tmp_path / study.uid).mkdir()
    (tmp_path / study.uid / "1.json").write_text('{"trialId": 1, "values": [-9], "point": [3, 3]}')
    worker(study, works, keep_in=tmp_path).run()
    assert study.best().outputs == bowl(**trial.params)


def test_failures_can_all_be_believed(client, worker):
    study = client.create_study(spec())
    worker(study, lambda *_: Failed("no"), max_failures=0).run()
    assert study.status().failed == 40


def test_no_trial_is_taken_that_the_wall_time_cannot_finish(client, worker):
    study = client.create_study(spec())

    def slow(trial, cancel):
        time.sleep(1)
        return works(trial, cancel)

    working = worker(study, slow, wall_time=101, timeout=100)
    working.run()
    assert (working.finished, study.status().completed, study.status().running) == (False, 1, 0)
