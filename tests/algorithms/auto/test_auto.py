"""What `auto` achieves on the kinds of problem that users bring, beyond the common contract."""

import subprocess
import sys

import numpy as np
import pytest

from benchmarks.engineering import DESIGNS
from obverse.spec import AlgorithmSpec
from obverse_server.algorithms.interface import Budget, Problem
from obverse_server.storage import snapshots
from tests.algorithms.cases import Checked, Restarted, adopt, bowls, checked_run, mixed_problem

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

OPTIMUM = np.array([0.31, 0.72, 0.44, 0.18, 0.63])
SKEW = np.linalg.qr(np.random.default_rng(0).normal(size=(5, 5)))[0] * np.logspace(0, 2, 5)


def auto(problem, function, budget, wrapper=Checked, **settings):
    return checked_run(
        AlgorithmSpec(name="auto", **settings), problem, function, budget, 1, wrapper
    )


def reaches(target, run, in_flight=1):
    return any(((r.violation == 0) & (r.f[:, 0] <= target)).any() for r in run.results(in_flight))


def valley(x):
    return (((x[:, :5] - OPTIMUM) @ SKEW) ** 2).sum(axis=1)


def size(run):
    return len(snapshots.encode(run.algorithm.inner.snapshot()))


@pytest.mark.parametrize(
    ("mode", "in_flight"), [("steady", 1), ("steady", 16), ("generational", 1)]
)
def test_a_skewed_valley_takes_few_evaluations(mode, in_flight):
    assert reaches(1e-8, auto(Problem.continuous(5), valley, 150, mode=mode), in_flight)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: np.expm1(np.minimum(valley(x) / 10, 600)),
        lambda x: np.where((x - OPTIMUM).sum(axis=1) > 0.01, np.nan, valley(x)),
        lambda x: np.where(np.sin(1e9 * x.sum(axis=1)) > 0.6, np.nan, valley(x)),
    ],
    ids=["orders of magnitude", "beside a failing region", "random failures"],
)
def test_awkward_outputs(function):
    assert reaches(1e-5, auto(Problem.continuous(5), function, 500))


def test_variables_that_do_not_matter_do_not_stop_the_others():
    assert reaches(1e-6, auto(Problem.continuous(10), lambda x: np.log1p(valley(x)), 600))


def test_an_optimum_on_the_bounds_is_hit_exactly():
    assert reaches(-2, auto(Problem.continuous(4), lambda x: x @ [1, -1, 1, -1], 40))


@pytest.mark.parametrize("name", DESIGNS)
def test_engineering_designs_come_to_their_known_optima(name):
    problem, function, best, tolerance = DESIGNS[name]
    found = (r.f[0, 0] for r in auto(problem, function, 600).results() if r.violation[0] == 0)
    assert next(f for f in found if f < best * (1 + tolerance)) > best * (1 - 1e-6)


def test_steps_and_choices_are_found_with_the_continuous_variables():
    problem = mixed_problem([0, 0, 20, 7, 5], [0, 0, 0, 0, 1])
    optimum = problem.snap(OPTIMUM[None])[0, :4]
    costs = np.array([0.3, 0.1, 0.4, 0, 0.2])

    def function(x):
        return ((x[:, :4] - optimum) ** 2).sum(axis=1) + costs[(5 * x[:, 4]).astype(int)]

    assert reaches(1e-6, auto(problem, function, 400))


def test_a_restart_finds_a_narrow_basin_away_from_the_first():
    def function(x):
        return np.minimum(1 + ((x - 0.55) ** 2).sum(axis=1), 40 * ((x - 0.05) ** 2).sum(axis=1))

    run = auto(Problem.continuous(2), function, 1000)
    assert reaches(1e-6, run)


def test_a_snapshot_carries_on_through_restarts():
    runs = [auto(Problem.continuous(2), bowls(1), 200, wrapper) for wrapper in (Checked, Restarted)]
    plain, restarted = (run.history(in_flight=3) for run in runs)
    assert runs[0].algorithm.inner.restarts.restarts > 0
    np.testing.assert_array_equal(plain.x, restarted.x)


def test_a_better_result_from_elsewhere_moves_the_search():
    def function(x):
        return np.minimum(1 + ((x - 0.6) ** 2).sum(axis=1), 1e3 * ((x - 0.1) ** 2).sum(axis=1))

    run = auto(Problem.continuous(4), function, 200)
    results = run.results()
    assert min(next(results).f[0, 0] for _ in range(40)) >= 1
    adopt(run, [[0.11] * 4])
    assert any(result.f[0, 0] < 0.01 for result in results)


@pytest.mark.parametrize("objectives", [1, 2])
def test_opposites_are_simulated_and_reported_in_groups(objectives):
    def function(x):
        return bowls(objectives)(x) + np.sin(40 * x).sum(axis=1, keepdims=True) / 50

    run = auto(Problem.continuous(4, objectives), function, 200)
    run.history()
    assert sum((batch.opposite_of > 0).sum() for batch in run.algorithm.batches) >= 10
    assert min(jump.evaluated for jump in run.jumps) >= 10
    assert sum(jump.survived for jump in run.jumps) > 0


def test_thousands_of_variables_need_no_model():
    run = auto(Problem.continuous(1200), bowls(1), 3000, mode="generational")
    assert run.history().f.min() < 75  # The first samples have 96.
    assert not any("model" in batch.origin for batch in run.algorithm.batches)
    assert size(run) < 800_000


@pytest.mark.parametrize("objectives", [1, 2])
def test_the_state_stays_small_after_an_import_and_a_crowd_of_workers(objectives):
    run = auto(Problem.continuous(10, objectives), bowls(objectives), 10_000)
    adopt(run, np.random.default_rng(0).random((3000, 10)))
    batches = [run._ask(500) for _ in range(4)]
    assert size(run) < 200_000
    for batch in batches:
        run.algorithm.tell(batch)
    assert len(run.algorithm.ask(1, Budget(2000, 10_000))) >= 1
    assert size(run) < 60_000


def test_a_front_is_found_from_end_to_end():
    def function(x):
        return np.c_[x[:, 0], 1 - x[:, 0] ** 2 + ((x[:, 1:] - OPTIMUM) ** 2).sum(axis=1)]

    f = auto(Problem.continuous(6, objectives=2), function, 300).history(in_flight=4).f
    on_front = np.sort(f[f[:, 1] < 1.02 - f[:, 0] ** 2, 0])
    assert np.diff([0, *on_front, 1]).max() < 0.15


def test_a_front_search_learns_which_variables_matter():
    def function(x):
        return np.c_[x[:, 3], 1 - x[:, 3] + (x[:, 7] - 0.3) ** 2]

    run = auto(Problem.continuous(12, objectives=2), function, 120)
    run.history()
    influence = run.algorithm.inner.influence
    assert influence.argmax() == 3
    assert np.delete(influence, [3, 7]).max() < 0.1


def test_importing_it_does_not_import_scipy():
    code = "import sys, obverse_server.algorithms.auto; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
