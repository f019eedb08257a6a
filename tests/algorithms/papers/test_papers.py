"""A few of the papers' findings, quick enough for every run. The benchmarks hold the rest."""

import numpy as np
import pytest

from benchmarks.driver import Run
from benchmarks.papers import functions
from benchmarks.papers.measure import Runs, measure
from obverse.spec import AlgorithmSpec
from obverse_server.algorithms.interface import Problem


@pytest.mark.parametrize(
    ("landscape", "fires"), [(functions.RASTRIGIN, True), (functions.SCHWEFEL_2_21, False)], ids=str
)
def test_the_cutoff_fires_on_rastrigin_and_not_on_schwefel_2_21(landscape, fires):
    spec = AlgorithmSpec(name="ode-pgj", population=100)
    run = Run.of(spec, Problem.continuous(landscape.dimension), landscape, 60_000, seed=0)
    last_jump = max(run.spent for _ in run.results() if "opposite" in run.asked.origin)
    assert run.algorithm.jumping.stopped == fires
    assert (last_jump < 50_000) == fires


def test_opposites_speed_de_up_and_random_points_slow_it_down():
    ode, de, rde = (
        measure(name, 100, functions.POWERS, 100_000, seeds=3).score().performance
        for name in ("ode", "de", "rde")
    )
    assert 2 * ode < de < rde


def test_success_performance_is_the_papers_example():
    score = Runs([np.array([[10, 1], [50, 0]]), np.array([[10, 1], [900, 1]])], 0.1).score()
    assert (score.evaluations, score.success_rate, score.performance) == (50, 0.5, 100)


@pytest.mark.parametrize(
    ("landscape", "optimum"),
    [
        (functions.ACKLEY, 0),
        (functions.GRIEWANK, 0),
        (functions.EXPONENTIAL, 0),
        (functions.LEVY, 1),
        (functions.ROSENBROCK, 1),
        (functions.COLVILLE, 1),
        (functions.PERM, [1, 2, 3, 4]),
        (functions.BEALE, [3, 0.5]),
        (functions.KOWALIK, [0.192833, 0.190836, 0.123117, 0.135766]),
    ],
    ids=str,
)
def test_a_test_function_has_its_known_minimum(landscape, optimum):
    x = np.full((1, landscape.dimension), optimum, float)
    assert landscape.formula(x) == pytest.approx([landscape.minimum], abs=1e-7)
