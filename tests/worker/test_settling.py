"""A result that ends as its worker is being stopped."""

import os
import random
import signal
import time

import pytest

from obverse.worker.settling import Settling
from obverse.worker.simulating import SimulatorWorker
from tests.processes import eventually

WRAPPER = """
trap 'echo "f = -99"; exit 0' TERM
echo $$ > "$HERE/next"; mv "$HERE/next" "$HERE/pid"
sleep 60 & wait
"""


@pytest.mark.parametrize("quick_runs", [0, 3])
def test_a_solver_that_is_signalled_before_its_worker_gives_no_result(
    client, bench, threads, quick_runs
):
    quick = f'[ "$TRIAL" -gt {quick_runs} ] || {{ echo "f = 1"; exit; }}'
    env = 'env = { HERE = "{{study_dir}}", TRIAL = "{{trial_id}}" }'
    simulator = bench.script(quick + WRAPPER, env)
    study = client.create_study(bench.home / "study.toml")
    worker = SimulatorWorker(study.calls, simulator, 1)
    began = time.monotonic()
    running = threads.submit(worker.run)
    eventually((bench.home / "pid").exists)
    time.sleep(min(time.monotonic() - began, 2) if quick_runs else 0)  # Longer than those took.
    os.kill(int((bench.home / "pid").read_text()), signal.SIGTERM)
    eventually(lambda: any("-99" in log.read_text() for log in bench.home.rglob("*stdout.log")))
    time.sleep(0.05)
    worker.stop()
    running.result()
    assert [trial.outputs for trial in study.history("completed")] == [{"f": 1}] * quick_runs
    assert (study.status().failed, study.status().running) == (0, 0)


@pytest.mark.parametrize("usual", [0.002, 0.1, 5, 3600])
def test_waiting_costs_a_small_share_of_the_time(usual):
    settling, spread = Settling(), random.Random(1)
    times = [usual * spread.lognormvariate(0, 0.3) for _ in range(10_000)]
    waits = list(map(settling.seconds, times))
    assert sum(waits) < 0.04 * sum(times) + 0.5
    assert max(waits) <= 1


def test_a_run_that_ends_early_waits_as_long_as_any():
    settling = Settling()
    assert [settling.seconds(took) for took in (600, 600, 0.01, 0.01)] == [1, 1, 1, 1]
