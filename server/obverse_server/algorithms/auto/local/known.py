"""The results that a trust region's models are fitted to."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from obverse_server.algorithms.interface import Problem
from obverse_server.algorithms.points import NO_TAG, Bools, Floats, Ints, Population, Rows

_MOST_RESIDUALS = 500
"""Limit. More are pooled in runs of neighbours, which a smooth curve hardly notices."""
_LARGEST = 1e100
"""Limit: an output's size, so that its square is a number."""
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Known(Rows):
    """`x` is snapped."""

    y: Floats
    """The objective, the constraints and any residuals, (n, m). NaN where it failed."""
    trial: Ints
    inside: Bools
    """Whether it is within the bounds and rules. If not, it only teaches."""

    @classmethod
    def empty(cls, problem: Problem) -> Self:
        x, y = np.empty((0, problem.dimension)), np.empty((0, 1 + problem.constraints))
        return cls(x, y, np.empty(0, np.int64), np.empty(0, bool))

    @classmethod
    def of(cls, problem: Problem, results: Population, inside: bool = True) -> Self:
        y = np.hstack([results.f, results.g])
        r: Floats = getattr(results, "r", y[:, :0])
        if r.shape[1] > _MOST_RESIDUALS:
            starts = np.linspace(0, r.shape[1], _MOST_RESIDUALS + 1).astype(int)
            r = np.add.reduceat(r, starts[:-1], axis=1) / np.sqrt(np.diff(starts))
        y = np.where(results.failed[:, None], np.nan, np.hstack([y, r]).clip(-_LARGEST, _LARGEST))
        x = problem.snap(results.x) if inside else results.x
        return cls(x, y, results.trial, np.full(len(x), inside))

    @property
    def failed(self) -> Bools:
        return np.asarray(np.isnan(self.y[:, 0]))

    @property
    def whole(self) -> Bools:
        """Whether it has every output, and its residuals if any result has."""
        return np.asarray(~np.isnan(self.y).any(axis=1))

    @property
    def usable(self) -> Bools:
        """Whether it could be the centre."""
        return self.inside & ~self.failed

    @staticmethod
    def modelled(y: Floats, constraints: int) -> Floats:
        """The outputs, with only that part of the objective which the residuals do not explain."""
        rest = y[:, 0] - (y[:, 1 + constraints :] ** 2).sum(axis=1)
        return np.asarray(np.c_[rest * (np.abs(rest) > _ROUNDING * np.abs(y[:, 0])), y[:, 1:]])

    def joined(self, other: Self) -> Self:
        """Some results may lack residuals, as imported ones do."""
        width = max(self.y.shape[1], other.y.shape[1])
        return self._widened(width) + other._widened(width)

    def _widened(self, width: int) -> Self:
        if width == self.y.shape[1]:
            return self
        y = np.pad(self.y, [(0, 0), (0, width - self.y.shape[1])], constant_values=np.nan)
        return type(self)(self.x, y, self.trial, self.inside)

    def results(self, constraints: int) -> Population:
        y = np.where(self.failed[:, None], np.inf, self.y[:, : 1 + constraints])
        return Population(self.x, y[:, :1], y[:, 1:], self.trial, np.full(len(y), NO_TAG))
