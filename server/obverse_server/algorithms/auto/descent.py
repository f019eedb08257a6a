"""Steps to the model's own best point: how often, how far, and how close to the constraints."""

import math

import numpy as np

from obverse_server.algorithms.auto.model import Model
from obverse_server.algorithms.auto.subproblem import Subproblem
from obverse_server.algorithms.discrete import slice_widths
from obverse_server.algorithms.points import Floats, Population
from obverse_server.algorithms.ranking import best_first
from obverse_server.algorithms.state import Stateful

_LEAST_PAUSE, _LONGEST_PAUSE, _BACK_OFF, _SHARED = 2.0, 30.0, 1.35, 0.075
"""Tuned: the samples between steps, their growth after a poor one, and fall for each in flight."""
_GROW, _SHRINK, _RADII = 1.5, 0.7, (0.7, 2.5)
"""Tuned: the radius's factors, and its range."""
_FIRST_CAUTION, _CAUTIONS = 0.5, (1e-3, 2)
"""Tuned: the margin at first, and its range. It doubles after a miss, and else halves."""
_VARIETY = 0.3
"""Tuned: the deviation of the logarithm of a step's radius, so that steps in flight differ."""
_ROUNDINGS, _SHORTER, _STILL = 3, 0.5 ** np.arange(1, 4)[:, None], 1e-6
"""Limit: the roundings tried, the shares tried of a step that would fail, and the least move."""


class Descent(Stateful):
    saved = ("radius", "caution", "pause", "since", "standstills")

    def __init__(self) -> None:
        self.radius = 1.0
        """Of the trust region, in standard deviations of the samples."""
        self.caution = _FIRST_CAUTION
        """The margin to each constraint, in the model's errors."""
        self.pause = _LEAST_PAUSE
        """The samples between steps. They keep the model supplied with points all around."""
        self.since = 0
        self.standstills = 0
        """Steps in a row that went nowhere, as where bounds and constraints meet."""

    @property
    def doubt(self) -> float:
        """From 0 after a step that improved, to 1 after many that did not."""
        return math.log(self.pause / _LEAST_PAUSE, _LONGEST_PAUSE / _LEAST_PAUSE)

    def due(self, count: int, others: int) -> bool:
        """Whether a step is among the next `count` points, with `others` out at the same time."""
        self.since += count
        if self.since <= int(self.pause / (1 + _SHARED * others)):
            return False
        self.since = 0
        return True

    def step(self, model: Model, start: Floats, axes: Floats, rng: np.random.Generator) -> Floats:
        """One point, (1, d): the best that the model expects within the trust region."""
        problem = model.problem
        axes = axes * self.radius * rng.lognormal(sigma=_VARIETY)
        start = problem.snap(start[None])[0]
        x = Subproblem(model, start, axes * ~problem.unordered, self.caution).solve()[None]
        moved = (np.abs(x[0] - start) > _STILL * np.abs(axes).sum(axis=0)).any()
        self.standstills = 0 if moved or problem.unordered.any() else self.standstills + 1
        if (problem.levels[~problem.unordered] > 0).any():
            x = self._rounded(model, x[0], axes, rng)
        expected = model.predict(x)
        if expected.failed.all():
            expected = model.predict(start + _SHORTER * (x[0] - start))
        return expected.x[best_first(expected)[:1]]

    def judge(self, result: Population, improved: bool) -> None:
        self.radius = float(np.clip(self.radius * (_GROW if improved else _SHRINK), *_RADII))
        self.caution = float(
            np.clip(self.caution * (2 if result.violation[0] else 1 / 2), *_CAUTIONS)
        )
        if improved:
            self.pause = _LEAST_PAUSE
        else:
            self.back_off()

    def back_off(self) -> None:
        self.pause = min(_BACK_OFF * self.pause, _LONGEST_PAUSE)

    def _rounded(self, model: Model, x: Floats, axes: Floats, rng: np.random.Generator) -> Floats:
        """A few ways to put `x` on its steps, each with its continuous variables solved again."""
        problem = model.problem
        shifts = rng.uniform(-0.5, 0.5, (_ROUNDINGS, len(x))) * slice_widths(problem)
        shifts[0] = shifts[:, problem.unordered] = 0
        designs: Floats = np.unique(problem.snap(np.clip(x + shifts, 0, 1)), axis=0)
        if problem.levels.all():
            return designs
        free = axes * (problem.levels == 0)
        return np.array([Subproblem(model, each, free, self.caution).solve() for each in designs])
