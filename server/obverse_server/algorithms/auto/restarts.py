"""The evolution strategy: one run after another, each from a new start.

Restarts double the population, as in Auger and Hansen, "A Restart CMA Evolution Strategy With
Increasing Population Size".
"""

import numpy as np

from obverse_server.algorithms.auto.ledger import Ledger
from obverse_server.algorithms.auto.noisy import NoisyRun
from obverse_server.algorithms.auto.progress import beats, best_of
from obverse_server.algorithms.auto.run import Run
from obverse_server.algorithms.auto.sampler import Sampler
from obverse_server.algorithms.auto.settings import EVERY_PART, MANY_VARIABLES, AutoSettings, Parts
from obverse_server.algorithms.interface import Algorithm, Budget, Jump, Problem
from obverse_server.algorithms.points import Candidates, Floats, Population
from obverse_server.algorithms.ranking import best_first

_SPREAD, _NARROWEST_START, _MARGIN = 0.2, 0.05, 0.1
"""Tuned: a new run's sigma, its least after an import, and a random start's way from the bounds."""
_REACH = 3
"""Theory: a result beyond so many standard deviations lies outside a run."""
_GENERATIONS = 10
"""Tuned: the generations for each variable that a larger population must be able to afford."""
_DECADE, _DOUBLINGS, _LARGEST_POPULATION = 10, 8, 256
"""Limit: by how much a restart's sigma may be smaller, and its population larger."""
_LEADERS = 3
"""Tuned: so many more results than variables show how narrowly an import has found the optimum."""


def anywhere(problem: Problem, rng: np.random.Generator) -> Floats:
    return rng.uniform(_MARGIN, 1 - _MARGIN, problem.dimension)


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
        self._start(problem.centre, _SPREAD, settings.population)

    def ask(self, count: int, budget: Budget) -> Candidates:
        return self.propose(self.settings.batch(count), budget)

    def propose(self, count: int, budget: Budget) -> Candidates:
        if self.run.over(self.champion):
            self._restart(budget)
        return self.ledger.issue(self.run.propose(count, self.ledger, budget))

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
        lucky = self.problem.noisy and self.ledger.issued
        if not (leader.failed[0] or lucky) and beats(leader, self.champion):
            within_reach = sampler.gaussian.distances(sampler.ordered(leader.x[0])) < _REACH
            if self.ledger.issued and within_reach:
                sampler.gaussian.approach(sampler.ordered(leader.x[0]))
            else:
                self._start(leader.x[0], self._spread_of_best(results), self.settings.population)
            self.run.sampler.favour(leader.x)
        self.champion = best_of(self.champion + leader)
        self.run.adopt(results)

    def _start(self, mean: Floats, spread: float, population: int) -> None:
        smoothed = self.problem.noisy and self.parts.model and len(mean) <= MANY_VARIABLES
        self.run = (NoisyRun if smoothed else Run)(
            Sampler(self.problem, self.rng, mean, spread), population, self.parts
        )
        self.first_tag = self.ledger.issued
        """Lower tags are those of earlier runs."""

    def _restart(self, budget: Budget) -> None:
        """In turn: around the champion, where better optima often are, and anywhere."""
        self.restarts += 1
        d, population = self.problem.dimension, self.settings.population
        if self.restarts % 2 == 0 or self.champion.failed[0]:
            self._start(anywhere(self.problem, self.rng), _SPREAD, population)
            return
        # A larger population sees past more local optima, if the budget lets it converge.
        doubled = population << min((self.restarts + 1) // 2, _DOUBLINGS)
        affordable = (budget.total - budget.spent) // (_GENERATIONS * d)
        larger = max(population, min(doubled, affordable, _LARGEST_POPULATION))
        self._start(self.champion.x[0], _SPREAD * _DECADE ** self.rng.uniform(-1, 0), larger)

    def _spread_of_best(self, results: Population) -> float:
        """How narrowly adopted results have already located the optimum."""
        few = self.problem.dimension + _LEADERS
        if len(results) < 2 * few:
            return _SPREAD
        x = results.x[best_first(results)[:few]] * ~self.problem.unordered
        return float(np.clip(np.sqrt(((x - x[0]) ** 2).mean()), _NARROWEST_START, _SPREAD))
