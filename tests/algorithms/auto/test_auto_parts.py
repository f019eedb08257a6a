"""`auto`'s model, distribution and ledger, each by itself."""

from dataclasses import replace

import numpy as np
import pytest

from obverse_server.algorithms.auto.gaussian import Gaussian
from obverse_server.algorithms.auto.ledger import Ledger
from obverse_server.algorithms.auto.model import Model
from obverse_server.algorithms.auto.sampler import Sampler
from obverse_server.algorithms.auto.subproblem import Subproblem
from obverse_server.algorithms.interface import Problem
from obverse_server.algorithms.points import Candidates
from tests.algorithms.cases import answer, mixed_problem, results

X = np.random.default_rng(0).random((40, 3))
CENTRE = np.full(3, 0.5)


def model_of(f, g=None, metric=None):
    problem = Problem.continuous(3, constraints=0 if g is None else 1)
    return Model(problem, results(X, f, g), CENTRE, np.eye(3) if metric is None else metric)


def test_derivatives_agree_with_differences():
    model = model_of(np.sin(3 * X).prod(axis=1), metric=np.array([[2, 1, 0], [0, 1, 0], [1, 0, 3]]))
    x, steps = np.array([0.4, 0.6, 0.3]), 1e-4 * np.eye(3)
    slopes = (model.scaled(x + steps) - model.scaled(x - steps)) / 2e-4
    bends = [(model.slopes(x + step) - model.slopes(x - step))[:, 0] / 2e-4 for step in steps]
    np.testing.assert_allclose(model.slopes(x), slopes, rtol=1e-4)
    np.testing.assert_allclose(model.curvature(x), bends, rtol=1e-4)


def test_trust_follows_how_predictable_the_results_are():
    assert model_of((X**2).sum(axis=1)).trust == 1
    noises = np.random.default_rng(1).random((20, len(X)))
    assert np.mean([model_of(noise).trust for noise in noises]) < 0.45


def test_an_output_over_many_orders_of_magnitude_is_ranked_well():
    assert model_of(np.exp(20 * X.sum(axis=1))).trust > 0.8


def test_points_near_failures_are_expected_to_fail():
    model = model_of(np.where(X[:, 0] > 0.6, np.inf, X[:, 1]))
    assert model.predict(np.array([[0.9, 0.5, 0.5], [0.2, 0.5, 0.5]])).failed.tolist() == [1, 0]


def test_a_step_stops_at_a_constraint_and_at_a_bound():
    model = model_of(X.sum(axis=1), g=0.25 - X[:, 0] * X[:, 1])
    x = Subproblem(model, np.array([0.7, 0.6, 0.3]), 0.5 * np.eye(3), caution=0).solve()
    np.testing.assert_allclose(x[:2], 0.5, atol=0.01)
    assert x[2] == 0


def test_conforming_fully_undoes_the_curvature():
    gaussian, curvature = Gaussian(CENTRE, 0.01), np.array([[9.0, 4, 0], [4, 3, 1], [0, 1, 2]])
    gaussian.conform(np.zeros(3), curvature, rate=1)
    seen = gaussian.axes() @ curvature @ gaussian.axes().T
    np.testing.assert_allclose(seen / seen[0, 0], np.eye(3), atol=1e-9)


def test_samples_still_leave_a_wide_step_of_a_logarithmic_variable():
    def snap(x):
        return np.log(np.floor(1000**x) + 0.5) / np.log(1000)

    problem = replace(mixed_problem([999], [0]), snap=snap)
    sampler = Sampler(problem, np.random.default_rng(0), np.array([0.05]), spread=1e-9)
    sampler.keep_in_reach()
    assert 0.02 < (sampler.draw(1000) > np.log(2) / np.log(1000)).mean() < 0.3


@pytest.mark.parametrize(("row", "drawn", "origin"), [(1499, 1.5, "model"), (0, 1, "offspring")])
def test_the_ledger_gives_back_what_was_drawn_unless_it_is_long_past(row, drawn, origin):
    ledger = Ledger(1)
    batch = ledger.issue(Candidates.of(np.full((1500, 1), 1.5), "model"))
    sent = ledger.settle(answer(batch[[row]], [0]))
    assert (sent.x.item(), sent.origin.item(), ledger.in_flight) == (drawn, origin, 1499)
