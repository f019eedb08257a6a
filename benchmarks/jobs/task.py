"""One problem to solve, and the record of an optimizer's attempt at it."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from obverse_server.algorithms.interface import Problem
from obverse_server.algorithms.points import Floats


@dataclass(frozen=True)
class Task:
    problem: Problem
    function: Callable[[Floats], Floats]
    """From one point in the unit cube to the objective, the constraints and any residuals."""
    budget: int
    seed: int
    optimum: float = 0.0
    enough: float = -np.inf
    """A feasible result this close to the optimum ends the run."""

    @property
    def start(self) -> Floats:
        return self.problem.centre


class FinishedError(Exception):
    """The budget is spent, or the result is good enough."""


@dataclass
class Attempt:
    """Simulates for an optimizer, keeps the record, and raises when the run is over."""

    task: Task
    tolerance: float = 0.0
    """By how much a design may break a constraint and still count."""
    excesses: list[float] = field(default_factory=list)
    """Each result over the optimum: infinite if it is infeasible, and NaN if it failed."""
    points: list[Floats] = field(default_factory=list)
    reported: tuple[Floats, float] | None = None
    """The design that an optimizer for noise names as its best, and the value that it gives."""

    def __call__(self, x: Floats) -> Floats:
        task = self.task
        if len(self.excesses) == task.budget or (self.excesses or [np.inf])[-1] <= task.enough:
            raise FinishedError
        with np.errstate(all="ignore"):
            values = np.atleast_1d(task.function(x))
        feasible = (values[1 : 1 + task.problem.constraints] <= self.tolerance).all()
        if rules := task.problem.rules:
            feasible &= (rules(x[None]) <= max(self.tolerance, 1e-12)).all()
        excess = float(values[0]) - task.optimum if feasible else np.inf
        self.excesses.append(excess if np.isfinite(values).all() else np.nan)
        self.points.append(x.copy())
        return values

    def best(self, spent: int) -> float:
        """The least excess among the first `spent` results."""
        return float(np.nanmin([np.inf, *self.excesses[:spent]]))

    def score(self, spent: int, targets: Floats) -> float:
        """The share of the targets that the first `spent` results reached."""
        return float(np.mean(self.best(spent) <= targets))
