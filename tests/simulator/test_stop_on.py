"""Patterns that end a run while the solver is still at work."""

import pytest

from obverse.simulator import Retry
from tests.simulator.bench import reason, run, running, value


@pytest.mark.parametrize(
    ("printing", "pattern"),
    [
        ("echo residual = nan", "'residual = -?nan'"),
        ("echo residual = nan > job.log", '{ file = "*.log", pattern = "nan" }'),
    ],
)
def test_a_diverged_run_ends_at_once(bench, printing, pattern):
    body = f"echo $$ > '{bench.home}/pid'; echo f=1; sleep 0.3; {printing}; sleep 200"
    outcome = run(bench.script(body, f"stop_on = [{pattern}]"))
    assert reason(outcome).endswith("(stop_on)")
    assert "residual = nan" in outcome.detail
    assert not running(int((bench.home / "pid").read_text()))


def test_a_run_that_ends_before_the_first_look_fails_too(bench):
    simulator = bench.script("echo f=1; [ $1 = 1.0 ] || printf diverged", 'stop_on = "diverged"')
    assert reason(run(simulator, x=2.0)) == "the run printed 'diverged' (stop_on)"
    assert value(run(simulator, x=1.0)) == 1


def test_a_solver_that_answers_the_signal_with_a_result_has_still_failed(bench):
    body = "trap 'echo f=1; exit 0' TERM; echo diverged; sleep 200 & wait"
    assert "(stop_on)" in reason(run(bench.script(body, 'stop_on = "diverged"')))


def test_with_retry_on_it_ends_a_wait_for_a_licence(bench):
    table = 'stop_on = "no licence"\nretry_on = "no licence"'
    assert isinstance(run(bench.script("echo no licence; sleep 200", table)), Retry)
