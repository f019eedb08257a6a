"""The trust region's subproblem: the best step h from the centre x that the models expect.

    minimize    f(h) + |r(h)|^2
    subject to  g(h) + margins <= 0,   0 <= x + h <= 1,   |h M| <= 1

The residuals r give a Gauss-Newton step, as in Cartis, Fiala, Marteau and Roberts, "Improving the
Flexibility and Robustness of Model-based Derivative-free Optimization Solvers". The models of g
are used whole, not linearized, so a step follows a curved constraint.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from obverse_server.algorithms.auto.local import interior
from obverse_server.algorithms.auto.local.quadratics import Quadratics
from obverse_server.algorithms.points import Bools, Floats

_PENALTY, _FIRM = 1e4, 1e7
"""Limit: what it costs to break a modelled constraint, and one that is never to be broken."""
_OUT_OF_REACH = 1e3
"""Limit: a constraint that is further away, in radii, is treated as if it were this far."""
_FLAT = 1e-3
"""Limit: the share of its curvature that gives the objective a size where it has no slope."""
_ROUNDING, _LEAST_BEND = 1e-14, 1e-12
"""Limit: what is lost in a sum, and what keeps a flat model's step finite."""
_ITERATIONS, _CLOSE = 30, 1.001
"""Limit: of Newton's method for the radius, which usually takes three."""


class Step(NamedTuple):
    x: Floats
    multipliers: Floats
    """Lagrange's, lambda, of the soft constraints."""


@dataclass
class Subproblem:
    centre: Floats
    model: Quadratics
    """Its columns are f, the soft constraints, the firm ones, and any residuals."""
    soft: int
    firm: int
    metric: Floats
    """M, (d, d)."""

    @cached_property
    def extent(self) -> Floats:
        """How far the region reaches along each variable."""
        return np.asarray(np.linalg.norm(np.linalg.inv(self.metric), axis=0))

    @cached_property
    def sizes(self) -> Floats:
        """About how much the objective and each soft constraint change across the region."""
        slopes = self.expansion(0 * self.centre, np.zeros(0))[1][:, : 1 + self.soft]
        return np.asarray(np.linalg.norm(self.extent[:, None] * slopes, axis=0))

    def expected(self, x: Floats) -> Floats:
        """The objective and the constraints, at one point or several."""
        y, r = np.split(self.model(x - self.centre), [1 + self.soft + self.firm], axis=-1)
        y[..., 0] += (r**2).sum(axis=-1)
        return y

    def solve(self, margins: Floats, start: Floats, free: Bools) -> Step:
        """Variables that are not `free` stay as they are in `start`."""
        k, h0 = self.soft, start - self.centre
        if not free.any():
            return Step(start, np.zeros(k))
        # The unknowns u are steps in units of the extent.
        extent, ball = self.extent[free], self.metric[free] * self.extent[free, None]
        sphere = ball @ ball.T
        low, high = np.maximum(-start[free] / extent, -1), np.minimum((1 - start[free]) / extent, 1)

        def expand(u: Floats, multipliers: Floats) -> tuple[Floats, Floats, Floats]:
            h = h0.copy()
            h[free] += u * extent
            y, jacobian, hessian = self.expansion(h, multipliers)
            if not free.all():
                jacobian, hessian = jacobian[free], hessian[np.ix_(free, free)]
            return y, jacobian * extent[:, None], hessian * np.outer(extent, extent)

        # Each output is measured by how much it can change within the region.
        y, jacobian, hessian = expand(np.zeros(len(extent)), np.zeros(0))
        axes = np.linalg.inv(np.linalg.cholesky(sphere + _ROUNDING * np.diag(np.diag(sphere))))
        sizes = np.linalg.norm(axes @ jacobian, axis=0)
        sizes[0] += _FLAT * np.abs(np.diag(hessian)).mean()
        sizes = np.maximum(sizes, _ROUNDING * np.abs(y)) + np.finfo(float).tiny ** 0.5
        shift = np.r_[-y[0], margins, np.zeros(self.firm)]
        level = (y + shift) / sizes
        shift += (level.clip(-_OUT_OF_REACH, _OUT_OF_REACH) - level) * sizes

        def scaled(u: Floats, multipliers: Floats) -> tuple[Floats, Floats, Floats]:
            y, jacobian, hessian = expand(u, multipliers[:-1] * sizes[0] / sizes[1:])
            return (
                np.append((y + shift) / sizes, u @ sphere @ u - 1),
                np.column_stack([jacobian / sizes, 2 * sphere @ u]),
                hessian / sizes[0] + 2 * multipliers[-1] * sphere,
            )

        u, multipliers = None, np.zeros(0)
        if len(self.model.value) == 1:
            u = _in_ball(jacobian[:, 0] / sizes[0], hessian / sizes[0], axes)
        if u is None or (u < low).any() or (u > high).any():
            penalty = np.r_[np.full(k, _PENALTY), np.full(self.firm + 1, _FIRM)]
            u, multipliers = interior.minimize(scaled, penalty, low, high)
        x = start.copy()
        x[free] += np.nan_to_num(u) * extent
        x = np.where(x < _ROUNDING, 0, np.where(x > 1 - _ROUNDING, 1, x))
        return Step(x, multipliers[:k] * sizes[0] / sizes[1 : 1 + k])

    def expansion(self, h: Floats, multipliers: Floats) -> tuple[Floats, Floats, Floats]:
        """The objective and the constraints, their Jacobian, and the Lagrangian's Hessian."""
        y, jacobian, n = self.model(h), self.model.jacobian(h), 1 + self.soft + self.firm
        weights = np.zeros(len(y))
        weights[0], weights[1 : 1 + len(multipliers)] = 1, multipliers
        hessian, r, by_r = self.model.hessian(weights), y[n:], jacobian[:, n:]
        y, jacobian = y[:n], jacobian[:, :n]
        if r.size:
            y[0] += r @ r
            jacobian[:, 0] += 2 * by_r @ r
            hessian += 2 * by_r @ by_r.T
        return y, jacobian, hessian


def _in_ball(gradient: Floats, hessian: Floats, axes: Floats) -> Floats:
    """Moré and Sorensen, "Computing a Trust Region Step": Newton's method on 1 / |s(lambda)|."""
    bends, directions = np.linalg.eigh(axes @ hessian @ axes.T)
    g = directions.T @ axes @ gradient
    bends = bends + max(0, -bends[0]) + _LEAST_BEND
    for _ in range(_ITERATIONS):
        s = -g / bends
        if (length := np.linalg.norm(s)) < _CLOSE:
            break
        bends += (length - 1) * length**2 / (s @ (s / bends))
    return np.asarray(directions @ s @ axes)
