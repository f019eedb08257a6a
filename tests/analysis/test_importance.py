import numpy as np
import pytest
from scipy.stats import qmc

from obverse_server.analysis.failures import gathering
from obverse_server.analysis.importance import Designs, Region


def importance(x, y, valid=lambda x: np.ones(len(x), bool)):
    d = x.shape[1]
    designs = Designs(np.zeros(d, int), lambda x: x, valid)
    return Region(designs, np.zeros(d), np.ones(d), x, np.isnan(y)).importance(y)


def hypercube(count, d, seed=0):
    return qmc.LatinHypercube(d, seed=seed).random(count)


@pytest.mark.parametrize(("count", "d"), [(10, 1), (12, 3), (25, 2), (40, 10), (150, 4)])
def test_pure_noise_has_no_importance(count, d):
    for seed in range(4):
        y = np.random.default_rng(seed).standard_normal(count)
        assert importance(hypercube(count, d, seed), y).indices is None


def test_results_in_one_corner_do_not_speak_for_the_whole():
    x = 0.1 * hypercube(100, 3)
    found = importance(x, np.sin(9 * x[:, 0]) + np.exp(5 * x[:, 1] * x[:, 2]))
    assert found is None or found.indices is None


def test_what_breaks_a_rule_is_left_out():
    x = hypercube(300, 2)
    x = x[x[:, 0] < 0.25]
    found = importance(x, x.sum(axis=1), lambda x: x[:, 0] < 0.25)
    assert found.indices == pytest.approx([1 / 17, 16 / 17], abs=0.03)


def test_failures_gather_only_where_they_are_not_chance():
    x, ordered = hypercube(200, 3), np.zeros(3, bool)
    found = gathering(x, x[:, 1] > 0.8, ordered)
    assert found[:3] == (1, pytest.approx(0.8, abs=0.01), np.inf) and found[3:] == (40, 40)
    assert gathering(x, np.random.default_rng(0).random(200) < 0.5, ordered) is None
