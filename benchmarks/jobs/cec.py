"""The constrained problems of CEC 2006, as pymoo has them. Each instance has a random start."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from pymoo.problems import get_problem

from benchmarks.jobs.task import Attempt, Task
from obverse_server.algorithms.interface import Problem
from obverse_server.algorithms.points import Floats

INEQUALITIES = (1, 4, 6, 7, 8, 9, 10, 12, 16, 18, 19, 24)
EQUALITIES = (3, 5, 11, 13, 14, 15, 17, 21, 23)
_TARGETS = np.logspace(0, -5, 6)
"""Relative to the optimum, or absolute if that is below 1."""
_TOLERANCE = 1e-4
"""Of an equality."""


def tasks(instance: int, numbers: tuple[int, ...]) -> Iterator[Task]:
    return (_task(number, instance) for number in numbers)


def scores(attempt: Attempt) -> list[float]:
    """The share of the targets reached after 10, 20 and 50 simulations a variable."""
    task = attempt.task
    targets = _TARGETS * max(abs(task.optimum), 1)
    return [attempt.score(mark * task.problem.dimension, targets) for mark in (10, 20, 50)]


def _task(number: int, instance: int) -> Task:
    source, seed = get_problem(f"g{number}"), 1000 * instance + number
    d, k, e = source.n_var, source.n_ieq_constr, source.n_eq_constr

    def function(x: Floats) -> Floats:
        design = source.xl + x * (source.xu - source.xl)
        f, g, h = source.evaluate(design, return_values_of=["F", "G", "H"])
        return np.concatenate([f, g, -h - _TOLERANCE, h - _TOLERANCE])

    problem = replace(
        Problem.continuous(d, constraints=k + 2 * e),
        equalities=tuple((k + j, k + e + j) for j in range(e)),
        start=np.random.default_rng([seed, 1]).uniform(0.1, 0.9, d) if instance else None,
    )
    optimum = float(np.min(source.pareto_front()))
    return Task(problem, function, 50 * d, seed, optimum, _TARGETS[-1] * max(abs(optimum), 1))
