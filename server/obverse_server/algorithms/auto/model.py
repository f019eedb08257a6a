"""What the results nearby say of a point that has not been simulated, and how far to believe it."""

import numpy as np

from obverse_server.algorithms.auto.interpolant import Interpolant, Sites
from obverse_server.algorithms.auto.wall import Wall
from obverse_server.algorithms.interface import Problem
from obverse_server.algorithms.points import Floats, Population

_CHECKED, _MOST_CHECKED = 16, 64
"""Tuned: the latest results, each of which is predicted from the others to judge the model."""
_USELESS, _RELIABLE = 0.15, 0.8
"""Tuned: the agreement of those predictions at which trust begins, and is full."""
_TIE, _UNIT, _UNVARIED = 0.1, 0.2, 0.1
"""Tuned: the lead that a log scale needs; where it bends, in medians; an idle variable's width."""
_MEDIAN_DEVIATION = 0.6745
"""Theory: the median size of a standard normal number."""
_EXACT, _TINY, _WILD, _HUGE, _LOG_HUGE = 1e-8, 1e-100, 1e12, 1e150, 50
"""Limit: the least smoothing and unit, and the largest scaled output, output and logarithm."""


class Model:
    """Predicts every objective and constraint, each as it is or on a logarithmic scale.

    `results` come oldest first, and some did not fail. `metric` turns a step from `centre` into
    coordinates in which the outputs should vary alike in every direction. With `smoothing`, the
    model need not pass through the results.
    """

    def __init__(
        self,
        problem: Problem,
        results: Population,
        centre: Floats,
        metric: Floats,
        smoothing: float | None = None,
    ) -> None:
        self.problem, self._centre, self._ordered = problem, centre, ~problem.unordered
        known = results[~results.failed]
        designs = problem.snap(results.x)
        offsets = (designs[~results.failed] - centre) * self._ordered
        self._metric = metric / (np.linalg.norm(offsets @ metric) / np.sqrt(len(known)) or 1.0)
        squares = (offsets**2).mean(axis=0) * problem.dimension
        # The second term is for a variable that has not varied.
        self._widths = np.sqrt(squares + _UNVARIED / (self._metric**2).sum(axis=1))
        self._failures = self._sites(designs[results.failed])

        self._wall = (
            Wall.between(self._sites(designs).position, results.failed)
            if results.failed.any()
            else None
        )

        self._zero, self._unit, plain = _normalized(known)
        both = np.hstack([plain, np.arcsinh(plain)])
        smoothed = smoothing is not None
        checked = len(known) if smoothed else min(len(known), _CHECKED)
        smoothing = smoothing or _EXACT
        self._fit = Interpolant(self._sites(designs[~results.failed]), both, checked, smoothing)
        latest = both[-min(checked, _MOST_CHECKED) :]
        agreement = _agreement(latest, latest - self._fit.misses[-len(latest) :]).reshape(2, -1)
        # A near tie goes to the plain scale, on which planes and bowls are exact.
        self._logarithmic = (agreement[1] > agreement[0] + _TIE) & (not smoothed)
        self._fit.keep(np.arange(len(self._unit)) + len(self._unit) * self._logarithmic)

        self.errors: Floats = np.sort(np.abs(self._fit.misses), axis=0)[checked // 2]
        """The median error of each column of `scaled`."""
        self.misfit = float(np.log(np.abs(self._fit.misses).mean(axis=0) + _TINY).sum())
        """How badly it predicts results that it was not given, on a logarithmic scale."""
        residuals = smoothing * self._fit.weights[len(known) - checked : len(known)]
        self.noise: Floats = (
            np.sqrt(np.median(np.abs(residuals * self._fit.misses), axis=0)) / _MEDIAN_DEVIATION
        )
        """The deviation of each column of `scaled` about the model, if it is smoothed."""
        objectives, constraints = np.split(agreement.max(axis=0), [problem.objectives])
        binding = constraints[(known.g[-checked:] > 0).any(axis=0)]
        self.constrained = len(binding) > 0
        """Whether any of the latest results broke a constraint."""
        quality = min(objectives.mean(), binding.mean() if self.constrained else 1)
        self.trust = float(np.clip((quality - _USELESS) / (_RELIABLE - _USELESS), 0, 1))
        """From 0 to 1, how well the model ranks results that it was not given."""

    def predict(self, x: Floats, caution: float = 0) -> Population:
        """The results to expect. A point is taken to fail beyond a wall, or beside a failure.

        Each output is made worse by `caution` times the model's error.
        """
        sites = self._sites(self.problem.snap(np.clip(x, 0, 1)))
        scaled = self._fit(sites) + caution * self.errors
        plain = np.where(self._logarithmic, np.sinh(np.clip(scaled, -_LOG_HUGE, _LOG_HUGE)), scaled)
        outputs = self._zero + self._unit * plain
        if len(self._failures.position):
            to_failure = sites.squared_distances(self._failures).min(axis=1)
            outputs[to_failure < sites.squared_distances(self._fit.sites).min(axis=1)] = np.inf
        if self._wall:
            outputs[~self._wall.holds(sites.position)] = np.inf
        m, none = self.problem.objectives, np.zeros(len(x), np.int64)
        return Population(x, outputs[:, :m], outputs[:, m:], none, none)

    def scaled(self, x: Floats) -> Floats:
        """The outputs on the model's own scales, which keep their order and a constraint's sign."""
        return self._fit(self._sites(x))

    def slopes(self, x: Floats) -> Floats:
        """The derivatives of `scaled` at one point, a row for each variable."""
        by_position, by_along = self._fit.slopes(self._sites(x[None]))
        slopes = self._metric @ by_position + by_along / self._widths[:, None]
        return np.asarray(slopes * self._ordered[:, None])

    def curvature(self, x: Floats) -> Floats:
        """The second derivatives of the first objective in `scaled`, at one point."""
        by_position, by_along = self._fit.curvature(self._sites(x[None]))
        matrix = self._metric @ by_position @ self._metric.T + np.diag(by_along / self._widths**2)
        return np.asarray(matrix * np.outer(self._ordered, self._ordered))

    def _sites(self, x: Floats) -> Sites:
        offsets = (x - self._centre) * self._ordered
        return Sites(offsets @ self._metric, offsets / self._widths, x[:, self.problem.unordered])


def _normalized(results: Population) -> tuple[Floats, Floats, Floats]:
    """Each output's zero and unit, and its values in them. No outlier sets a unit or overflows."""
    outputs = np.clip(np.hstack([results.f, results.g]), -_HUGE, _HUGE)
    zero = outputs.min(axis=0)
    zero[results.f.shape[1] :] = 0
    sizes = np.sort(np.abs(outputs - zero), axis=0)
    median = sizes[len(sizes) // 2]
    unit = _UNIT * np.where(median > 0, median, sizes[-1]) + _TINY
    return zero, unit, np.clip((outputs - zero) / unit, -_WILD, _WILD)


def _agreement(values: Floats, guesses: Floats) -> Floats:
    """For each column, Kendall's tau of each row's guess against the other rows' values."""
    truth, guessed = np.sign(values[:, None] - values), np.sign(guesses[:, None] - values)
    pairs = np.maximum(np.abs(truth).sum(axis=(0, 1)), 1)
    return np.asarray((truth * guessed).sum(axis=(0, 1)) / pairs)
