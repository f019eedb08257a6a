"""What DE, GA, PSO and NSGA-II share: a population that starts at random and admits newcomers."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from obverse_server.algorithms.interface import Algorithm, Budget, Jump, Problem
from obverse_server.algorithms.papers.settings import PopulationSettings
from obverse_server.algorithms.points import NO_TAG, Bools, Candidates, Ints, Population
from obverse_server.algorithms.ranking import at_least_as_good, best_first


class Parent(Algorithm):
    """A population search, which opposition can wrap. A subclass says how it breeds and selects.

    A member keeps its row, its place, until it is replaced. Offspring are tagged with a place, so a
    result finds its rival however late it comes. Tags below NO_TAG are left to a wrapper.
    """

    saved: ClassVar[tuple[str, ...]] = ("population", "started", "next_place")
    fewest: ClassVar[int] = 2
    """The members that it takes to breed."""

    def __init__(
        self, problem: Problem, settings: PopulationSettings, rng: np.random.Generator
    ) -> None:
        self.problem = problem
        self.rng = rng
        self.size = settings.population
        self.steady = settings.mode == "steady"
        self.population = Population.empty(
            problem.dimension, problem.objectives, problem.constraints
        )
        self.started = False
        self.next_place = 0

    @abstractmethod
    def breed(self, places: Ints, budget: Budget) -> Candidates:
        """One offspring for each of `places`, tagged with it."""

    def select(self, offspring: Population) -> None:
        """Decides which offspring live on. Unless overridden: the best of parents and children."""
        self.admit(offspring)

    def order(self, rivals: Population) -> Ints:
        """The rows from best to worst."""
        return best_first(rivals)

    @property
    def can_breed(self) -> bool:
        """Failed points give no direction, so the search stays random until one succeeds."""
        return len(self.population) >= self.fewest and not self.population.failed.all()

    def ask(self, count: int, budget: Budget) -> Candidates:
        if not self.started and (initial := self.start()):
            return initial
        count = min(count, self.size) if self.steady else self.size
        return self.offspring(count, budget) if self.can_breed else self._random(count)

    def tell(self, results: Population) -> list[Jump]:
        initial = results.tag == NO_TAG
        if initial.any():
            self.admit(results[initial])
            results = results[~initial]
        if results:
            self.select(results)
        return []

    def adopt(self, results: Population) -> None:
        if not results.failed.all():
            self.admit(results[~results.failed])

    def start(self) -> Candidates:
        """Random points for the places that imported results have not filled. There may be none."""
        self.started = True
        if len(self.population) > self.size // 2 and self._holds_a_variable_fixed():
            self.rearrange(self.population, self.order(self.population)[: self.size // 2])
        return self._random(self.size - len(self.population))

    def offspring(self, count: int, budget: Budget) -> Candidates:
        """Breeds for the next `count` places in turn."""
        places = (self.next_place + np.arange(count)) % len(self.population)
        self.next_place = int(places[-1] + 1) % self.size
        return self.breed(places, budget)

    def admit(self, newcomers: Population) -> Bools:
        """Keeps the best of the members and `newcomers`. Returns which newcomers won a place."""
        members, rivals = len(self.population), self.population + newcomers
        kept = np.zeros(len(rivals), bool)
        kept[self.order(rivals)[: self.size]] = True
        rows = np.arange(min(len(rivals), self.size))
        rows[~kept[: self.size]] = self.size + np.flatnonzero(kept[self.size :])
        self.rearrange(rivals, rows)
        return kept[members:]

    def rearrange(self, rivals: Population, rows: Ints) -> None:
        """Makes `rows` of `rivals`, which begins with the present members, the population."""
        self.population = rivals[rows]

    def challenge(self, challengers: Population, places: Ints) -> Bools:
        """Lets each challenger take its place if it is no worse. Returns which of them did."""
        if len(set(places.tolist())) < len(places):  # Rivals for one place must take turns.
            turns = range(len(places))
            return np.concatenate([self.challenge(challengers[[i]], places[[i]]) for i in turns])
        won = at_least_as_good(challengers, self.population[places])
        if won.any():
            rows = np.arange(len(self.population))
            rows[places[won]] = len(rows) + np.flatnonzero(won)
            self.population = (self.population + challengers)[rows]
        return won

    def _random(self, count: int) -> Candidates:
        return Candidates.of(self.problem.random(count, self.rng), "initial")

    def _holds_a_variable_fixed(self) -> bool:
        """An imported sweep often does, and no mix of its points would ever move that variable."""
        return bool(((np.ptp(self.population.x, axis=0) == 0) & (self.problem.levels != 1)).any())
