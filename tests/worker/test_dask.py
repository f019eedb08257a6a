"""`study.optimize` on a real Dask cluster, whose workers are processes on loopback."""

import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import dask
import pytest
from distributed import Client, LocalCluster

from obverse.errors import SimulatorError
from tests.processes import eventually
from tests.studies import bowl, spec
from tests.worker import functions


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    settings = {
        "temporary-directory": str(tmp_path_factory.mktemp("dask")),
        # Dask gives up on a task at its first death, so that the trial's own attempts are tested.
        "distributed.scheduler.allowed-failures": 0,
        # Or on a busy machine, the cluster closes a worker that is slow to restart.
        "distributed.deploy.lost-worker-timeout": "1h",
        "distributed.worker.profile.enabled": False,
    }
    with (
        dask.config.set(settings),
        LocalCluster(
            n_workers=0,
            threads_per_worker=3,
            host="127.0.0.1",
            dashboard_address=None,
            # Even with no dashboard, the scheduler answers HTTP, by default on every interface.
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            worker_dashboard_address=None,
        ) as running,
    ):
        yield running


@pytest.fixture
def dask_client(cluster):
    with Client(cluster, set_as_default=False) as connected:
        yield connected


@pytest.fixture
def staffed(cluster, dask_client):
    cluster.scale(1)
    dask_client.wait_for_workers(1, timeout=120)
    return dask_client


def test_a_cluster_that_starts_empty_is_filled_as_it_grows(client, cluster, dask_client, tmp_path):
    cluster.scale(0)
    eventually(lambda: not dask_client.nthreads())
    study = client.create_study(spec(budget=12))
    (tmp_path / "meeting").mkdir()
    with ThreadPoolExecutor(1) as aside:
        fn = partial(functions.meet, tmp_path / "meeting", 3)
        working = aside.submit(study.optimize, fn, executor=dask_client)
        eventually(lambda: study.history("running"))
        cluster.scale(1)
        assert working.result().completed == 12


def test_a_clients_executor_runs_closures_and_reports_their_failures(client, staffed):
    study = client.create_study(spec(budget=10))
    status = study.optimize(
        lambda params: functions.raises_on_the_left(**params), executor=staffed.get_executor()
    )
    assert (status.completed, status.failed) == (5, 5)
    assert {trial.reason for trial in study.history("failed")} == {"ArithmeticError: diverged"}
    assert all(trial.outputs == bowl(**trial.params) for trial in study.history("completed"))


def test_a_dask_worker_that_dies_costs_nothing(client, staffed, tmp_path):
    study = client.create_study(spec(budget=12))
    status = study.optimize(partial(functions.dies_once, tmp_path), executor=staffed.get_executor())
    assert (status.completed, status.failed) == (12, 0)
    assert max(trial.attempt for trial in study.history()) == 2


@pytest.mark.parametrize("fn", [partial(functions.slow, threading.Lock()), functions.Unloadable()])
def test_a_function_that_cannot_travel_costs_no_budget(client, staffed, fn):
    study = client.create_study(spec(max_attempts=1))
    with pytest.raises(SimulatorError, match="the executor cannot run the function"):
        study.optimize(fn, executor=staffed)
    assert {trial.state for trial in study.history()} == {"pending"}


def test_tasks_that_are_still_queued_at_the_end_are_cancelled(client, cluster, dask_client):
    study = client.create_study(spec(target=0, lease=2))
    nowhere = dask_client.get_executor(resources={"licence": 1})
    with ThreadPoolExecutor(1) as aside:
        working = aside.submit(study.optimize, bowl, workers=4, executor=nowhere)
        try:
            eventually(lambda: len(cluster.scheduler.tasks) == 4)
        finally:
            study.tell(1, -1)
        assert working.result().finished
    eventually(lambda: not cluster.scheduler.tasks)
