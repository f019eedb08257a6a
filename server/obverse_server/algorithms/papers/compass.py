"""A compass search that polls many points at once and needs no derivatives."""

from collections.abc import Callable

import numpy as np

from obverse_server.algorithms.discrete import other_choices, slice_widths
from obverse_server.algorithms.interface import Problem
from obverse_server.algorithms.points import Floats, Ints, Population
from obverse_server.algorithms.state import Stateful

Merit = Callable[[Population], Floats]
"""What to minimize among equally feasible points."""

_SHRINK = 3
_FIRST_STEPS = (0.2, 0.4)
"""Drawn, since a round number can fall in step with a function's ripples, for good or ill."""
_LEAST_STEP = 1e-8


class CompassSearch(Stateful):
    """Polls a step each way along the axes, and then tries the moves that helped together.

    Each variable has its own step. It shrinks when neither way helps, and is 0 once the variable is
    settled: when its polls are too near to make a difference.
    """

    saved = ("centre", "steps", "combined")

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.problem = problem
        self.rng = rng
        self.centre = Population.empty(problem.dimension, problem.objectives, problem.constraints)
        self.steps = np.zeros(problem.dimension)
        self.combined = np.empty((0, problem.dimension))
        """The points to try before the next poll."""

    def begin(self, centre: Population) -> None:
        self.centre = centre
        steps = self.rng.uniform(*_FIRST_STEPS, self.problem.dimension)
        self.steps = np.maximum(steps, slice_widths(self.problem))
        self.combined = self.combined[:0]

    def propose(self, most: int) -> Floats:
        """Up to `most` points, which is 2 or more. None when every variable is settled."""
        if len(self.combined):
            return self.combined[:most]
        while self.steps.any():
            widest = np.lexsort((self.rng.random(len(self.steps)), -self.steps))
            axes = widest[: min(most // 2, np.count_nonzero(self.steps))]
            polls = self._polls(np.repeat(axes, 2), np.tile([-1.0, 1.0], len(axes)))
            polls = polls[
                (self.problem.snap(polls) != self.problem.snap(self.centre.x)).any(axis=1)
            ]
            self.steps[np.setdiff1d(axes, self._axes(polls))] = 0
            if len(polls):
                return np.asarray(polls)
        return self.combined

    def learn(self, results: Population, merit: Merit, negligible: Floats) -> None:
        """Takes all of a proposal's results. `negligible` is a change for each objective."""
        tried = self.centre + results
        order = np.lexsort((merit(tried), tried.violation))
        if len(self.combined):
            self.combined = self.combined[:0]
        else:
            better = tried[order[: np.argmin(order)]]
            self._shrink(results, better, negligible)
            self.combined = self._combine(better.x)
        self.centre = tried[order[:1]]

    def _polls(self, axes: Ints, signs: Floats) -> Floats:
        centres = np.repeat(self.centre.x, len(axes), axis=0)
        stepped = np.clip(centres + signs[:, None] * self.steps, 0, 1)
        others = other_choices(self.problem, centres, self.rng)
        along = axes[:, None] == np.arange(self.problem.dimension)
        return np.where(along, np.where(self.problem.unordered, others, stepped), centres)

    def _axes(self, polls: Floats) -> Ints:
        """The axis of each poll. Keeping a rule may have moved it a little along others."""
        return np.asarray(np.argmax(np.abs(polls - self.centre.x), axis=1))

    def _shrink(self, polls: Population, better: Population, negligible: Floats) -> None:
        axes = self._axes(polls.x)
        felt = (np.abs(polls.f - self.centre.f) > negligible).any(axis=1)
        felt |= polls.violation != self.centre.violation
        stuck = np.setdiff1d(axes, self._axes(better.x))
        least = np.maximum(slice_widths(self.problem), _LEAST_STEP)[stuck]
        steps = self.steps[stuck]
        self.steps[stuck] = np.where(steps > least, np.maximum(steps / _SHRINK, least), 0)
        self.steps[np.setdiff1d(axes, axes[felt])] = 0

    def _combine(self, better: Floats) -> Floats:
        """All of the helpful moves at once, then the better half of them, and so on down to two."""
        moves = better[np.sort(np.unique(self._axes(better), return_index=True)[1])]
        together = self.centre.x + np.cumsum(moves - self.centre.x, axis=0)
        counts = len(moves) >> np.arange(max(len(moves).bit_length() - 1, 0))
        return np.clip(together[counts - 1], 0, 1)
