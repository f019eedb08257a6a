import numpy as np
import pytest

from obverse_server.analysis.estimates import estimate

CENTRE = np.array([0.3, 0.6, 0.45])


def crowded(rng, count=150):
    """Points that close in on the centre, as an optimizer's do."""
    radius = np.maximum(0.4 * 0.93 ** np.arange(count), 0.04)
    return np.clip(CENTRE + radius[:, None] * rng.standard_normal((count, 3)), 0, 1)


def bowl(x):
    return (x - CENTRE) ** 2 @ [400.0, 100, 50]


def test_the_best_estimate_is_a_good_design_and_not_a_lucky_one():
    excess, error, luck = [], [], []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        x = crowded(rng)
        y = bowl(x) + rng.standard_normal(len(x))
        found = estimate(x, y[:, None])
        best = found.mean[:, 0].argmin()
        excess.append(bowl(x)[best])
        error.append(found.mean[best, 0] - bowl(x)[best])
        luck.append((y - bowl(x))[y.argmin()])
        assert abs(error[-1]) < 3 * found.standard_error[best, 0] < 1.5
    assert np.mean(luck) < -2
    assert np.mean(np.abs(error)) < 0.3
    assert np.mean(excess) < 0.15


def test_pure_noise_has_no_winner():
    rng = np.random.default_rng(0)
    found = estimate(rng.random((120, 4)), 7 + rng.standard_normal((120, 1)))
    assert np.abs(found.mean - 7).max() < 0.3


@pytest.mark.parametrize("repeats", [0, 2])
def test_outputs_without_noise_stay_exact(repeats):
    rng = np.random.default_rng(1)
    x = crowded(rng)
    x = np.r_[x, x[:repeats]]
    kinked = ((x - CENTRE)[:, :, None] * rng.standard_normal((3, 4))).sum(axis=1).max(axis=1)
    y = np.c_[bowl(x) + rng.standard_normal(len(x)), bowl(x) / 3, kinked, np.full(len(x), 0.1)]
    found = estimate(x, y)
    assert (found.mean[:, 1:] == y[:, 1:]).all()
    assert (found.mean[:, 0] != y[:, 0]).mean() > 0.9
    assert not repeats or (found.standard_error[:, 1:] == 0).all()


def test_a_few_designs_go_by_their_repeats():
    found = estimate(np.array([[0.1], [0.9], [0.1], [0.1]]), np.array([[1.0], [5], [2], [3]]))
    assert found.mean[:, 0] == pytest.approx([2, 5, 2, 2])
    assert found.standard_error[:, 0] == pytest.approx([3**-0.5, 1, 3**-0.5, 3**-0.5])
    assert found.repeats.tolist() == [3, 1, 3, 3]


def test_a_few_single_results_have_no_standard_error():
    found = estimate(np.array([[0.1], [0.9]]), np.array([[1.0], [5]]))
    assert found.mean.tolist() == [[1], [5]] and np.isnan(found.standard_error).all()
    assert estimate(np.empty((0, 2)), np.empty((0, 3))).mean.shape == (0, 3)


@pytest.mark.parametrize("penalty", [1e30, 1e308])
def test_a_simulators_penalty_does_not_swamp_the_rest(penalty):
    rng = np.random.default_rng(2)
    x = crowded(rng)
    y = np.where(x[:, 2] > 0.48, penalty, bowl(x) + rng.standard_normal(len(x)))
    mean = estimate(x, y[:, None]).mean[:, 0]
    assert (mean[y == penalty] == penalty).all()
    assert abs(mean.min() - bowl(x)[mean.argmin()]) < 0.5


def test_a_second_better_crowd_is_estimated_too():
    rng = np.random.default_rng(3)
    x = np.r_[0.2 + 0.01 * rng.standard_normal((120, 2)), 0.8 + 0.01 * rng.standard_normal((50, 2))]
    for depth in 20, 1e6:
        y = np.where(x[:, 0] > 0.5, -depth, 0) + rng.standard_normal(len(x))
        assert estimate(x, y[:, None]).mean.min() == pytest.approx(-depth, abs=0.5)


@pytest.mark.parametrize("seed", range(4))
def test_a_few_scattered_results_are_not_taken_for_noise(seed):
    x = np.random.default_rng(seed).random((20, 5))
    y = 100 * np.sin(20 * x).sum(axis=1, keepdims=True)
    assert (estimate(x, y).mean == y).all()
