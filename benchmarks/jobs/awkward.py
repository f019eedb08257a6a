"""Problems of our own with crashes, rules and choices."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.jobs.task import Attempt, Task
from obverse.spec import StudySpec
from obverse_server.algorithms.interface import Problem
from obverse_server.algorithms.points import Floats
from obverse_server.space import Space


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


def rules(instance: int) -> Iterator[Task]:
    """A bowl whose bottom lies outside the ball that a rule allows."""
    for d in (4, 10):
        rng, names = np.random.default_rng([instance, d]), [f"x{j}" for j in range(d)]
        bottom = rng.normal(size=d)
        bottom = 0.5 + 0.6 * bottom / np.linalg.norm(bottom)
        variables: dict[str, object] = {name: {"min": 0, "max": 1} for name in names}
        variables["r"] = {"expr": " + ".join(f"({name} - 0.5) ** 2" for name in names)}
        keys = {"name": "ball", "budget": 1, "objectives": {"f": "minimize"}}
        spec = StudySpec.parse(keys | {"variables": variables, "constraints": {"r": {"max": 0.09}}})

        def function(x: Floats, bottom: Floats = bottom) -> Floats:
            return np.array([100 * ((x - bottom) ** 2).sum()])

        yield Task(Space(spec).problem, function, 50 * d, instance, 100 * 0.3**2, 1e-5)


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
