"""The extreme-point search, the pivots and the opposite offspring."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from obverse.spec import AlgorithmSpec
from obverse_server.algorithms.interface import Problem
from obverse_server.algorithms.papers import pivots
from obverse_server.algorithms.papers.extremes import achievement
from tests.algorithms.cases import bowls, checked_run, mixed_problem, results


def finished(function, problem, budget, **settings):
    spec = AlgorithmSpec(name="onsga2", population=20, **settings)
    run = checked_run(spec, problem, function, budget)
    history = run.history(in_flight=4)
    origins = np.concatenate([batch.origin for batch in run.algorithm.batches])
    return run, history[origins[history.trial - 1] == "extreme"]


def test_the_achievement_function():
    values = achievement(np.array([[2, 1, 9], [1, 0, 3]], float), np.array([1, 2, 3]), objective=0)
    assert_allclose(values, [0.9 + 1e-4 * (0.9 - 0.05 + 0.3), 1e-4 * -0.1])


def test_an_opposite_lands_about_its_pivot_and_on_it_where_it_would_leave_the_cube():
    x, pivot = np.array([0.1, 0.9, 0.1, 0.9]), np.array([0.5, 0.5, 0.95, 0.05])
    child = pivots.toward(x, pivot, np.array([0.75, 1.25, 1.25, 1.25]))
    assert_allclose(child, [0.4, 0.4, 0.95, 0.05])


def test_the_furthest_of_the_drawn_pivots_is_taken():
    options = np.array([[[0.2, 0.2], [0.9, 0.1]]] * 2)
    assert pivots.furthest(np.array([[0, 0], [1, 0]]), options).tolist() == [[0.9, 0.1], [0.2, 0.2]]


def test_the_pivots_are_the_ends_and_the_edges_of_the_gap():
    f = [[f1, 10 - f1] for f1 in (0, 1, 2, 8, 9, 10)] + [[20, 20]]
    assert sorted(pivots.pivots(results(np.zeros(7), f))) == [0, 2, 3, 5]


@pytest.mark.parametrize("mode", ["generational", "steady"])
@pytest.mark.parametrize("units", [1, 1e9])
def test_the_second_stage_moves_a_weak_extreme_onto_the_front(mode, units):
    def function(x):
        distance = np.abs(x[:, 1:] - 0.37).sum(axis=1)
        return np.c_[x[:, 0], units * (1 - x[:, 0] + distance)]

    _, probes = finished(function, Problem.continuous(4, 2), 1200, mode=mode)
    f = probes.f / [1, units]
    assert f[f[:, 0] == 0, 1].min() == pytest.approx(1, abs=0.01)
    assert f[:, 1].min() == pytest.approx(0, abs=0.01)


def test_the_extremes_respect_constraints_steps_and_choices():
    def function(x):
        return np.c_[bowls(2)(x), 0.6 - x[:, 0]]

    problem = mixed_problem([0, 50, 2], [0, 0, 1], objectives=2, constraints=1)
    _, probes = finished(function, problem, 1000)
    best = probes.f[probes.violation == 0, 0].min()
    assert best == pytest.approx(0.3**2 + 0.01**2 + 0.05**2, abs=0.002)


@pytest.mark.parametrize(("share", "least", "most"), [(0.25, 80, 100), (0.1, 30, 40), (0, 0, 0)])
def test_the_search_keeps_to_its_share_of_the_budget(share, least, most):
    _, probes = finished(bowls(2), Problem.continuous(30, 2), 400, extreme_share=share)
    assert least <= len(probes) <= most


def test_probes_go_out_several_at_a_time_and_then_a_quarter_of_each_generation_is_opposite():
    run, _ = finished(bowls(2), Problem.continuous(8, 2), 1000)
    batches = run.algorithm.batches
    assert np.mean([len(batch) for batch in batches if batch.origin[0] == "extreme"]) > 5
    assert batches[-1].origin.tolist() == ["opposite"] * 5 + ["offspring"] * 15
    assert {jump.evaluated for jump in run.jumps} == {5}
    assert sum(jump.survived for jump in run.jumps) > 0
