"""Jobs on COCO's functions: the first simulations, many workers, integers and noise."""

from collections.abc import Iterator
from dataclasses import replace

import cocoex
import numpy as np

from benchmarks.jobs.task import Attempt, Task
from obverse_server.algorithms.interface import Problem
from obverse_server.algorithms.points import Floats

FUNCTIONS = range(1, 25)
TARGETS = np.logspace(2, -8, 51)
_NOISY = {1: 1.0, 2: 1e-5, 8: 1e-2, 14: 1.0}
"""The functions that get noise, and factors that give them a range of tens or hundreds."""


def task(function: int, dimension: int, instance: int, per_variable: int) -> Task:
    source = cocoex.BareProblem("bbob", function, dimension, instance)
    return Task(
        Problem.continuous(dimension),
        lambda x: source(10 * x - 5),
        per_variable * dimension,
        seed=1000 * instance + function,
        optimum=source.best_value(),
        enough=TARGETS[-1],
    )


def scores(attempt: Attempt, marks: tuple[int, ...]) -> list[float]:
    """The share of the targets reached after each number of simulations a variable."""
    return [attempt.score(mark * attempt.task.problem.dimension, TARGETS) for mark in marks]


def first(
    instance: int, dimension: int, poor_start: bool = False, per_variable: int = 20
) -> Iterator[Task]:
    """A poor start is a random one: some of these functions are good at the centre."""
    for function in FUNCTIONS:
        each = task(function, dimension, instance, per_variable)
        start = np.random.default_rng([each.seed, 1]).uniform(0.1, 0.9, dimension)
        yield replace(each, problem=replace(each.problem, start=start)) if poor_start else each


def integers(instance: int) -> Iterator[Task]:
    """As in bbob-mixint: four of five variables have 2, 4, 8 and 16 values, one of them best."""
    levels = np.array([2, 4, 8, 16, 0])
    slices = np.maximum(levels, 1)

    def snap(x: Floats) -> Floats:
        return np.where(levels > 0, (np.minimum(x * slices // 1, slices - 1) + 0.5) / slices, x)

    for function in FUNCTIONS:
        each = task(function, len(levels), instance, 50)
        source = cocoex.BareProblem("bbob", function, len(levels), instance)
        best = np.clip((source.best_parameter() + 5) / 10, 0, 1)

        def stepped(x: Floats, each: Task = each, best: Floats = best) -> Floats:
            return each.function(np.where((levels > 0) & (x == snap(best)), best, x))

        yield replace(each, problem=Problem(levels, levels < 0, snap=snap), function=stepped)


def truth(seed: int, x: Floats) -> float:
    """The excess of a noisy task's design, without the noise."""
    instance, function = divmod(seed, 1000)
    each = task(function, len(x), instance, 0)
    return _NOISY[function] * float(each.function(x) - each.optimum)


def noisy(instance: int) -> Iterator[Task]:
    """5 variables, 300 simulations, and noise of deviation 1."""
    for function in _NOISY:
        seed = 1000 * instance + function
        rng = np.random.default_rng([seed, 1])

        def sample(x: Floats, seed: int = seed, rng: np.random.Generator = rng) -> Floats:
            return np.array([truth(seed, x) + rng.standard_normal()])

        yield Task(replace(Problem.continuous(5), noisy=True), sample, 300, seed)


def noise_figures(attempt: Attempt) -> list[float]:
    """The true excess of the reported design, and by how much its reported value is too good."""
    assert attempt.reported
    x, value = attempt.reported
    return [excess := truth(attempt.task.seed, x), excess - value]
