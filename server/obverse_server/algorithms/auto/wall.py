"""Where the simulator starts to fail, as a plane between the failures and the other results.

Many planes separate them. The one in their middle is the analytic centre, and Dikin's ellipsoid
about it says how unsure it is (Trafalis and Malyscheff, "An Analytic Center Machine"). A point is
expected to work only if the planes of that ellipsoid agree.
"""

from typing import NamedTuple

import numpy as np

from obverse_server.algorithms.points import Bools, Floats

_CAUTION = 1.0
"""Tuned: the share of the ellipsoid that must agree. More fails less, and gets there later."""
_NO_MARGIN = 1e-7
"""Limit: a residual below this is rounding, and no plane separates the results."""
_ITERATIONS, _CLOSE = 40, 0.1
"""Limit: of Newton's method, and the decrement at which it has arrived."""


class Wall(NamedTuple):
    """A point s is expected to work where each of `values + s @ slopes` is at most 0."""

    values: Floats
    slopes: Floats

    def holds(self, s: Floats) -> Bools:
        return np.asarray((self.values + s @ self.slopes <= 0).all(axis=-1))

    @classmethod
    def between(cls, s: Floats, failed: Bools) -> "Wall | None":
        """From points about 1 from the origin. The farthest are left out until a plane fits."""
        rows = np.argsort(np.linalg.norm(s, axis=1))
        while failed[rows].any() and not failed[rows].all():
            sides = np.c_[np.ones(len(rows)), s[rows]] * (2 * failed[rows, None] - 1)
            sides /= np.linalg.norm(sides, axis=1, keepdims=True)
            if (plane := _separating(sides)) is not None:
                centre, axes = _analytic_centre(sides, plane)
                planes = centre[:, None] + _CAUTION * np.hstack([axes, -axes])
                return cls(planes[0], planes[1:])
            if len(rows := rows[: 2 * len(rows) // 3]) < 2 * sides.shape[1]:
                break  # So few points can always be separated, even if they fail by chance.
        return None


def _separating(sides: Floats) -> Floats | None:
    """A plane w with `sides @ w > 0`: Lawson and Hanson, "Solving Least Squares Problems", 23.4."""
    from scipy.optimize import nnls  # A server starts without scipy.

    system, goal = np.vstack([sides.T, np.ones(len(sides))]), np.eye(sides.shape[1] + 1)[-1]
    try:
        residual = system @ nnls(system, goal, maxiter=_ITERATIONS * len(sides))[0] - goal
    except (RuntimeError, np.linalg.LinAlgError):
        return None
    plane: Floats = residual[:-1]
    return plane if np.linalg.norm(residual) > _NO_MARGIN and (sides @ plane > 0).all() else None


def _analytic_centre(sides: Floats, w: Floats) -> tuple[Floats, Floats]:
    """Minimizes |w|^2 / 2 - sum(log(sides @ w)). Also gives the ellipsoid's axes, by column."""
    w = w * np.sqrt(len(sides)) / np.linalg.norm(w)
    for _ in range(_ITERATIONS):
        pulls = sides / (sides @ w)[:, None]
        _, roots, directions = np.linalg.svd(np.vstack([pulls, np.eye(len(w))]), False)
        axes = directions.T / roots
        scaled = (pulls.sum(axis=0) - w) @ axes
        if (decrement := np.linalg.norm(scaled)) < _CLOSE:
            break
        w = w + axes @ scaled / (1 + decrement)
    return w, axes
