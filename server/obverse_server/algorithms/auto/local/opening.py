"""Points along each axis from one base, from which the first models are made.

A step and its opposite give a slope and a curvature for two simulations, as in Powell, "The BOBYQA
algorithm for bound constrained optimization without derivatives".
"""

import numpy as np

from obverse_server.algorithms.auto.designs import unseen
from obverse_server.algorithms.auto.local import exact
from obverse_server.algorithms.discrete import slice_widths
from obverse_server.algorithms.interface import Problem
from obverse_server.algorithms.points import NO_ROW, Bools, Candidates, Floats, Ints
from obverse_server.algorithms.state import Stateful


class Opening(Stateful):
    """The axes that are yet to be handed out. Each has two offsets, where 0 stands for none."""

    saved = ("base", "axes", "offsets", "with_base")

    def __init__(self, problem: Problem, opposites: bool) -> None:
        self.problem, self.opposites = problem, opposites
        self.base: Floats = problem.centre
        self.axes: Ints = np.empty(0, np.int64)
        self.offsets: Floats = np.empty((0, 2))
        self.with_base = False

    def __len__(self) -> int:
        return len(self.axes) + self.with_base

    def plan(self, base: Floats, size: float, pairs: bool, rng: np.random.Generator) -> None:
        """A step of `size` along each axis and, with `pairs`, its opposite."""
        problem, self.base = self.problem, base
        self.axes = rng.permutation(np.flatnonzero(~problem.unordered))
        x, signs = base[self.axes], rng.choice([-1, 1], len(self.axes))
        first = signs * np.maximum(size, slice_widths(problem)[self.axes])
        first = np.where(_past_a_bound(x + first), -first, first)
        # Where the opposite is past a bound, a second step on the same side gives the curvature.
        second = np.where(_past_a_bound(x - first), 2 * first, -first)
        if not self.opposites:
            second = rng.uniform(-2, 2, len(x)) * first
        self.offsets = np.c_[first, second * pairs]

    def skip(self) -> None:
        self.axes, self.offsets = self.axes[:0], self.offsets[:0]

    def take(self, count: int, seen: Floats) -> Candidates | None:
        """At least `count` new designs, while there are any."""
        while len(self):
            axes, self.axes = np.split(
                self.axes, [max(1, count // (1 + bool(self.offsets[:, 1].any())))]
            )
            offsets, self.offsets = np.split(self.offsets, [len(axes)])
            x = np.tile(self.base, (1 + offsets.size, 1))
            x[1 + np.arange(offsets.size), axes.repeat(2)] += offsets.ravel()
            x = exact.designs(self.problem, x)
            new = unseen(self.problem, x, seen) & np.r_[self.with_base, offsets.ravel() != 0]
            self.with_base = False
            mirrored = (offsets.sum(axis=1) == 0) & new[1::2]
            opposite = np.r_[False, np.c_[0 * mirrored, mirrored].ravel() > 0][new]
            if new.any():
                rows = np.where(opposite, np.arange(len(opposite)) - 1, NO_ROW)
                origins = np.where(opposite, "opposite", "initial")
                return Candidates.of(x[new], origins, opposite_of_row=rows)
        return None


def _past_a_bound(x: Floats) -> Bools:
    return (x < 0) | (x > 1)
