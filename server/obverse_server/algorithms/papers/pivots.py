"""Opposition for several objectives: the opposite of far is near, and of crowded, isolated.

From Talukder, Deb and Rahnamayan, "The Effect of Extreme Solutions Injection in Opposition-based
Evolutionary Multi-objective Optimization". Line numbers are those of its Algorithm 3.
"""

import numpy as np

from obverse import limits
from obverse_server.algorithms.interface import Algorithm, Budget, Jump
from obverse_server.algorithms.papers.extremes import ExtremeSearch
from obverse_server.algorithms.papers.parent import Parent
from obverse_server.algorithms.papers.tally import Tally
from obverse_server.algorithms.pareto import crowding_distance, fronts
from obverse_server.algorithms.points import Candidates, Floats, Ints, Population

_EXTREME_TAG = limits.POPULATION
"""Beyond any place in the population."""


class PivotOpposition(Algorithm):
    """`parent`, given the front's ends, and with some offspring sent toward its ends and gaps."""

    saved = ("parent", "extremes", "tally", "offspring_due")

    def __init__(self, parent: Parent, opposite_share: float, extreme_share: float) -> None:
        self.parent = parent
        self.opposite_share = opposite_share
        self.extreme_share = extreme_share
        self.extremes = ExtremeSearch(parent.problem, parent.rng)
        self.tally = Tally()
        self.offspring_due = 0
        """Before the next batch of opposites, in steady mode."""

    def ask(self, count: int, budget: Budget) -> Candidates:
        parent = self.parent
        if not parent.started and (initial := parent.start()):
            return initial
        if not parent.can_breed:
            return parent.ask(count, budget)
        if probes := self._probe_extremes(budget):
            return probes
        if self.offspring_due:
            count = min(count, self.offspring_due)
            self.offspring_due -= count
            return parent.offspring(count, budget)
        opposites = self._opposites()
        rest = parent.size - len(opposites)
        if parent.steady and opposites:
            self.offspring_due = rest
            return opposites
        return opposites + parent.offspring(rest, budget) if rest else opposites  # Line 29.

    def tell(self, results: Population) -> list[Jump]:
        probes = results.tag == _EXTREME_TAG
        if probes.any():
            self.extremes.learn(results[probes])
            results = results[~probes]
        if not results:
            return []
        survived = self.parent.admit(results)  # Lines 17 to 27.
        opposites = Tally.issued(results.tag)
        return self.tally.record(results.tag[opposites], survived[opposites])

    def adopt(self, results: Population) -> None:
        self.parent.adopt(results)

    def _probe_extremes(self, budget: Budget) -> Candidates | None:
        parent, allowance = self.parent, int(self.extreme_share * budget.total)
        while self.extremes.ready:
            points = self.extremes.propose(parent.population, allowance, parent.size)
            if len(points):
                return Candidates.of(points, "extreme", tag=_EXTREME_TAG)
            if self.extremes.best.trial[0] not in parent.population.trial:
                parent.admit(self.extremes.best)  # Line 16.
        return None

    def _opposites(self) -> Candidates:
        """Lines 5 to 15. A member that is its own pivot has no opposite."""
        problem, members, rng = self.parent.problem, self.parent.population, self.parent.rng
        places = self.parent.order(members)[: round(self.opposite_share * len(members))]
        ends_and_gaps = members.x[pivots(members)]
        picks = rng.random((len(places), len(ends_and_gaps))).argsort()[:, : problem.objectives]
        x = members.x[places]
        v = furthest(x, ends_and_gaps[picks])
        children = np.where(problem.unordered, v, toward(x, v, rng.uniform(0.75, 1.25, x.shape)))
        moved = (v != x).any(axis=1)
        tags = self.tally.issue(places[moved])
        partners = members.trial[places[moved]]
        return Candidates.of(children[moved], "opposite", tag=tags, opposite_of=partners)


def pivots(members: Population) -> Ints:
    """Algorithm 2: the best front's ends, and the edges of its widest gaps, one an objective.

    The extremes that were found are members, and stay so until better ends replace them.
    """
    best = np.flatnonzero(fronts(members) == 0)
    distance = crowding_distance(members.f[best], np.zeros(len(best), np.int64))
    count = np.count_nonzero(np.isinf(distance)) + members.f.shape[1]
    return best[np.argsort(-distance, kind="stable")[:count]]


def furthest(x: Floats, options: Floats) -> Floats:
    """Line 10: for each row of `x`, the furthest of its own options, (n, k, d)."""
    distances = np.linalg.norm(options - x[:, None], axis=2)
    return np.asarray(options[np.arange(len(x)), distances.argmax(axis=1)])


def toward(x: Floats, pivot: Floats, reach: Floats) -> Floats:
    """Lines 12 and 13. The printed sign moves away from the pivot; the prose means toward it."""
    child = x + reach * (pivot - x)
    return np.where((child < 0) | (child > 1), pivot, child)
