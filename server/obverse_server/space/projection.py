"""Moving points that break a rule to the nearest that keep them all, by Newton's method."""

import numpy as np

from obverse_server.algorithms.points import Bools, Floats, Ints
from obverse_server.space.axes import Axes
from obverse_server.space.rules import Rules

_INSIDE = 1e-9
"""Of the cube: how far inside a rule to land, so that no rounding can put the point outside."""
_NUDGE = 2.0**-20
_GIVE = 1e-5
"""How much a rule gives way in a step. Rules that conflict then share the miss, and all show."""
_BLUR = 1e-7
"""The precision of a step, as a share of its length."""
_ITERATIONS = 40
_HALVINGS = 8
_MOVES = 30
_OTHER_CHOICES = 4
_CELLS = 2_000_000


class Projection:
    """It follows slopes, so it can get stuck: the caller checks which points have arrived."""

    def __init__(self, axes: Axes, rules: Rules) -> None:
        self._axes, self._rules = axes, rules
        ruled = rules.ruled
        self._ordered = ruled[~axes.unordered[ruled]]
        self._continuous = ruled[axes.levels[ruled] == 0]
        self._moves = [
            (j, by)
            for j in ruled[axes.levels[ruled] > 1]
            for size in range(1, 1 + (_OTHER_CHOICES if axes.unordered[j] else 1))
            for by in (size, -size)
        ]
        """Each as a variable and a number of levels."""
        width = len(axes.levels) + len(rules.tolerances)
        self._chunk = max(_CELLS // (width * (1 + len(ruled) + len(self._moves))), 1)

    def margins(self, x: Floats) -> Floats:
        return self._rules.margins(self._axes.codes(x))

    def broken(self, x: Floats) -> Bools:
        return np.asarray((self.margins(x) > 0).any(axis=1))

    def __call__(self, x: Floats) -> Floats:
        """`x`, with the rows that break a rule moved as near to keeping them as can be found."""
        moved, rows = x.copy(), np.flatnonzero(self.broken(x))
        for first in range(0, len(rows), self._chunk):
            some = rows[first : first + self._chunk]
            moved[some] = self._descend(x[some])
        return moved

    def _descend(self, origins: Floats) -> Floats:
        """Steps round off what Newton finds. Continuous variables then make up for it, or else
        single steps do."""
        start = self._axes.centred(origins)
        x, live = self._newton(start, self._ordered), np.arange(len(start))
        for _ in range(_MOVES if self._moves else 0):
            x[live] = self._newton(x[live], self._continuous)
            if not len(live := live[self.broken(x[live])]):
                break
            x[live], improved = self._step(x[live], origins[live])
            if not len(live := live[improved]):
                break
        return np.where(x == start, origins, x)

    def _newton(self, x: Floats, columns: Ints) -> Floats:
        x, live = x.copy(), np.arange(len(x) if len(columns) else 0)
        for _ in range(_ITERATIONS):
            if not len(live) or not len(live := live[self.broken(x[live])]):
                break
            x[live], improved = self._iterate(x[live], columns)
            live = live[improved]
        return x

    def _iterate(self, x: Floats, columns: Ints) -> tuple[Floats, Bools]:
        """One step for each point, halved until it helps. Also returns which points moved."""
        margins = self.margins(x)
        slopes = self._slopes(x, margins, columns)
        steepness = np.abs(slopes).max(axis=2)
        flat = steepness == 0
        steepness[flat] = 1
        slopes /= steepness[:, :, None]  # So that margins are distances, whatever their units.
        wanted = (margins + self._rules.tolerances) / steepness + _INSIDE * ~self._rules.equality
        steps = np.zeros_like(x)
        for row, rules in enumerate(~flat):
            here = x[row, columns]
            steps[row, columns] = shortest_step(slopes[row, rules], wanted[row, rules], here)
        before, improved, x = _miss(margins / steepness), np.zeros(len(x), bool), x.copy()
        for halvings in range(_HALVINGS):
            if not len(rows := np.flatnonzero(~improved)):
                break
            tried = self._axes.centred(_within_cube(x[rows], steps[rows] / 2**halvings))
            better = _miss(self.margins(tried) / steepness[rows]) < before[rows] * (1 - 1e-4)
            x[rows[better]], improved[rows[better]] = tried[better], True
        return x, improved

    def _slopes(self, x: Floats, margins: Floats, columns: Ints) -> Floats:
        """(n, rules, columns). A stepped variable's slope is that to its next level."""
        axes = self._axes
        beside = x + np.where(x < 0.5, _NUDGE, -_NUDGE)
        if axes.steps:
            indices = axes.indices(x)
            beside = axes.at_levels(indices + np.where(indices + 1 < axes.levels, 1, -1), beside)
        along = columns[:, None] == np.arange(x.shape[1])
        polls = np.where(along, beside[:, None], x[:, None]).reshape(-1, x.shape[1])
        rise = self.margins(polls).reshape(len(x), len(columns), -1) - margins[:, None]
        run = (beside - x)[:, columns, None]
        slopes = np.divide(rise, run, out=np.zeros_like(rise), where=run != 0)
        return slopes.transpose(0, 2, 1)

    def _step(self, x: Floats, origins: Floats) -> tuple[Floats, Bools]:
        """The best move of one stepped variable: of equally good ones, that nearest the origin."""
        axes, count = self._axes, len(self._moves)
        polls = np.repeat(x, count, axis=0)
        indices = axes.indices(polls)
        for number, (j, by) in enumerate(self._moves):
            moved, levels = indices[number::count, j] + by, axes.levels[j]
            inside = moved % levels if axes.unordered[j] else np.clip(moved, 0, levels - 1)
            indices[number::count, j] = inside
        polls = axes.at_levels(indices, polls)
        misses = _miss(self.margins(polls)).reshape(len(x), count)
        polls = polls.reshape(len(x), count, -1)
        distances = np.linalg.norm(polls - origins[:, None], axis=2)
        rows, best = np.arange(len(x)), np.lexsort((distances, np.round(misses, 12)))[:, 0]
        improved = misses[rows, best] < _miss(self.margins(x))
        return np.where(improved[:, None], polls[rows, best], x), improved


def _within_cube(x: Floats, steps: Floats) -> Floats:
    """Where `steps` lead. One that ends at a bound ends exactly there, and not at 1e-17."""
    moved, blur = x + steps, _BLUR * np.abs(steps).max(axis=1, keepdims=True) * (steps != 0)
    return np.where(moved <= blur, 0, np.where(moved >= 1 - blur, 1, moved))


def _miss(margins: Floats) -> Floats:
    return np.asarray(np.linalg.norm(np.clip(margins, 0, 1e100), axis=1))


def shortest_step(slopes: Floats, margins: Floats, x: Floats) -> Floats:
    """The shortest step from `x` that stays in the cube and has `margins + slopes @ step <= 0`.

    This is least distance programming, which Lawson and Hanson reduce to non-negative least
    squares in "Solving Least Squares Problems".
    """
    from scipy.optimize import nnls  # Slow to import, and most studies have no rules.

    size = len(x)
    near = margins > -size  # No step within the cube can break the others.
    slopes, margins = slopes[near], np.minimum(margins[near], size)
    if not (scale := margins.max(initial=0)):
        return np.zeros(size)
    count, identity = len(margins), np.eye(size)
    matrix = np.zeros((size + count + 1, count + 2 * size))
    matrix[:size] = np.concatenate([-slopes.T, identity, -identity], axis=1)
    matrix[size:-1, :count] = _GIVE * np.eye(count)
    matrix[-1] = np.concatenate([margins, -x, x - 1]) / scale
    matrix /= np.linalg.norm(matrix, axis=0)
    goal = np.zeros(len(matrix))
    goal[-1] = 1
    try:
        residual = matrix @ nnls(matrix, goal)[0] - goal
    except (RuntimeError, np.linalg.LinAlgError):  # It did not converge.
        return np.zeros(size)
    return np.asarray(-scale * residual[:size] / residual[-1] if residual[-1] else np.zeros(size))
