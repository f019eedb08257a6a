"""The model's best point in a box, within the bounds and the predicted constraints."""

from typing import Any

import numpy as np

from obverse_server.algorithms.auto.model import Model
from obverse_server.algorithms.points import Floats

_MOST_CONSTRAINTS, _ITERATIONS, _PENALTY = 60, 15, 100.0
"""Limit: the constraints given to the solver, the nearest first; its effort; a violation's cost."""
_FLAT, _FLAT_BESIDE_CONSTRAINTS = 1e-6, 0.1
"""Tuned: the least curvature that the solver starts from."""
_CLOSE, _ON_A_BOUND, _TINY = 1e-6, 1e-9, 1e-30
"""Limit: the solver's tolerance, what counts as on a bound, and the least size of an output."""


class Subproblem:
    """The box is centred on `start`, and the rows of `axes` give its size in each direction.

    Each constraint is to be met with `caution` times the model's error to spare. The unknowns are
    a step along each axis, and last the worst violation, so that there is always a solution.
    """

    def __init__(self, model: Model, start: Floats, axes: Floats, caution: float) -> None:
        self.model, self.start = model, start
        bends, directions = np.linalg.eigh(axes @ model.curvature(start) @ axes.T)
        axes = directions.T @ axes
        self.reach = np.abs(axes).sum(axis=0)

        here = model.scaled(start[None])[0]
        self.sizes = np.sqrt(((model.scaled(start + axes) - here) ** 2).mean(axis=0)) + _TINY
        self.shifts = np.append(-here[0], caution * model.errors[1:])
        violations = ((here + self.shifts) / self.sizes)[1:]
        self.watched = 1 + np.argsort(-violations)[:_MOST_CONSTRAINTS]
        self.guess = np.append(np.zeros(len(axes)), violations.max(initial=0))

        # The solver starts from a curvature of 1, so in these units its first step is Newton's.
        least = _FLAT_BESIDE_CONSTRAINTS if len(violations) else _FLAT
        self.limits = np.sqrt(np.maximum(np.abs(bends) / self.sizes[0], least))
        self.axes = np.vstack([axes / self.limits[:, None], np.zeros(len(start))])

    def solve(self) -> Floats:
        from scipy.optimize import minimize  # A server starts without scipy.

        penalty = _PENALTY * np.eye(len(self.guess))[-1]

        def cost(unknowns: Floats) -> float:
            return float(self._values(unknowns)[0] + penalty @ unknowns)

        def gradient(unknowns: Floats) -> Floats:
            return np.asarray(self._slopes(unknowns)[0] + penalty)

        unknowns = minimize(
            cost,
            self.guess,
            jac=gradient,
            method="SLSQP",
            bounds=[*zip(-self.limits, self.limits, strict=True), (0, np.inf)],
            constraints=self._walls() + self._constraints(),
            options={"maxiter": _ITERATIONS, "ftol": _CLOSE},
        ).x
        x = self.start + np.nan_to_num(unknowns) @ self.axes
        rounding = _ON_A_BOUND * self.reach
        return np.where(x < rounding, 0, np.where(x > 1 - rounding, 1, x))

    def _walls(self) -> list[Any]:
        """The bounds of the cube that the box crosses."""
        room, reach = np.append(self.start, 1 - self.start), np.tile(self.reach, 2)
        crossed = room < reach
        slopes = np.vstack([self.axes.T, -self.axes.T])[crossed] / reach[crossed, None]
        room = room[crossed] / reach[crossed]
        walls = {"type": "ineq", "fun": lambda u: room + slopes @ u, "jac": lambda _: slopes}
        return [walls] if crossed.any() else []

    def _constraints(self) -> list[Any]:
        worst = np.eye(len(self.guess))[-1]
        constraints = {
            "type": "ineq",
            "fun": lambda u: u[-1] - self._values(u)[self.watched],
            "jac": lambda u: worst - self._slopes(u)[self.watched],
        }
        return [constraints] if len(self.watched) else []

    def _values(self, unknowns: Floats) -> Floats:
        x = self.start + unknowns @ self.axes
        return np.asarray((self.model.scaled(x[None])[0] + self.shifts) / self.sizes)

    def _slopes(self, unknowns: Floats) -> Floats:
        x = self.start + unknowns @ self.axes
        return np.transpose(self.axes @ self.model.slopes(x) / self.sizes)
