"""A small dense solver for a model's own problem, with exact second derivatives.

    minimize    f(u) + sum(penalty * t)
    subject to  c(u) - t + w = 0,   t, w >= 0,   low <= u <= high

The violations t make every problem feasible. This is the primal-dual interior-point method of
Nocedal and Wright, "Numerical Optimization", chapter 19, on their l1 penalty function. SciPy's
SLSQP takes many seconds with hundreds of variables and constraints; this takes a fraction of one.
"""

from collections.abc import Callable

import numpy as np

from obverse_server.algorithms.points import Floats

_ITERATIONS = 40
"""Limit. About 12 are usual."""
_GAP = 1e-12
"""Limit: the mean complementarity at which the solution counts as exact."""
_TO_BOUNDARY = 0.995
"""Theory: tau, the share of the way to 0 that a slack or a multiplier may go."""
_CENTRING = (0.005, 0.5)
"""Tuned: the range of sigma, by which the barrier mu falls in an iteration."""
_INSIDE = 0.01
"""Theory: the share of its range by which a variable starts inside a bound."""

Expansion = Callable[[Floats, Floats], tuple[Floats, Floats, Floats]]
"""From u and the multipliers to [f, c], their Jacobian (d, 1 + k), and the Lagrangian's Hessian."""


def minimize(
    expand: Expansion, penalty: Floats, low: Floats, high: Floats
) -> tuple[Floats, Floats]:
    """The solution, and the multipliers of c. The box holds 0. In it, f and c vary by about 1."""
    d, k = len(low), len(penalty)
    u = np.clip(0, low + _INSIDE * (high - low), high - _INSIDE * (high - low))
    c = expand(u, np.ones(k))[0][1:]
    W, T, L, H = slice(k), slice(k, 2 * k), slice(2 * k, 2 * k + d), slice(2 * k + d, None)
    s = np.concatenate([np.maximum(-c, 0) + 1, np.maximum(c, 0) + 1 / penalty, u - low, high - u])
    z = 1 / s  # The multiplier of each slack in s.
    z[T] = penalty - z[W]
    sigma = _CENTRING[1]
    for _ in range(_ITERATIONS):
        y, jacobian, hessian = expand(u, z[W])
        gap = s @ z / len(s)
        mu, A = max(sigma * gap, _GAP / 10), jacobian[:, 1:]

        # Newton's equations, with every unknown but the step in u eliminated.
        give, pull = s / z, mu / s
        compliance = give[W] + give[T]
        shortfall = y[1:] + mu / z[W] - mu / z[T]
        matrix = hessian + (A / compliance) @ A.T
        matrix.flat[:: d + 1] += 1 / give[L] + 1 / give[H]
        gradient = jacobian[:, 0] + A @ (z[W] + shortfall / compliance) - pull[L] + pull[H]
        du = -_solve_convex(matrix, gradient)
        dlambda = (du @ A + shortfall) / compliance
        dz = np.concatenate([dlambda, -dlambda, -du / give[L], du / give[H]])
        dz[2 * k :] += (pull - z)[2 * k :]
        ds = mu / z - s - give * dz
        ds[L], ds[H] = du, -du

        primal, dual = (
            _TO_BOUNDARY / max((-dv / v).max(), _TO_BOUNDARY) for v, dv in ((s, ds), (z, dz))
        )
        if not np.isfinite(primal + dual + du.sum()):
            break
        u, s, z = u + primal * du, s + primal * ds, z + dual * dz
        if gap < _GAP and du @ du < _GAP:
            break
        sigma = min(max((1 - min(primal, dual)) ** 2, _CENTRING[0]), _CENTRING[1])
    near = np.sqrt(_GAP) * (high - low)
    on_low, on_high = (s[L] < near) & (s[L] < z[L]), (s[H] < near) & (s[H] < z[H])
    return np.where(on_low, low, np.where(on_high, high, u)), z[W]


def _solve_convex(matrix: Floats, side: Floats) -> Floats:
    """Solves, with any negative curvature of `matrix` turned upward."""
    from scipy.linalg.lapack import dposv  # A server starts without scipy.

    _, solution, failed = dposv(matrix, side)
    if failed and np.isfinite(matrix).all():
        values, vectors = np.linalg.eigh(matrix)
        least = np.finfo(float).eps * np.abs(values).max() + np.finfo(float).tiny
        return np.asarray(vectors @ (side @ vectors / (np.abs(values) + least)))
    return np.asarray(solution)
