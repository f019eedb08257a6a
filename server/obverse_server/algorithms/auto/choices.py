"""Seeing that each choice is simulated early, and which choices to descend with next."""

import numpy as np

from obverse_server.algorithms.interface import Budget, Problem
from obverse_server.algorithms.points import Bools, Floats, Ints
from obverse_server.algorithms.state import Stateful

_SHARE = 0.25
"""Limit: the most of the budget that goes to trying each choice once."""
_MOST_VALUES, _MOST_COMBINATIONS = 200, 200
"""Limit: the values of one variable, and the combinations, that are kept track of."""


class Choices(Stateful):
    saved = ("untried", "issued", "descended")

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._columns, self._rng = np.flatnonzero(problem.unordered), rng
        self._levels = problem.levels[self._columns]
        values = np.arange(min(self._levels.max(initial=0), _MOST_VALUES))
        self.untried: Bools = values < self._levels[:, None]
        self.issued = 0
        self.descended = np.empty((0, len(self._columns)), np.int64)

    def saw(self, x: Floats) -> None:
        values = self._values(x).clip(0, self.untried.shape[1] - 1)
        self.untried[np.arange(len(self._columns)), values] = False

    def untried_at(self, x: Floats, budget: Budget) -> Floats | None:
        """`x` with a value that is new to each variable that has one, if the budget allows."""
        lacking = self.untried.any(axis=1)
        if not lacking.any() or self.issued >= _SHARE * budget.total:
            return None
        self.issued += 1
        values = np.argmax(self.untried * (1 + self._rng.random(self.untried.shape)), axis=1)
        self.saw(new := self._with(x, np.where(lacking, values, self._values(x))))
        return new

    def descended_with(self, x: Floats) -> bool:
        return bool((self.descended == self._values(x)).all(axis=1).any())

    def descend(self, x: Floats) -> None:
        self.saw(x)
        self.descended = np.vstack([self.descended, self._values(x)])[-_MOST_COMBINATIONS:]

    def neighbour(self, x: Floats) -> Floats | None:
        """`x` with one choice changed, to a combination that has had no descent."""
        own, done = self._values(x), {tuple(row) for row in self.descended.tolist()}
        places = np.argwhere(np.arange(self.untried.shape[1]) < self._levels[:, None])
        for column, value in self._rng.permutation(places)[:_MOST_COMBINATIONS]:
            values = np.where(np.arange(len(own)) == column, value, own)
            if tuple(values.tolist()) not in done:
                return self._with(x, values)
        return None

    def _values(self, x: Floats) -> Ints:
        return np.minimum(x[..., self._columns] * self._levels, self._levels - 1).astype(np.int64)

    def _with(self, x: Floats, values: Ints) -> Floats:
        changed = x.copy()
        changed[self._columns] = (values + 0.5) / self._levels
        return changed
