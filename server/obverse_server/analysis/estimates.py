"""The true values behind noisy results.

The best of many noisy results is mostly the luckiest. So each is pooled with its repeats, then with
its neighbours through a Gaussian process, and the luck that is left in the ranking is taken out.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from obverse_server.analysis import gaussian_process
from obverse_server.analysis.arrays import Floats, Ints

_FEWEST_DESIGNS = 12
"""With fewer, a model cannot tell noise from signal."""
_DENSE, _ALWAYS_DENSE = 6, 150
"""A crowd of so many designs a variable, or so many in all, shows its noise without repeats."""
_PRIOR = gaussian_process.Prior(spread=0.7)
"""Noise hides a variable's effect, so its length scale is kept near those of the others."""
_LEARNED_FROM, _MODELLED = 250, 600
"""The most designs that settings are learned from, and that one model holds."""
_CROWD = 4.0
"""A crowd's reach, in widths of its densest quarter: 2.5 deviations if it is all noise."""
_REACH = 300.0
"""Values further than this many reaches from the crowd would swamp it. They get their own model."""
_FULL_EFFORT, _MODELLED_OUTPUTS = 3, 24
"""So many noisy outputs get the whole effort, and so many share it. The rest only pool repeats."""
_MISS = 0.3
"""The most by which the model may miss a lone value, as a share of its distance from the others."""
_SILENT = 0.02
"""Noise below this share of the crowd's reach cannot be told from a flaw of the model."""
_SMOOTH = 0.25
"""Noise would leave about twice this share of itself even in the smoothest places."""
_PLANE_VARIABLES = 30
"""With more variables, no neighbourhood is small enough for a plane."""
_COINCIDENCE = 0.01
"""Repeats that agree show that there is no noise, unless they would do so by this much chance."""
_REPLICAS = 200


class Estimates(NamedTuple):
    mean: Floats
    """(n, k). An output without noise is returned as it was given."""
    standard_error: Floats
    """(n, k). NaN where the results cannot tell it."""
    repeats: Ints
    """(n,). How many rows have this row's point."""


class _Designs(NamedTuple):
    """One output's results, pooled by design."""

    x: Floats
    mean: Floats
    repeats: Ints
    squares: Floats
    """The sum of squares of each design's results about their mean."""

    def take(self, rows: Ints) -> "_Designs":
        return _Designs(self.x[rows], self.mean[rows], self.repeats[rows], self.squares[rows])

    @property
    def freedom(self) -> int:
        return int((self.repeats - 1).sum())


def estimate(x: Floats, y: Floats) -> Estimates:
    """Estimates outputs `y` (n, k), all finite, at their points `x` (n, d) in the unit cube.

    Choose the rows without looking at `y`. The luckiest results alone look like good designs.
    """
    points, first, design, repeats = np.unique(
        x, axis=0, return_index=True, return_inverse=True, return_counts=True
    )
    design, mean, error = design.reshape(-1), y.astype(float), np.zeros(y.shape)
    noisy = [j for j in range(y.shape[1]) if not _exact(y[:, j], y[first, j], design)]
    effort = _FULL_EFFORT / np.clip(len(noisy), _FULL_EFFORT, _MODELLED_OUTPUTS)
    for place, j in enumerate(noisy):
        size = np.abs(y[:, j]).max(initial=0) or 1.0  # So that no square overflows.
        values = y[:, j] / size
        pooled = values[first] + np.bincount(design, values - values[first][design]) / repeats
        designs = _Designs(
            points,
            pooled,
            repeats,
            np.bincount(design, (values - pooled[design]) ** 2).astype(float),
        )
        smooth, spread = _smooth(designs, effort if place < _MODELLED_OUTPUTS else 0.0)
        mean[:, j] = np.where(smooth[design] == values, y[:, j], smooth[design] * size)
        error[:, j] = spread[design] * size
    return Estimates(mean, error, repeats[design])


def _exact(values: Floats, firsts: Floats, design: Ints) -> bool:
    """Whether repeats show the output to have no noise. Noisy counts can agree by chance."""
    freedom = len(values) - len(firsts)
    if not freedom or (values != firsts[design]).any():
        return False
    counts = np.unique(firsts, return_counts=True)[1]
    alike = (counts * (counts - 1)).sum() / max(1, len(firsts) * (len(firsts) - 1))
    return bool(len(counts) == 1 or alike**freedom < _COINCIDENCE)


def _smooth(designs: _Designs, effort: float) -> tuple[Floats, Floats]:
    """Each design's estimate and standard error. A model serves each crowd of similar values."""
    mean, error = designs.mean.copy(), _error_of_repeats(designs)
    levels = np.unique(mean)
    if not effort or len(mean) < _FEWEST_DESIGNS or len(levels) < 2:
        return mean, error
    centre, reach = _crowd(levels)
    offset = mean - centre
    nearest = np.argsort(np.abs(offset), kind="stable")[:_MODELLED]
    near = np.sort(nearest[np.abs(offset[nearest]) <= _REACH * reach])
    if len(near) >= _FEWEST_DESIGNS:
        part = designs.take(near)
        scaled = part._replace(mean=offset[near] / reach, squares=part.squares / reach / reach)
        if found := _model(scaled, effort):
            mean[near], error[near] = centre + reach * found[0], reach * found[1]
    rest = np.setdiff1d(np.arange(len(mean)), near)
    for side in rest[offset[rest] < 0], rest[offset[rest] >= 0]:
        if len(side) >= _FEWEST_DESIGNS:
            mean[side], error[side] = _smooth(designs.take(side), effort)
    return mean, error


def _error_of_repeats(designs: _Designs) -> Floats:
    variance = designs.squares.sum() / designs.freedom if designs.squares.any() else np.nan
    return np.asarray(np.sqrt(variance / designs.repeats))


def _crowd(levels: Floats) -> tuple[float, float]:
    """The middle and the reach of the densest quarter of sorted, distinct values."""
    count = min(len(levels) - 1, max(len(levels) // 4, _FEWEST_DESIGNS // 2))
    widths = levels[count:] - levels[:-count]
    first = int(np.argmin(widths))
    return float(levels[first] + widths[first] / 2), _CROWD * float(widths[first])


def _model(designs: _Designs, effort: float) -> tuple[Floats, Floats] | None:
    """As `_smooth`, for values in reaches from their crowd. None if they seem to have no noise."""
    y, crowd = designs.mean, np.abs(designs.mean) <= 1
    spread = designs.x[crowd].std(axis=0) + 0.01 * designs.x.std(axis=0)
    x = (designs.x - designs.x[crowd].mean(axis=0)) / np.where(spread > 1e-12, spread, 1)
    # An optimizer's early results are far from all others. The model may miss those by more.
    apart = np.sort(np.abs(y[:, None] - y), axis=1)[:, _FEWEST_DESIGNS - 1]
    sources = np.c_[1 / designs.repeats, (_MISS * np.maximum(apart - 1, 0)) ** 2]
    rng = np.random.default_rng(0)
    some = rng.permutation(len(y))[: max(3 * _FEWEST_DESIGNS, int(_LEARNED_FROM * effort**0.5))]
    repeated = designs.take(np.flatnonzero(apart <= 1))
    scatter = (
        (float(repeated.squares.sum()), repeated.freedom) if repeated.squares.any() else (0.0, 0)
    )
    if crowd.sum() < min(_DENSE * (x.shape[1] + 1), _ALWAYS_DENSE):
        # Designs so far apart differ for good reasons. Only repeats can say how much is noise.
        if not designs.squares.any():
            return None
        scatter = float(designs.squares.sum()), designs.freedom
        sources = np.c_[sources, np.ones(len(y))]
    settings = gaussian_process.learn(x[some], y[some], sources[some], _PRIOR, scatter)
    deviation = float(np.sqrt(settings.noise[0]))
    if not scatter[1] and (deviation < _SILENT or _roughness(x, y) < _SMOOTH * deviation):
        return None
    noise = settings.noise[0] / designs.repeats
    precision = gaussian_process.Process(settings, x, y, sources).precision
    smoother = np.eye(len(y)) - noise[:, None] * precision
    mean = _without_luck(smoother @ y, smoother, np.sqrt(noise), rng)
    return mean, np.sqrt(noise * np.maximum(np.diag(smoother), 0))


def _roughness(x: Floats, y: Floats) -> float:
    """By how much planes miss the results, in the smoothest tenth of their neighbourhoods.

    A model takes kinks and steps for noise. But they are only in places, and noise is everywhere.
    """
    freedom = _FEWEST_DESIGNS // 2
    size = x.shape[1] + 1 + freedom
    if len(y) < 2 * size or x.shape[1] > _PLANE_VARIABLES:
        return np.inf
    around = np.argsort(cdist(x, x), axis=1)[:, :size]
    planes = np.linalg.qr(np.insert(x[around] - x[:, None], 0, 1.0, axis=2))[0]
    values = y[around][:, :, None]
    misses = values - planes @ (planes.transpose(0, 2, 1) @ values)
    squares = (misses**2).sum(axis=(1, 2))[np.ptp(y[around], axis=1) > 0]
    return float(np.sqrt(np.quantile(squares, 0.1) / freedom)) if len(squares) else 0.0


def _without_luck(
    mean: Floats, smoother: Floats, noise: Floats, rng: np.random.Generator
) -> Floats:
    """Takes out the error that each rank has on average, in replicas of the study. Keeps the order.

    From Simon and Simon, "On Estimating Many Means, Selection Bias, and the Bootstrap".
    """
    results = mean[:, None] + noise[:, None] * rng.standard_normal((len(mean), _REPLICAS))
    replicas = smoother @ results
    ranked = np.argsort(replicas, axis=0)
    luck = (np.take_along_axis(replicas, ranked, axis=0) - mean[ranked]).mean(axis=1)
    order, corrected = np.argsort(mean), np.empty_like(mean)
    corrected[order] = np.sort(mean[order] - luck)
    return corrected
