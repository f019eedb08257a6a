"""Smooth problems of our own with hundreds of variables, and 6 simulations for each."""

from collections.abc import Iterator

import numpy as np

from benchmarks.jobs.task import Attempt, Task
from obverse_server.algorithms.interface import Problem
from obverse_server.algorithms.points import Floats


def bowls(instance: int, dimension: int) -> Iterator[Task]:
    """A weighted bowl, the same turned so that all variables interact, and a quartic chain."""
    rng = np.random.default_rng([instance, dimension])
    best, weights = rng.uniform(0.2, 0.8, dimension), rng.permutation(np.logspace(0, 2, dimension))
    turn = np.linalg.qr(rng.normal(size=(dimension, dimension)))[0]

    def chain(x: Floats) -> Floats:
        z = 3 * (x - best)
        return z @ z + 5 * ((z[1:] - z[:-1] - z[:-1] ** 2) ** 2).sum()

    for function in (
        lambda x: weights @ (x - best) ** 2,
        lambda x: weights @ (turn @ (x - best)) ** 2,
        chain,
    ):
        yield Task(Problem.continuous(dimension), function, 6 * dimension, instance)


def sizing(instance: int, dimension: int) -> Iterator[Task]:
    """The lightest members under one limit on deflection, and under a stress limit for each.

    The loads are set so that a chosen design meets the conditions for an optimum.
    """
    rng = np.random.default_rng([instance, dimension])
    best, lengths = 0.2 + rng.uniform(0.1, 0.45, dimension), rng.uniform(0.5, 2, dimension)

    def deflection(x: Floats) -> Floats:
        areas = 0.2 + x
        return np.array([lengths @ areas, (lengths * best**2) @ (1 / areas) / (lengths @ best) - 1])

    def stresses(x: Floats) -> Floats:
        areas = 0.2 + x
        shared = (areas + 0.1 * np.roll(areas, 1)) / (best + 0.1 * np.roll(best, 1))
        return np.append(lengths @ areas, 1 / shared - 1)

    for function, constraints in ((deflection, 1), (stresses, dimension)):
        problem = Problem.continuous(dimension, constraints=constraints)
        yield Task(problem, function, 6 * dimension, instance, float(lengths @ best))


def left(attempt: Attempt) -> list[float]:
    """The share of the start's excess that is left."""
    task = attempt.task
    start = np.atleast_1d(task.function(task.start))[0] - task.optimum
    return [max(attempt.best(task.budget) / start, 0)]
