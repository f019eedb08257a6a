"""Where the simulator starts to fail, as the plane with the widest margin between the results.

This is the hard-margin classifier of Boser, Guyon and Vapnik, "A Training Algorithm for Optimal
Margin Classifiers", solved as a least-distance problem (Lawson and Hanson, "Solving Least Squares
Problems", chapter 23).
"""

from typing import NamedTuple

import numpy as np

from obverse_server.algorithms.points import Bools, Floats

_LEVEL = -0.6
"""Tuned: how far to go, from -1 at the nearest success to 1 at the nearest failure."""
_OFFSET = 10.0
"""Limit: a constant coordinate, large enough that the plane's offset costs next to nothing."""
_NO_MARGIN = 1e-7
"""Limit: a residual below this is rounding, and no plane separates the results."""


class Wall(NamedTuple):
    """A point s is expected to work where `value + s @ slope` is at most 0."""

    value: float
    slope: Floats

    @classmethod
    def between(cls, s: Floats, failed: Bools) -> "Wall | None":
        """From points about 1 from the origin. The farthest are left out until a plane fits."""
        from scipy.optimize import nnls  # A server starts without scipy.

        rows, d = np.argsort(np.linalg.norm(s, axis=1)), s.shape[1]
        while failed[rows].any() and not failed[rows].all():
            sides = np.c_[s[rows], np.full(len(rows), _OFFSET)] * (2 * failed[rows, None] - 1)
            sizes = np.linalg.norm(sides, axis=1)
            system, goal = np.vstack([sides.T, np.ones(len(rows))]) / sizes, np.eye(d + 2)[-1]
            try:
                residual = system @ nnls(system, goal, maxiter=20 * len(rows))[0] - goal
            except (RuntimeError, np.linalg.LinAlgError):
                return None
            if np.linalg.norm(residual) > _NO_MARGIN and residual[-1] < 0:
                plane = -residual[:-1] / residual[-1]
                return cls(_OFFSET * plane[-1] - _LEVEL, plane[:-1])
            if len(rows := rows[: 2 * len(rows) // 3]) < 2 * d + 2:
                break  # So few points can always be separated, even if they fail by chance.
        return None
