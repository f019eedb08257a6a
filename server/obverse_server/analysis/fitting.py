"""How closely measurements determine the variables that were fitted to them.

The covariance is s^2 (J'J)^-1, with J the slopes of the residuals and s^2 their sum of squares per
degree of freedom. J is only as good as the trials around the best design, so an error is given
only if every J that they allow leads to nearly the same one.
"""

from dataclasses import dataclass, field, replace
from enum import Enum, auto

import numpy as np
from scipy import linalg

from obverse_server.analysis.arrays import Floats
from obverse_server.analysis.slopes import Slopes, slopes

_DISTINCT = 3.0
"""A slope is told from none if it is so many times its error."""
_SHARP = 3e-3
"""Slopes with a smaller relative error are good enough to blame the data, and not the trials."""
_STEADY = 0.06
"""The most by which a standard error may vary among the slopes that the trials allow."""
_UNREACHED, _NO_STEP = 0.2, 1e-3
"""A fit is not reached if this share of its sum is still to gain, by a longer step than this."""
_NEAR = 0.01
"""In the unit cube: the results for a second try."""
_PARALLEL = 1e-6
_DRAWS = 60


class Doubt(Enum):
    """Why a variable has no standard error."""

    FEW_POINTS = auto()
    FEW_TRIALS = auto()
    UNREACHED = auto()
    NO_EFFECT = auto()
    CONFOUNDED = auto()
    HELD = auto()


@dataclass
class Errors:
    covariance: Floats
    """(d, d), in the unit cube. Only entries between variables without a doubt mean anything."""
    doubts: dict[int, Doubt] = field(default_factory=dict)
    partners: dict[int, list[int]] = field(default_factory=dict)
    """For each confounded variable, those that can make up for it."""

    def doubt(self, variables: list[int], why: Doubt) -> "Errors":
        self.doubts = dict.fromkeys(variables, why) | self.doubts
        return self


def errors(steps: Floats, residuals: Floats, best: Floats, walls: Floats) -> Errors:
    """From `residuals` (n, m) at `steps` (n, d) from the best design, whose own are `best`.

    The design can only move along its `walls` (k, d): the normals of the bounds and rules on it.
    A narrow feature, such as a peak, makes far results look like noise. Then it tries without them.
    """
    found = _errors_within(steps, residuals, best, walls)
    near = np.linalg.norm(steps, axis=1) < _NEAR
    if Doubt.FEW_TRIALS in found.doubts.values() and not near.all():
        again = _errors_within(steps[near], residuals[near], best, walls)
        return found if Doubt.FEW_TRIALS in again.doubts.values() else again
    return found


def _errors_within(steps: Floats, residuals: Floats, best: Floats, walls: Floats) -> Errors:
    d, (leading, moves) = steps.shape[1], _moves(walls)
    found = Errors(np.zeros((d, d))).doubt(np.flatnonzero(~moves.any(axis=1)).tolist(), Doubt.HELD)
    if len(best) <= len(leading):
        return found.doubt(list(range(d)), Doubt.FEW_POINTS)
    if not leading or (jacobian := slopes(steps, residuals)) is None:
        return found.doubt(list(range(d)), Doubt.FEW_TRIALS)
    along = Slopes(jacobian.values @ moves, jacobian.by_output, jacobian.by_variable @ moves)
    own = _errors(along, best)
    found.covariance = moves @ own.covariance @ moves.T
    for move, why in own.doubts.items():
        moved = np.flatnonzero(moves[:, move]).tolist()
        found.doubt(moved, why)
        partners = [leading[other] for other in own.partners.get(move, [])]
        found.partners |= {j: sorted({*partners, *moved} - {j}) for j in moved}
    return found


def _moves(walls: Floats) -> tuple[list[int], Floats]:
    """The variables that the walls leave free, and how all (d, free) move with each of those."""
    d = walls.shape[1]
    if not walls.any():
        return list(range(d)), np.eye(d)
    units = walls / np.maximum(np.linalg.norm(walls, axis=1, keepdims=True), 1e-300)
    triangle, order = linalg.qr(units, mode="r", pivoting=True)
    rank = int((np.abs(np.diag(triangle)) > _PARALLEL).sum())
    moves = np.zeros((d, d - rank))
    moves[order[rank:]] = np.eye(d - rank)
    moves[order[:rank]] = -np.linalg.solve(triangle[:rank, :rank], triangle[:rank, rank:])
    return order[rank:].tolist(), np.where(np.abs(moves) > _PARALLEL, moves, 0.0)


def _errors(jacobian: Slopes, best: Floats) -> Errors:
    d = jacobian.values.shape[1]
    found, free = Errors(np.zeros((d, d))), list(range(d))
    # Turning the residuals changes no sum of squares, and leaves few that matter.
    turned = np.asarray(np.linalg.qr(np.c_[jacobian.values, jacobian.by_output, best], mode="r"))
    turned /= np.abs(turned).max() or 1.0
    jacobian, r = replace(jacobian, values=turned[:, :d], by_output=turned[:, d:-1]), turned[:, -1]
    while free and (direction := _blind_direction(jacobian, free)) is not None:
        if jacobian.error(direction) > _SHARP * np.linalg.norm(jacobian.values):
            return found.doubt(free, Doubt.FEW_TRIALS)
        free.remove(_blame(jacobian, free, direction, found))
    if not free:
        return found
    j = jacobian.values[:, free]
    step = np.linalg.lstsq(j, r)[0]
    if np.sum((j @ step) ** 2) > _UNREACHED * (r @ r) and np.abs(step).max() > _NO_STEP:
        return found.doubt(free, Doubt.UNREACHED)
    inverse, rng = _inverse(j), np.random.default_rng(0)
    found.covariance[np.ix_(free, free)] = inverse * (r @ r) / (len(best) - len(free))
    others = np.array([np.diag(_inverse(jacobian.draw(rng)[:, free])) for _ in range(_DRAWS)])
    unsteady = np.sqrt(np.mean(np.log(others / np.diag(inverse)) ** 2, axis=0)) / 2 > _STEADY
    return found.doubt(np.array(free)[unsteady].tolist(), Doubt.FEW_TRIALS)


def _inverse(j: Floats) -> Floats:
    """(J'J)^-1, without squaring the condition of J."""
    half = np.linalg.inv(np.linalg.qr(j, mode="r"))
    return np.asarray(half @ half.T, float)


def _blind_direction(jacobian: Slopes, free: list[int]) -> Floats | None:
    """A move of the free variables that cannot be seen to change any residual."""
    _, sizes, directions = np.linalg.svd(jacobian.values[:, free], full_matrices=False)
    direction = np.zeros(jacobian.values.shape[1])
    for size, direction[free] in zip(sizes[::-1], directions[::-1], strict=True):
        if size <= _DISTINCT * _error(jacobian, direction):
            return direction
    return None


def _error(jacobian: Slopes, direction: Floats) -> float:
    return jacobian.error(direction) + 1e-9 * float(np.linalg.norm(jacobian.values))


def _blame(jacobian: Slopes, free: list[int], direction: Floats, found: Errors) -> int:
    """Doubts the variables that take part in a blind move. Returns the one to hold still."""
    parts = np.abs(direction) * np.linalg.norm(jacobian.values, axis=0)
    held = int(np.abs(direction).argmax())
    moved = [j for j in free if j == held or parts[j] > _DISTINCT * _error(jacobian, direction)]
    found.doubt(moved, Doubt.CONFOUNDED if len(moved) > 1 else Doubt.NO_EFFECT)
    for j in moved:
        found.partners[j] = sorted({*found.partners.get(j, []), *moved} - {j})
    return held
