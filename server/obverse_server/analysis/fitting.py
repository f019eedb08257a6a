"""How closely measurements determine the variables that were fitted to them.

The covariance is s^2 (J'J)^-1, with J the slopes of the residuals and s^2 their sum of squares per
degree of freedom. J is only as good as the trials around the best design, so an error is given
only if every J that they allow leads to nearly the same one.
"""

from dataclasses import dataclass, field, replace
from enum import Enum, auto

import numpy as np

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
_DRAWS = 60


class Doubt(Enum):
    """Why a variable has no standard error."""

    FEW_POINTS = auto()
    FEW_TRIALS = auto()
    UNREACHED = auto()
    NO_EFFECT = auto()
    CONFOUNDED = auto()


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


def errors(steps: Floats, residuals: Floats, best: Floats) -> Errors:
    """From `residuals` (n, m) at `steps` (n, d) from the best design, whose own are `best`."""
    d = steps.shape[1]
    found, free = Errors(np.zeros((d, d))), list(range(d))
    if len(best) <= d:
        return found.doubt(free, Doubt.FEW_POINTS)
    if (jacobian := slopes(steps, residuals)) is None:
        return found.doubt(free, Doubt.FEW_TRIALS)
    # Turning the residuals changes no sum of squares, and leaves few that matter.
    turned = np.linalg.qr(np.c_[jacobian.values, jacobian.by_output, best], mode="r")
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
