"""What `auto` does where a specialist would otherwise be chosen."""

from dataclasses import replace
from itertools import chain, repeat

import numpy as np
import pytest

from benchmarks.driver import Clock, evaluate
from benchmarks.engineering import DESIGNS
from benchmarks.jobs import awkward, large
from obverse.spec import AlgorithmSpec
from obverse_server.algorithms.interface import Problem
from obverse_server.algorithms.points import Candidates
from tests.algorithms.auto.test_auto import OPTIMUM, auto, reaches
from tests.algorithms.cases import Checked, Restarted, adopt, bowls, checked_run, mixed_problem

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TIMES = np.linspace(0, 4, 2_000)  # More than the residuals that are modelled one by one.


def rows(task):
    return lambda x: np.array([np.atleast_1d(task.function(row)) for row in x])


def decay(x):
    def curve(p):
        return 3 * p[:, :1] * np.exp(-3 * p[:, 1:2] * TIMES) + p[:, 2:3] * np.sin(TIMES)

    r = curve(x) - curve(OPTIMUM[None])
    return np.c_[(r**2).sum(axis=1), r]


def circle(x):
    """The least x + y on a circle is 1 - 0.4 sqrt(2)."""
    h = np.hypot(x[:, 0] - 0.5, x[:, 1] - 0.5) - 0.4
    return np.c_[x[:, 0] + x[:, 1] + (x[:, 2] - 0.3) ** 2, h - 1e-6, -h - 1e-6]


FIT = replace(Problem.continuous(3), least_squares=True)
EQUALITY = replace(Problem.continuous(3, constraints=2), equalities=((0, 1),))


def test_it_opens_with_opposites_about_the_start_and_then_steps_to_a_bowls_bottom():
    run = auto(Problem.continuous(5), lambda x: (x - OPTIMUM) ** 2 @ [1, 9, 4, 2, 7], 13)
    history = run.history()
    assert history.x[1:11:2] + history.x[2:11:2] == pytest.approx(np.ones((5, 5)))
    assert history.f.min() < 1e-8


@pytest.mark.parametrize(("in_flight", "budget"), [(1, 20), (16, 110)])
def test_a_fit_goes_by_its_residuals(in_flight, budget):
    assert reaches(1e-6, auto(FIT, decay, budget), in_flight)


@pytest.mark.parametrize(("in_flight", "budget"), [(1, 45), (16, 200)])
def test_an_equality_is_met(in_flight, budget):
    assert reaches(1 - 0.4 * 2**0.5 + 1e-5, auto(EQUALITY, circle, budget), in_flight)


@pytest.mark.parametrize("dimension", [60, 61, 150])
def test_there_is_no_cliff_in_the_number_of_variables(dimension):
    bowl = next(large.bowls(1, dimension))
    run = auto(bowl.problem, rows(bowl), 6 * dimension)
    assert reaches(3e-3 * bowl.function(bowl.start), run)


def test_one_simulation_that_hangs_does_not_hold_up_a_descent_by_differences():
    bowl = next(large.bowls(1, 70))
    clock = Clock(chain([1] * 9, [1e9], repeat(1)).__next__)
    results = auto(bowl.problem, rows(bowl), 200).on_workers(4, clock)
    assert min(each.f[0, 0] for each in results) < 0.05 * bowl.function(bowl.start)


def test_a_hundred_variables_under_as_many_constraints():
    task = list(large.sizing(1, 101))[1]
    assert reaches(1.0001 * task.optimum, auto(task.problem, rows(task), task.budget))


def test_a_descent_that_sticks_at_a_kink_hands_over_to_the_samples():
    """The truss's two optima lie within 0.32%. Two displacements are equal on the way there."""
    truss = DESIGNS["truss example"]
    run = checked_run(AlgorithmSpec(name="auto"), truss.problem, truss.function, 600, 6, Checked)
    assert reaches(1.005 * truss.best_known, run, in_flight=2)


def test_a_best_design_beside_a_region_that_crashes():
    task = list(awkward.crashes(1))[1]
    history = auto(task.problem, rows(task), 250).history()
    assert history.failed.mean() < 0.35 and history.f.min() < 1.01 * task.optimum


@pytest.mark.parametrize("objectives", [1, 2])
def test_each_choice_is_tried_early(objectives):
    problem = mixed_problem([0, 0, 12, 7], [0, 0, 1, 1], objectives)
    x = problem.snap(auto(problem, bowls(objectives), 60).history().x[:26])
    assert [len(set(column)) for column in x.T[2:]] == [12, 7]


def test_choices_that_move_the_best_point_each_get_a_descent():
    (task,) = awkward.choices(1)
    assert reaches(task.optimum + task.enough, auto(task.problem, rows(task), 150))


def test_noise_does_not_stop_it_short_and_the_finalists_are_repeated():
    rng, problem = np.random.default_rng(0), replace(Problem.continuous(3), noisy=True)
    run = auto(problem, lambda x: 20 * bowls(1)(x) + rng.normal(size=(len(x), 1)), 200)
    last = run.history().x[-6:]
    assert len(np.unique(last, axis=0)) <= 3 and 20 * bowls(1)(last).mean() < 0.1


def test_results_outside_narrowed_bounds_save_the_opening():
    run = auto(Problem.continuous(3), bowls(1), 2)
    outside = Candidates.of(0.5 + np.random.default_rng(0).uniform(-0.35, 0.35, (14, 3)), "")
    run.algorithm.inner.inform(evaluate(run.problem, run.function, outside, first_trial=100))
    adopt(run, [[0.5] * 3])
    assert reaches(1e-4, run)


@pytest.mark.parametrize(
    ("problem", "function"),
    [
        (FIT, decay),
        (EQUALITY, circle),
        (Problem.continuous(61), bowls(1)),
        (replace(mixed_problem([0, 9, 3], [0, 0, 1]), noisy=True), bowls(1)),
    ],
    ids=["fit", "equality", "many variables", "noise"],
)
def test_a_restart_of_the_server_changes_no_trial(problem, function):
    budget = 50 + 3 * problem.dimension
    plain, restarted = (
        auto(problem, function, budget, wrapper).history(in_flight=3)
        for wrapper in (Checked, Restarted)
    )
    np.testing.assert_array_equal(plain.x, restarted.x)
