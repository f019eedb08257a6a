"""Where a run's points come from: a Gaussian, adapted to bounds, steps and choices.

A point may be drawn outside the cube. It is simulated on the bound, and learned from as drawn. So
an optimum on a bound is hit exactly, and the bound does not squeeze the distribution. The least
spread of a stepped variable follows Hamano, Saito, Nomura and Shirakawa, "CMA-ES with Margin".
"""

import numpy as np

from obverse_server.algorithms.auto.gaussian import Gaussian
from obverse_server.algorithms.discrete import slice_widths
from obverse_server.algorithms.interface import Problem
from obverse_server.algorithms.points import Floats
from obverse_server.algorithms.state import Stateful

_FAVOURITES, _FAVOURED, _REDRAWN = 16, 4, 0.5
"""Tuned: the good points whose choices are inherited, one in so many, and the choices redrawn."""
_BEYOND, _MARGIN = 4, 0.3
"""Tuned: the mean stays within one in so many spreads of the cube; and how readily steps change."""
_PROBES = np.outer([-1, 1], 2.0 ** np.arange(-5, 13)).reshape(-1, 1)
"""Limit: where a variable's next value is looked for, in mean slices."""


class Sampler(Stateful):
    saved = ("gaussian", "favourites")

    def __init__(
        self, problem: Problem, rng: np.random.Generator, mean: Floats, spread: float
    ) -> None:
        self.problem, self.rng = problem, rng
        self.gaussian = Gaussian(mean, spread)
        self.favourites: Floats = np.empty((0, problem.unordered.sum()))
        """The choices of the latest good points, newest first."""

    def draw(self, count: int) -> Floats:
        return self._with_choices(self.gaussian.sample(count, self.rng))

    def centre(self) -> Floats:
        """The mean, within the bounds and with the latest good choices."""
        x = np.clip(self.gaussian.mean, 0, 1)
        if len(self.favourites):
            x[self.problem.unordered] = self.favourites[0]
        return x

    def opposites(self, x: Floats) -> Floats:
        """Reflections in the mean. A choice has no far side, so it is drawn again."""
        return self._with_choices(2 * self.gaussian.mean - x)

    def ordered(self, x: Floats) -> Floats:
        """`x` with the mean in place of its choices, which are no distance from anything."""
        return np.where(self.problem.unordered, self.gaussian.mean, x)

    def learn(self, ranked: Floats, pace: float) -> None:
        gaussian, unordered = self.gaussian, self.problem.unordered
        if unordered.any():
            self.favour(ranked[: min(_FAVOURITES // _FAVOURED, -(-len(ranked) // _FAVOURED))])
            # Fresh samples in the choices' columns leave the Gaussian unbiased by them.
            ranked = np.where(unordered, gaussian.sample(len(ranked), self.rng), ranked)
        gaussian.learn(ranked, pace)

    def favour(self, x: Floats) -> None:
        self.favourites = np.vstack([x[:, self.problem.unordered], self.favourites])[:_FAVOURITES]

    def keep_in_reach(self) -> None:
        """Sees that samples still leave a bound, and reach a stepped variable's next value."""
        gaussian = self.gaussian
        if self.problem.levels.any():
            gaussian.spread = np.maximum(gaussian.spread, self._least_spread())
        gaussian.confine(-gaussian.spread / _BEYOND, 1 + gaussian.spread / _BEYOND)

    def _least_spread(self) -> Floats:
        """What changes about one stepped variable in a sample."""
        problem, mean = self.problem, self.gaussian.mean
        # Slices are unequal on a logarithmic scale, so the nearest other value is looked for.
        probes = np.vstack([mean, mean + _PROBES * slice_widths(problem)])
        designs = problem.snap(np.clip(probes, 0, 1))
        gaps = np.abs(designs[1:] - designs[0])
        gap = np.where(gaps > 0, gaps, np.inf).min(axis=0)
        deviations = np.sqrt(2 * np.log(2 + np.count_nonzero(problem.levels))) - _MARGIN
        return np.where(np.isfinite(gap), gap / 2 / deviations, 0)

    def _with_choices(self, x: Floats) -> Floats:
        unordered, rng = self.problem.unordered, self.rng
        if not unordered.any():
            return x
        shape = len(x), self.favourites.shape[1]
        choices = rng.random(shape)
        if len(self.favourites):
            donors = rng.integers(len(self.favourites), size=shape)
            inherited = np.take_along_axis(self.favourites, donors, axis=0)
            choices = np.where(rng.random(shape) < _REDRAWN / (1 + shape[1]), choices, inherited)
        x[:, unordered] = choices
        return x
