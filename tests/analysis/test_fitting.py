import numpy as np
import pytest

from obverse_server.analysis.fitting import Doubt, errors

T = np.linspace(0, 1, 30)
NOISE = 0.01 * np.random.default_rng(0).standard_normal(len(T))


def linear(columns, walls=(), moves=None):
    """The errors of a linear model at its best fit, and the textbook's covariance."""
    j = np.array(columns).T
    d = j.shape[1]
    moves = np.eye(d) if moves is None else np.array(moves, float).T
    along = j @ moves
    best = NOISE - along @ np.linalg.lstsq(along, NOISE)[0]
    steps = 0.05 * np.random.default_rng(1).standard_normal((40, along.shape[1])) @ moves.T
    found = errors(steps, best + steps @ j.T, best, np.reshape(walls, (-1, d)))
    variance = best @ best / (len(T) - np.linalg.matrix_rank(along))
    return found, variance * moves @ np.linalg.pinv(along.T @ along) @ moves.T


def test_the_covariance_is_the_textbooks():
    found, expected = linear([T**0, T, T**2])
    assert not found.doubts and found.covariance == pytest.approx(expected, rel=1e-3)


def test_variables_that_the_data_do_not_determine_are_named_and_spoil_no_others():
    found, expected = linear([T, 2 * T, 0 * T, T**0])
    assert found.doubts == {0: Doubt.CONFOUNDED, 1: Doubt.CONFOUNDED, 2: Doubt.NO_EFFECT}
    assert (found.partners[0], found.partners[1]) == ([1], [0])
    assert found.covariance[3, 3] == pytest.approx(expected[3, 3], rel=1e-3)


def test_fractions_that_sum_to_one_move_together():
    walls, moves = [[1, 1, 1, 0], [0, 0, 0, 1]], [[1, -1, 0, 0], [0, 1, -1, 0]]
    found, expected = linear([T**0, T, T**2, T**3], walls, moves)
    assert found.doubts == {3: Doubt.HELD}
    assert found.covariance == pytest.approx(expected, rel=1e-3, abs=1e-15)


def test_a_design_short_of_the_best_fit_has_no_errors():
    steps = 0.05 * np.random.default_rng(1).standard_normal((20, 1))
    found = errors(steps, NOISE + (steps + 0.3) * T, NOISE + 0.3 * T, np.empty((0, 1)))
    assert found.doubts == {0: Doubt.UNREACHED}


def test_far_results_do_not_hide_the_slopes_of_a_narrow_peak():
    def moved(steps):
        return (1 + steps[:, :1]) * np.exp(-((8 * (T - 0.5 - 30 * steps[:, 1:])) ** 2))

    j = (moved(1e-7 * np.eye(2)) - moved(-1e-7 * np.eye(2))).T / 2e-7
    best = NOISE - j @ np.linalg.lstsq(j, NOISE)[0]
    steps = np.geomspace(1e-9, 0.3, 60)[:, None] * np.random.default_rng(1).standard_normal((60, 2))
    found = errors(steps, best + moved(steps) - moved(0 * steps), best, np.empty((0, 2)))
    expected = best @ best / (len(T) - 2) * np.linalg.inv(j.T @ j)
    assert not found.doubts and np.diag(found.covariance) == pytest.approx(np.diag(expected), 0.01)
