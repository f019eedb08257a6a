"""NIST's curve fits. One is solved within 1% of the certified sum of squares."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks import nist
from benchmarks.jobs.task import Attempt, Task
from obverse_server.algorithms.interface import Problem
from obverse_server.algorithms.points import Floats


def tasks(instance: int, folder: Path) -> Iterator[Task]:
    return (_task(each, 1000 * instance + row) for row, each in enumerate(nist.load(folder)))


def needed(attempt: Attempt) -> list[float]:
    """The simulations that solved it, or infinity."""
    solved = attempt.best(attempt.task.budget) <= attempt.task.enough
    return [len(attempt.excesses) if solved else np.inf]


def _task(regression: nist.Regression, seed: int) -> Task:
    low, high = regression.bounds(np.random.default_rng([seed, 1]))
    d, least = len(low), regression.sum_of_squares

    def function(x: Floats) -> Floats:
        r = regression.residuals(low + x * (high - low))
        return np.append(r @ r, r)

    problem = replace(Problem.continuous(d), least_squares=True)
    return Task(problem, function, 50 * d, seed, least, 0.01 * least)
