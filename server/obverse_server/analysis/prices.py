"""What each limit costs at the best design: the multipliers of the Karush-Kuhn-Tucker conditions.

At a best design the objective's slope is balanced by the slopes of the limits that it rests on.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from obverse_server.analysis.arrays import Bools, Floats
from obverse_server.analysis.slopes import Slopes

_DRAWS = 40
_UNBALANCED = 0.25
"""With a greater share of the objective's slope left over, the design is not yet a best one."""
_STEADY = 0.1
"""The most by which a multiplier may vary among the slopes that the trials allow."""
_NEGLIGIBLE = 1e-3
"""A limit that bears less of the objective's slope holds nothing back."""
_ALIKE = 0.01
"""A limit whose slope is this near to a mix of the others' cannot be given a price of its own."""


class Balance(NamedTuple):
    multipliers: Floats
    """By how much the objective falls for each unit that a limit gives. NaN where it is unsure."""
    idle: Bools
    """The limits that surely hold nothing back."""


def balance(objective: Slopes, limits: Sequence[Slopes], both_ways: Bools) -> Balance:
    """The objective is minimized, and each limit keeps its output from rising.

    One that holds `both_ways` is an equality, whose multiplier may be negative.
    """
    rng = np.random.default_rng(0)
    slope, walls = objective.values[0], np.array([limit.values[0] for limit in limits])
    multipliers = _solve(slope, walls, both_ways)
    others = np.array(
        [
            _solve(objective.draw(rng)[0], np.array([g.draw(rng)[0] for g in limits]), both_ways)
            for _ in range(_DRAWS)
        ]
    )
    doubt = np.sqrt(np.mean((others - multipliers) ** 2, axis=0))
    sizes = np.linalg.norm(walls, axis=1)
    left = np.linalg.norm(slope + multipliers @ walls)
    # What is left over could fall to any limit, so it counts against the small ones most.
    balanced = (left <= _UNBALANCED * np.linalg.norm(slope)) & (left <= np.abs(multipliers) * sizes)
    own = _independent(walls)
    sure = balanced & own & (doubt < _STEADY * np.abs(multipliers))
    borne = (np.abs(multipliers) + 2 * doubt) * sizes
    idle = own & ~both_ways & (borne <= _NEGLIGIBLE * np.linalg.norm(slope))
    return Balance(np.where(sure & ~idle, multipliers, np.nan), idle)


def _solve(slope: Floats, walls: Floats, both_ways: Bools) -> Floats:
    sizes, size = np.linalg.norm(walls, axis=1), np.linalg.norm(slope) or 1.0
    sizes[sizes == 0] = 1
    units = walls / sizes[:, None]
    columns = np.r_[units, -units[both_ways]].T
    found = nnls(columns, -slope / size, maxiter=30 * max(columns.shape))[0]
    found[: len(walls)][both_ways] -= found[len(walls) :]
    return np.asarray(found[: len(walls)] * size / sizes)


def _independent(walls: Floats) -> Bools:
    """Whether each has a part that the others lack. Otherwise moving it alone may gain nothing."""
    units = walls / np.maximum(np.linalg.norm(walls, axis=1, keepdims=True), 1e-300)
    inverse = np.linalg.inv(units @ units.T + 1e-9 * np.eye(len(units)))
    return np.asarray(np.diag(inverse) < _ALIKE**-2)
