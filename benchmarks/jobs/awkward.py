"""Problems of our own with crashes, rules and choices."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.jobs.task import Attempt, Task
from obverse_server.algorithms.interface import Problem
from obverse_server.algorithms.points import Floats


def crashes(instance: int) -> Iterator[Task]:
    """A bowl whose bottom lies beyond a plane where the simulator fails."""
    for d in (4, 10):
        rng = np.random.default_rng([instance, d])
        normal = rng.normal(size=d)
        normal /= np.linalg.norm(normal)
        best = rng.uniform(0.3, 0.7, d)
        normal *= np.sign(normal @ (best - 0.5))

        def function(x: Floats, normal: Floats = normal, best: Floats = best) -> Floats:
            value = ((x - best - 0.2 * normal) ** 2).sum()
            return np.array([np.nan if normal @ (x - best) > 0 else value])

        yield Task(Problem.continuous(d), function, 50 * d, instance, 0.2**2)


def crash_figures(attempt: Attempt) -> list[float]:
    """The share of simulations that failed, and the relative excess of the best."""
    task = attempt.task
    return [float(np.isnan(attempt.excesses).mean()), attempt.best(task.budget) / task.optimum]


def choices(instance: int) -> Iterator[Task]:
    """Three choices of five values, each with a cost, and each moving the best of 3 variables."""
    rng = np.random.default_rng([instance, 1])
    costs, shifts = rng.uniform(0, 0.1, (3, 5)), rng.uniform(-0.13, 0.13, (3, 5, 3))
    levels, each = np.array([0, 0, 0, 5, 5, 5]), np.arange(3)

    def snap(x: Floats) -> Floats:
        return np.where(levels > 0, (np.minimum(5 * x // 1, 4) + 0.5) / 5, x)

    def function(x: Floats) -> Floats:
        chosen = each, (5 * x[3:]).astype(int)
        return costs[chosen].sum() + 5 * ((x[:3] - 0.5 - shifts[chosen].sum(axis=0)) ** 2).sum()

    least, second = np.sort(costs, axis=1)[:, :2].T
    problem = replace(Problem(levels, levels > 0), snap=snap)
    yield Task(problem, function, 250, instance, least.sum(), (second - least).min() / 2)


def solved(attempt: Attempt) -> list[float]:
    return [float(attempt.best(attempt.task.budget) <= attempt.task.enough)]
