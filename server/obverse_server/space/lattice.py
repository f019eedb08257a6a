"""Going through every distinct design of a grid or of a finite space."""

from collections.abc import Iterator

import numpy as np

from obverse.spec import StudySpec
from obverse.spec.grid import controllers_first
from obverse_server.algorithms.points import Floats, Ints
from obverse_server.space.axes import Axes

_CELLS = 1 << 16
_INACTIVE = -1


def lattice(spec: StudySpec, axes: Axes, points: int) -> Iterator[Floats]:
    """Batches of points in the cube, rules aside. The last variable changes fastest.

    A continuous variable takes `points` values from end to end.
    """
    levels, order = np.where(axes.levels > 0, axes.levels, points), controllers_first(spec)
    conditions = {condition.position: condition for condition in spec.conditions}
    batch = max(_CELLS // len(levels), 1)

    def branches(rows: Ints, j: int) -> Iterator[Ints]:
        """Each row with each level of variable `j`, or just once if `j` is inactive there."""
        active = np.full(len(rows), j not in conditions or conditions[j].possible)
        for other, codes in conditions[j].needs.items() if j in conditions else ():
            allowed = axes.steps[other].index_of_code(np.array(list(codes)))
            active &= np.isin(rows[:, other], allowed)
        counts = np.where(active, levels[j], 1)
        ends = np.cumsum(counts)
        for first in range(0, ends[-1], batch):
            numbers = np.arange(first, min(first + batch, ends[-1]))
            parents = np.searchsorted(ends, numbers, side="right")
            grown = rows[parents]
            grown[:, j] = np.where(active[parents], numbers - (ends - counts)[parents], _INACTIVE)
            yield grown

    stack = [branches(np.zeros((1, len(levels)), np.int64), order[0])]
    while stack:
        if (rows := next(stack[-1], None)) is None:
            stack.pop()
        elif len(stack) < len(order):
            stack.append(branches(rows, order[len(stack)]))
        else:
            indices = np.maximum(rows, 0).astype(float)
            yield axes.at_levels(indices, indices / max(points - 1, 1))
