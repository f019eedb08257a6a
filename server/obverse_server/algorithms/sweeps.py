"""`grid`, `lhs`, `sobol` and `random`: sequences of points that no result changes."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from itertools import count as numbers
from typing import Annotated

import numpy as np
from pydantic import Field

from obverse import limits
from obverse.spec.grid import default_points
from obverse.spec.validation import Whole
from obverse_server.algorithms.interface import (
    Algorithm,
    Budget,
    Jump,
    Mode,
    Problem,
    Recipe,
    Settings,
)
from obverse_server.algorithms.points import Candidates, Floats, Population

_GENERATION = 100
_BLOCK = 256
"""A power of two, as a Sobol sequence needs for its balance."""
_THIN = 0.01
"""Where rules leave less of the cube than this, a sequence is not worth sifting for them."""
_LOOK_AHEAD = 1_000


class SweepSettings(Settings):
    mode: Mode = "steady"
    """No point depends on a result, so this is as exact as the other mode."""


class GridSettings(SweepSettings):
    points: Annotated[Whole, Field(ge=2, le=limits.GRID_AXIS)]


class HypercubeSettings(SweepSettings):
    points: Annotated[Whole, Field(ge=1, le=limits.POPULATION_VALUES)]


class Sweep(Algorithm):
    """Hands out a sequence in order. Its state is its place, from which it is made again."""

    saved = ("seed", "block", "row", "due")
    origin = "sample"

    def __init__(self, problem: Problem, settings: SweepSettings, rng: np.random.Generator) -> None:
        self.problem = problem
        self.settings = settings
        self.rng = rng
        self.seed: int | None = None
        self.block = self.row = 0
        self.due = np.empty((0, problem.dimension))
        """Points before that place that have not been handed out."""
        self._blocks: Iterator[Floats] | None = None
        self._current = self.due

    @abstractmethod
    def blocks(self, seed: int, first: int) -> Iterator[Floats]:
        """The sequence in blocks of valid points, from the block numbered `first`."""

    def ask(self, count: int, budget: Budget) -> Candidates:
        count = count if self.settings.mode == "steady" else _GENERATION
        x = np.r_[self.due, self._take(count - len(self.due))]
        self.due = x[count:]
        return Candidates.of(x[:count], self.origin)

    def tell(self, results: Population) -> list[Jump]:
        return []

    def adopt(self, results: Population) -> None:
        """Skips its own points among `results`, as when a revised study has come some way."""
        if not len(results):
            return
        known, place = set(self._keys(results.x)), (self.block, self.row)
        self.due = self.due[np.array([key not in known for key in self._keys(self.due)], bool)]
        ahead = self._take(min(2 * len(results), len(results) + _LOOK_AHEAD))
        done = np.array([key in known for key in self._keys(ahead)], bool)
        self.block, self.row = place
        self._blocks = None
        if done.any():
            end = np.flatnonzero(done)[-1] + 1
            self.due = np.r_[self.due, self._take(end)[~done[:end]]]

    def _keys(self, x: Floats) -> list[bytes]:
        return [row.tobytes() for row in np.round(self.problem.snap(x), 9)]

    def _take(self, count: int) -> Floats:
        parts = [self.due[:0]]
        while count > 0 and self._ready():
            parts.append(self._current[self.row : self.row + count])
            self.row += len(parts[-1])
            count -= len(parts[-1])
        return np.concatenate(parts)

    def _ready(self) -> bool:
        """Moves on to a block that has a point left. False if there is none."""
        if self._blocks is None:
            self._blocks = self.blocks(self._seed(), self.block)
            self._current = next(self._blocks, self.due[:0])
        while self.row >= len(self._current):
            if (following := next(self._blocks, None)) is None:
                return False
            self._current, self.block, self.row = following, self.block + 1, 0
        return True

    def _seed(self) -> int:
        if self.seed is None:
            self.seed = int(self.rng.integers(2**53))
        return self.seed

    def _valid(self, x: Floats) -> Floats:
        return x[(self.problem.rules(x) <= 0).all(axis=1)] if self.problem.rules else x

    def _share(self) -> float:
        """About how much of the cube keeps the rules."""
        if not self.problem.rules:
            return 1.0
        probes = np.random.default_rng(0).random((4 * _BLOCK, self.problem.dimension))
        return len(self._valid(probes)) / len(probes)


class Grid(Sweep):
    origin = "grid"
    settings: GridSettings

    @property
    def finished(self) -> bool:
        return not (len(self.due) or self._ready())

    def blocks(self, seed: int, first: int) -> Iterator[Floats]:
        if self.problem.grid is None:
            raise ValueError("a grid needs a problem that can list its designs")
        for number, block in enumerate(self.problem.grid(self.settings.points)):
            if number >= first:
                yield block

    def _seed(self) -> int:
        return 0


class Random(Sweep):
    def blocks(self, seed: int, first: int) -> Iterator[Floats]:
        for number in numbers(first):
            yield self.problem.random(_BLOCK, np.random.default_rng([seed, number]))


class Hypercubes(Random):
    """A Latin hypercube, and then others. Under rules, the valid part of a larger one."""

    settings: HypercubeSettings

    def blocks(self, seed: int, first: int) -> Iterator[Floats]:
        from scipy.stats import qmc  # It takes a second to import.

        if (share := self._share()) < _THIN:
            yield from super().blocks(seed, first)
        dimension = self.problem.dimension
        size = min(math.ceil(self.settings.points / share), limits.POPULATION_VALUES // dimension)
        for number in numbers(first):
            rng = np.random.default_rng([seed, number])
            yield self._valid(qmc.LatinHypercube(dimension, seed=rng).random(size))


class Sobol(Random):
    """A scrambled Sobol sequence, without the points that break a rule."""

    def blocks(self, seed: int, first: int) -> Iterator[Floats]:
        from scipy.stats import qmc  # It takes a second to import.

        if self._share() < _THIN:
            yield from super().blocks(seed, first)
        engine = qmc.Sobol(self.problem.dimension, seed=seed)
        if first:
            engine.fast_forward(first * _BLOCK)
        while True:
            yield self._valid(engine.random(_BLOCK))


def _free(problem: Problem, budget: int) -> int:
    """The budget that the baseline leaves."""
    return budget - (problem.start is not None)


def _grid_defaults(problem: Problem, budget: int) -> dict[str, object]:
    return {"points": default_points(problem.levels.tolist(), _free(problem, budget))}


def _hypercube_defaults(problem: Problem, budget: int) -> dict[str, object]:
    most = limits.POPULATION_VALUES // problem.dimension
    return {"points": min(max(_free(problem, budget), 1), most)}


def _no_defaults(problem: Problem, budget: int) -> dict[str, object]:
    return {}


GRID = Recipe(GridSettings, _grid_defaults, Grid, several_objectives=True)
LHS = Recipe(HypercubeSettings, _hypercube_defaults, Hypercubes, several_objectives=True)
SOBOL = Recipe(SweepSettings, _no_defaults, Sobol, several_objectives=True)
RANDOM = Recipe(SweepSettings, _no_defaults, Random, several_objectives=True)
