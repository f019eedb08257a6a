"""`study.optimize` on threads and process pools."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import pytest

from obverse.errors import InvalidInputError, SimulatorError
from tests.processes import environment, eventually
from tests.studies import bowl, essence, finish, spec
from tests.worker import functions

# Forking is the default up to Python 3.13, but pytest's own threads make it a risk here.
CONTEXT = multiprocessing.get_context("spawn" if os.name == "nt" else "forkserver")
if os.name != "nt":
    CONTEXT.set_forkserver_preload(["obverse.worker.function", "obverse.worker.loop", "pytest"])
EXACT = {"name": "ode", "population": 5, "mode": "generational"}


def processes(count, **settings):
    return ProcessPoolExecutor(count, CONTEXT, **settings)


@pytest.fixture
def meeting(tmp_path):
    (tmp_path / "meeting").mkdir()
    return partial(functions.meet, tmp_path / "meeting")


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, processes])
def test_an_executor_is_kept_full_and_left_open_and_changes_no_trial(client, meeting, pool):
    study = client.create_study(spec(algorithm=EXACT))
    with pool(3) as executor:
        study.optimize(partial(meeting, 3), executor=executor)
        assert executor.submit(abs, -1).result() == 1
    alone = finish(client.create_study(spec(algorithm=EXACT, name="alone")))
    assert essence(study.history()) == essence(alone)


@pytest.mark.parametrize("own", [False, True])
def test_workers_is_how_many_run_at_once(client, meeting, own):
    study, running = client.create_study(spec(budget=12)), []

    def fn(x, y):
        running.append(len(study.history("running")))
        return meeting(3, x, y)

    with ThreadPoolExecutor(8) as executor:
        assert study.optimize(fn, workers=3, executor=executor if own else None).completed == 12
    assert max(running) == 3


def test_leases_stay_alive_both_in_the_function_and_in_the_queue(client):
    study = client.create_study(spec(budget=2, lease=2, max_attempts=1))
    with ThreadPoolExecutor(1) as executor:
        status = study.optimize(partial(functions.slow, 2.5), workers=2, executor=executor)
    assert (status.completed, status.expired_leases) == (2, 0)


def test_a_process_that_dies_once_costs_nothing(client, tmp_path):
    study = client.create_study(spec(budget=12, max_attempts=1))
    with processes(2) as executor:
        status = study.optimize(partial(functions.dies_once, tmp_path), executor=executor)
    assert (tmp_path / "died").exists()
    assert (status.completed, status.failed) == (12, 0)


def test_a_design_that_kills_its_process_fails_alone(client):
    study = client.create_study(spec(budget=12, max_attempts=1))
    deadly = study.queue({"x": 1.25, "y": 0})
    with processes(3, initializer=functions.prepare) as executor:
        study.optimize(partial(functions.dies_at, 1.25), executor=executor)
    (failed,) = study.history("failed")
    assert failed.id == deadly.id
    assert "its process died" in failed.reason
    assert [trial.outputs["prepared"] for trial in study.history("completed")] == [1] * 11


def test_each_of_many_crashing_designs_has_its_attempts(client):
    study = client.create_study(spec(budget=6, max_attempts=2))
    with processes(1) as executor:
        assert study.optimize(functions.dies_on_the_left, executor=executor).finished
    assert study.history("failed")
    for trial in study.history():
        assert (trial.state == "failed") == (trial.params["x"] < 0) == (trial.attempt >= 2)


@pytest.mark.parametrize(
    ("fn", "error", "message"),
    [
        (lambda x, y: 0, InvalidInputError, "top level of a module"),
        (partial(functions.slow, threading.Lock()), InvalidInputError, "cannot pickle .*lock"),
        (functions.Unloadable(), SimulatorError, "must be able to import it"),
    ],
)
def test_a_function_that_cannot_travel_costs_no_budget(client, fn, error, message):
    study = client.create_study(spec(max_attempts=1))
    with processes(2) as executor, pytest.raises(error, match=message):
        study.optimize(fn, executor=executor)
    assert {trial.state for trial in study.history()} <= {"pending"}


def test_an_executor_that_was_shut_down_costs_no_budget(client):
    study, executor = client.create_study(spec()), ThreadPoolExecutor(2)
    executor.shutdown()
    with pytest.raises(SimulatorError, match=r"cannot run the function: .*after shutdown"):
        study.optimize(bowl, executor=executor)
    assert {trial.state for trial in study.history()} == {"pending"}


class Backlog(Executor):
    """Starts nothing, so that a test decides each task's fate."""

    def __init__(self):
        self.futures = []

    def submit(self, fn):
        self.futures.append(Future())
        return self.futures[-1]


def test_unwanted_evaluations_that_have_not_started_are_cancelled(client):
    study, backlog = client.create_study(spec(lease=2, target=0)), Backlog()
    with ThreadPoolExecutor(1) as aside:
        working = aside.submit(study.optimize, bowl, workers=3, executor=backlog)
        eventually(lambda: len(backlog.futures) == 3)
        try:
            study.tell(1, 5)  # Someone else was quicker.
            eventually(backlog.futures[0].cancelled)
            assert not backlog.futures[1].cancelled()
        finally:
            study.tell(2, -1)
        assert working.result().stop_reason == "target"
    assert all(future.cancelled() for future in backlog.futures)


def test_an_executor_that_loses_its_connection_sends_the_point_out_again(client):
    class Flaky(ThreadPoolExecutor):
        def submit(self, fn):
            self.submit = super().submit
            (lost := Future()).set_exception(ConnectionResetError())
            return lost

    study = client.create_study(spec(budget=3))
    with Flaky(1) as executor:
        assert study.optimize(bowl, executor=executor).completed == 3
    assert study.trial(1).attempt == 2


SCRIPT = """
import os, signal, sys, time, concurrent.futures, obverse

def simulate(x, y):
    os.write(1, b"started\\n")
    time.sleep(600)

if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A shell's `&` has it ignored.
    obverse.connect(sys.argv[1]).study("s").optimize(simulate, {how})
"""


@pytest.mark.skipif(os.name == "nt", reason="Ctrl-C is sent to a process group")
@pytest.mark.parametrize(
    ("how", "at_once"),
    [("", 1), ("workers=2", 2), ("executor=concurrent.futures.ProcessPoolExecutor(2)", 2)],
)
def test_ctrl_c_hands_trials_back_and_ends_the_program(server, client, tmp_path, how, at_once):
    study = client.create_study(spec(max_attempts=1, lease="1h"))
    (tmp_path / "script.py").write_text(SCRIPT.format(how=how))
    command = [sys.executable, tmp_path / "script.py", str(server.address)]
    with subprocess.Popen(
        command, env=environment(), stdout=subprocess.PIPE, start_new_session=True
    ) as script:
        try:
            assert [script.stdout.readline() for _ in range(at_once)] == [b"started\n"] * at_once
            os.killpg(script.pid, signal.SIGINT)
            assert script.wait(60) == -signal.SIGINT
        finally:
            if script.poll() is None:
                os.killpg(script.pid, signal.SIGKILL)
    assert {trial.state for trial in study.history()} == {"pending"}
