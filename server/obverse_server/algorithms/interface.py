"""What an algorithm is given, what it gives back, and the order in which it is called."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Annotated, Generic, Literal, NamedTuple, TypeVar

import numpy as np
from pydantic import Field

from obverse import limits
from obverse.spec.validation import Model, Number, Whole
from obverse_server.algorithms.points import Bools, Candidates, Floats, Ints, Population
from obverse_server.algorithms.state import Stateful

Mode = Literal["generational", "steady"]
Probability = Annotated[Number, Field(ge=0, le=1)]
PopulationSize = Annotated[Whole, Field(le=limits.POPULATION)]


@dataclass(frozen=True)
class Problem:
    """The shape of a study. Points lie in the unit cube, and every objective is minimized."""

    levels: Ints
    """How many values each variable can take, or 0 if it is continuous.

    Each value owns one slice of the axis. The slices are equal unless the scale is logarithmic.
    """
    unordered: Bools
    """The variables whose neighbouring values are no more alike than any others."""
    objectives: int = 1
    constraints: int = 0
    """The columns of `Population.g`: one for each bound on an output."""
    noisy: bool = False
    """Whether simulating a point again can give another result."""
    snap: Callable[[Floats], Floats] = field(default=lambda x: x)
    """Moves points (n, d) to the middle of their slices, so that equal designs are equal rows."""
    rules: Callable[[Floats], Floats] | None = None
    """The exact margins (n, k) of points (n, d), met at or below 0. None if there are no rules."""
    repair: Callable[[Floats], Floats] = field(default=lambda x: x)
    """Moves points (n, d) that break a rule to nearby points that break none."""
    draw: Callable[[int, np.random.Generator], Floats] | None = None
    """That many points, spread evenly over where the rules are kept. None if there are no rules."""
    grid: Callable[[int], Iterator[Floats]] | None = None
    """Each distinct design that keeps the rules, in batches, given a continuous axis's points."""
    start: Floats | None = None
    """The baseline (d,), if the user gave one."""
    equalities: tuple[tuple[int, int], ...] = ()
    """The pairs of columns of `Population.g` that are the two sides of one `equals`."""
    least_squares: bool = False
    """Whether the objective is a sum of squared residuals."""

    @classmethod
    def continuous(cls, dimension: int, objectives: int = 1, constraints: int = 0) -> "Problem":
        return cls(np.zeros(dimension, int), np.zeros(dimension, bool), objectives, constraints)

    @property
    def dimension(self) -> int:
        return len(self.levels)

    @property
    def centre(self) -> Floats:
        """The baseline, or else the middle of the cube."""
        return np.full(self.dimension, 0.5) if self.start is None else self.start

    def random(self, count: int, rng: np.random.Generator) -> Floats:
        """Uniform random points that keep the rules."""
        return self.draw(count, rng) if self.draw else rng.random((count, self.dimension))


class Budget(NamedTuple):
    """Evaluations handed out so far, and allowed. The total can change when a study is extended."""

    spent: int
    total: int


class Jump(NamedTuple):
    """How one batch of opposites fared: how many were judged, and how many won a place."""

    evaluated: int
    survived: int


class Algorithm(Stateful, ABC):
    """A search that proposes points and learns from their results.

    In generational mode, each `ask` is followed by one `tell` with all of that batch's results, in
    the batch's order. In steady mode, calls come in any order: `ask` with any number of results
    still out, and `tell` with any of them. A study may end before a batch is told.

    A point that the study has seen before comes back with the recorded result, at no cost. A
    snapshot can be taken between any two calls. The caller owns, saves and restores the random
    generator that the algorithm was built with, and building an algorithm draws nothing from it.
    """

    @property
    def wants_residuals(self) -> bool:
        """Whether the results that it is given should be `Fitted`."""
        return False

    @property
    def finished(self) -> bool:
        """Whether it has no more points to propose, as at the end of a sweep."""
        return False

    @abstractmethod
    def ask(self, count: int, budget: Budget) -> Candidates:
        """Proposes at least one point.

        A generational algorithm returns a whole generation, whatever `count`. A steady one should
        return `count`. It may return fewer and be asked again, or more, and the study holds those
        until workers want them.
        """

    @abstractmethod
    def tell(self, results: Population) -> list[Jump]:
        """Learns the results of its own candidates. Returns the batches of opposites now judged."""

    @abstractmethod
    def adopt(self, results: Population) -> None:
        """Learns any number of results that it did not propose: a baseline, queued or imported.

        This can come before the first `ask`. In generational mode it never comes between an `ask`
        and its `tell`.
        """

    def inform(self, results: Population) -> None:
        """Learns results outside today's bounds or rules, which may teach a model but never win.

        Their points may lie outside the cube. By default they are ignored.
        """


class Settings(Model):
    """The keys of a study's `[algorithm]` table, but for `name`."""

    mode: Mode = "generational"


S = TypeVar("S", bound=Settings)


@dataclass(frozen=True)
class Recipe(Generic[S]):
    """How to make one named algorithm."""

    settings: type[S]
    defaults: Callable[[Problem, int], dict[str, object]]
    """The defaults that depend on the problem and the budget. A study records them for good."""
    build: Callable[[Problem, S, np.random.Generator], Algorithm]
    single_objective: bool = True
    several_objectives: bool = False
