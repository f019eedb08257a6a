"""The slopes of outputs at one design, from whatever results lie around it.

Each result is the value there, plus the slopes times its step, plus the rest of a Taylor series,
plus noise. The rest is taken to be random, so near results count for more than far ones, and the
slopes come with an error. How much is curvature, kink and noise is learned from the results, by
restricted maximum likelihood.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize

from obverse_server.analysis.arrays import Floats, Ints

_FEWEST, _PER_VARIABLE = 90, 3
"""How many results are used: the greater of these."""
_SPARE = 2
"""Results beyond those that a plane needs. Without them there is nothing to judge it by."""
_ORDER = 5
_STEEPEST = 1e12
"""The prior's variance of a slope, against that of a curvature. It only keeps the sums finite."""
_ROUNDING = 1e-12
_LOG_BOUNDS = [(-70.0, 8.0), (-40.0, 6.0), (-4.0, 8.0)]
"""Of the variance of noise, of kinks, and of each order of the series over the one before."""
_STARTS = [(noise, kink, 1.0) for noise in (-55, -40, -30, -20, -12, -5) for kink in (-30, -6)]
_EVALUATIONS = 60


@dataclass(frozen=True)
class Slopes:
    """Of `k` outputs, by `d` variables."""

    values: Floats
    """(k, d)."""
    by_output: Floats
    """(k, j). The error of `values` is `by_output @ z @ by_variable`, for standard normal `z`."""
    by_variable: Floats
    """(d, d)."""

    def draw(self, rng: np.random.Generator) -> Floats:
        """Slopes that the results allow as well."""
        z = rng.standard_normal((self.by_output.shape[1], len(self.by_variable)))
        return self.values + self.by_output @ z @ self.by_variable

    def error(self, direction: Floats) -> float:
        """The likely length of the error of `values @ direction`."""
        return float(np.linalg.norm(self.by_output) * np.linalg.norm(self.by_variable @ direction))


def telling(steps: Floats, most: int | None = None) -> Ints:
    """The rows worth using, of `steps` (n, d) from the design: some from every distance.

    The nearest alone may differ only by rounding, or may all have one variable on its bound.
    """
    n, d = steps.shape
    most = min(most or n, max(_FEWEST, _PER_VARIABLE * d))
    if n <= most:
        return np.arange(n)
    squares = (steps**2).sum(axis=1)
    ranks = np.arange(most)
    spread = np.argsort(squares, kind="stable")[
        ranks + ((ranks / most) ** 3 * (n - most)).astype(int)
    ]
    # A step tells a slope with an error in proportion to its length. Take the best for each axis.
    worth = steps / np.maximum(squares, 1e-8)[:, None]
    spanning = linalg.qr(worth.T, mode="r", pivoting=True)[1][:d]
    return np.union1d(spread, spanning)


def slopes(steps: Floats, y: Floats) -> Slopes | None:
    """From outputs `y` (n, k) of one kind, at `steps` (n, d) from the design in the unit cube.

    None if there are too few results.
    """
    n, d = steps.shape
    if n < d + 1 + _SPARE:
        return None
    squares = (steps**2).sum(axis=1)
    size = np.abs(y).max() or 1.0
    changes = y / size - y[squares.argmin()] / size
    if not changes.any():
        return Slopes(np.zeros((y.shape[1], d)), np.zeros((y.shape[1], 1)), np.eye(d))
    basis, compact = np.linalg.qr(changes.T)  # However many outputs, n columns hold them.
    series = _Series(steps, compact.T)
    start = min(_STARTS, key=series.surprise)
    options = {
        "maxfev": _EVALUATIONS,
        "initial_simplex": np.array(start) + np.diag([4.0, 8, 2, 0])[:, :3],
    }
    found = optimize.minimize(
        series.surprise, start, method="Nelder-Mead", bounds=_LOG_BOUNDS, options=options
    )  # type: ignore[call-overload]
    triangle, _ = series.solve(found.x)
    plane, fitted, misses = (
        np.s_[: d + 1, : d + 1],
        np.s_[: d + 1, d + 1 :],
        np.s_[d + 1 :, d + 1 :],
    )
    inverse = linalg.solve_triangular(triangle[plane], np.eye(d + 1))[1:, 1:]
    return Slopes(
        size * basis @ (inverse @ triangle[fitted][1:]).T,
        size * basis @ triangle[misses].T / np.sqrt(n - d - 1),
        inverse.T,
    )


class _Series:
    def __init__(self, steps: Floats, y: Floats) -> None:
        self._n, self._d = steps.shape
        self._columns = np.c_[np.ones(self._n), steps, y]
        self._products = steps @ steps.T
        self._prior = np.eye(self._d + 1, self._columns.shape[1])[1:] / np.sqrt(_STEEPEST)

    def solve(self, settings: Floats) -> tuple[Floats, float]:
        """The R of the whitened regression, and the log determinant of the rest's covariance."""
        noise, kink, growth = np.exp(settings)
        ratio, squares = growth * self._products, np.diag(self._products)
        terms = np.ones_like(ratio)
        for order in range(_ORDER, 2, -1):
            terms = 1 + terms * ratio / order
        rest = self._products**2 * terms
        beyond = squares**2 * (growth * squares / _ORDER) ** (_ORDER - 1)
        rest[np.diag_indices(self._n)] += noise + kink * squares + beyond
        scale = np.sqrt(np.diag(rest))
        rest = rest / scale / scale[:, None] + _ROUNDING * np.eye(self._n)
        lower = np.linalg.cholesky(rest)
        white = linalg.solve_triangular(
            lower, self._columns / scale[:, None], lower=True, check_finite=False
        )
        white = white[np.argsort(scale, kind="stable")]  # QR is exact with the heavy rows first.
        triangle = np.asarray(np.linalg.qr(np.r_[white, self._prior], mode="r"))
        return triangle, 2 * float(np.log(np.diag(lower) * scale).sum())

    def surprise(self, settings: Floats | tuple[float, ...]) -> float:
        """Twice the negative restricted log likelihood, with the overall variance at its best."""
        triangle, log_determinant = self.solve(np.asarray(settings, float))
        plane = self._d + 1
        misses = float((triangle[plane:, plane:] ** 2).sum()) + 1e-300
        information = 2 * np.log(np.abs(np.diag(triangle)[:plane])).sum()
        return float((self._n - plane) * np.log(misses) + log_determinant + information)
