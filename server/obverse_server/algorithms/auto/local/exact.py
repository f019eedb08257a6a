"""What a step must respect that needs no simulation: the rules, and the variables' steps."""

import numpy as np

from obverse_server.algorithms.auto.local.quadratics import Quadratics
from obverse_server.algorithms.auto.local.step import Subproblem
from obverse_server.algorithms.discrete import slice_widths
from obverse_server.algorithms.interface import Problem
from obverse_server.algorithms.points import Bools, Floats

_DIFFERENCE = 1e-4
"""Theory: near the fourth root of the rounding error, as suits a second difference."""
_ROUNDINGS, _RESOLVED = 64, 4
"""Limit: the ways to put a step on the variables' steps that are compared, or solved again."""


def designs(problem: Problem, x: Floats) -> Floats:
    """The points (n, d) as they would be simulated."""
    return problem.snap(problem.repair(np.clip(x, 0, 1)))


def rule_models(problem: Problem, x: Floats) -> Quadratics:
    """The rules' margins about `x`, from three points along each axis. They cost nothing."""
    d = len(x)
    if problem.rules is None:
        return Quadratics.separable(np.empty(0), np.empty((d, 0)), np.empty((d, 0)))
    step = np.maximum(_DIFFERENCE, slice_widths(problem))
    low, high = np.diag(x - step), np.diag(x + step)
    others = x * (1 - np.eye(d))
    points = problem.snap(np.clip(np.vstack([x, others + low, others + high]), 0, 1))
    margins = problem.rules(points)
    a, b = ((np.diag(side) - x)[:, None] for side in np.split(points[1:], 2))
    with np.errstate(all="ignore"):  # At a bound one side is missing, and a rule may be undefined.
        below, above = (
            m / h for m, h in zip(np.split(margins[1:] - margins[0], 2), (a, b), strict=True)
        )
        bend = np.nan_to_num(2 * (above - below) / (b - a), posinf=0, neginf=0)
        slope = np.where(np.isfinite(above), above - bend * b / 2, below)
    return Quadratics.separable(margins[0], np.nan_to_num(slope, posinf=0, neginf=0), bend)


def solve_on_steps(
    problem: Problem, sub: Subproblem, margins: Floats, free: Bools, rng: np.random.Generator
) -> Floats:
    """Solves as if all were continuous, rounds in several ways, and solves again for the rest."""
    x = sub.solve(margins, sub.centre, free).x
    if (stepped := free & (problem.levels > 0)).any():
        rest = free & ~stepped
        count = _RESOLVED if rest.any() else _ROUNDINGS
        shifts = rng.uniform(-1, 1, (count, len(x))) * np.linspace(0, 1, count)[:, None]
        rounded = problem.snap(np.clip(x + shifts * stepped * slice_widths(problem), 0, 1))
        points = np.array([sub.solve(margins, each, rest).x for each in np.unique(rounded, axis=0)])
        y = sub.expected(points)
        x = points[np.lexsort((y[:, 0], np.maximum(y[:, 1:], 0).sum(axis=1)))[0]]
    return np.asarray(designs(problem, x[None])[0])
