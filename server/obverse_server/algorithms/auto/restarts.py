"""`auto` for one objective: one run after another, each from a new start."""

import numpy as np

from obverse_server.algorithms.auto.ledger import Ledger
from obverse_server.algorithms.auto.progress import beats, best_of
from obverse_server.algorithms.auto.run import Run
from obverse_server.algorithms.auto.sampler import Sampler
from obverse_server.algorithms.auto.settings import EVERY_PART, AutoSettings, Parts
from obverse_server.algorithms.interface import Algorithm, Budget, Jump, Problem
from obverse_server.algorithms.points import Candidates, Floats, Population
from obverse_server.algorithms.ranking import best_first

_SPREAD = 0.2
_LARGEST_POPULATION = 256


class Restarts(Algorithm):
    saved = ("run", "ledger", "champion", "restarts", "first_tag")

    def __init__(
        self,
        problem: Problem,
        settings: AutoSettings,
        rng: np.random.Generator,
        parts: Parts = EVERY_PART,
    ) -> None:
        self.problem, self.settings, self.rng, self.parts = problem, settings, rng, parts
        self.ledger = Ledger(problem.dimension)
        self.champion = Population.empty(problem.dimension, 1, problem.constraints)
        """The best result of all."""
        self.restarts = 0
        self._start(np.full(problem.dimension, 0.5), _SPREAD, settings.population)

    def ask(self, count: int, budget: Budget) -> Candidates:
        return self.propose(self.settings.batch(count), budget)

    def propose(self, count: int, budget: Budget) -> Candidates:
        if self.run.over(self.champion):
            self._restart(budget)
        return self.ledger.issue(self.run.propose(count, self.ledger))

    def begin_at(self, results: Population, spread: float) -> None:
        leader = best_of(results)
        self._start(leader.x[0], spread, self.settings.population)
        self.champion = best_of(self.champion + leader)
        self.run.adopt(results)
        self.run.held = self.run.held[:0]

    def tell(self, results: Population) -> list[Jump]:
        self.champion = best_of(self.champion + results)
        sent = self.ledger.settle(results)
        current = results.tag >= self.first_tag
        survived = np.zeros(len(results), bool)
        if current.any():
            survived[current] = self.run.record(results[current], sent[current])
        return self.ledger.tally(sent, survived)

    def adopt(self, results: Population) -> None:
        if not len(results):
            return
        leader, sampler = best_of(results), self.run.sampler
        if not leader.failed[0] and beats(leader, self.champion):
            within_reach = sampler.gaussian.distances(sampler.ordered(leader.x[0])) < 3
            if self.ledger.issued and within_reach:
                sampler.gaussian.approach(sampler.ordered(leader.x[0]))
            else:
                self._start(leader.x[0], self._spread_of_best(results), self.settings.population)
            self.run.sampler.favour(leader.x)
        self.champion = best_of(self.champion + leader)
        self.run.adopt(results)

    def _start(self, mean: Floats, spread: float, population: int) -> None:
        self.run = Run(Sampler(self.problem, self.rng, mean, spread), population, self.parts)
        self.first_tag = self.ledger.issued
        """Lower tags are those of earlier runs."""

    def _restart(self, budget: Budget) -> None:
        """In turn: around the champion, where better optima often are, and anywhere."""
        self.restarts += 1
        d, population = self.problem.dimension, self.settings.population
        if self.restarts % 2 == 0 or self.champion.failed[0]:
            self._start(self.rng.uniform(0.1, 0.9, d), _SPREAD, population)
            return
        # A larger population sees past more local optima, if the budget lets it converge.
        doubled = population << min((self.restarts + 1) // 2, 8)
        affordable = (budget.total - budget.spent) // (10 * d)
        larger = max(population, min(doubled, affordable, _LARGEST_POPULATION))
        self._start(self.champion.x[0], _SPREAD * 10 ** self.rng.uniform(-1, 0), larger)

    def _spread_of_best(self, results: Population) -> float:
        """How narrowly adopted results have already located the optimum."""
        few = self.problem.dimension + 3
        if len(results) < 2 * few:
            return _SPREAD
        x = results.x[best_first(results)[:few]] * ~self.problem.unordered
        return float(np.clip(np.sqrt(((x - x[0]) ** 2).mean()), 0.05, _SPREAD))
