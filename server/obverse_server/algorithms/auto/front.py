"""`auto` for several objectives: of many offspring and opposites, simulate the most promising.

The most promising is the one that the model puts furthest ahead of the front, counting what it
expects of the points that are still being simulated. The lead is the maximin fitness of Balling,
"The Maximin Fitness Function; Multi-objective City and Regional Planning".
"""

import numpy as np

from obverse_server.algorithms.auto.breeding import breed, downhill, leaps
from obverse_server.algorithms.auto.choices import Choices
from obverse_server.algorithms.auto.designs import distinct, unseen
from obverse_server.algorithms.auto.ledger import Ledger
from obverse_server.algorithms.auto.model import Model
from obverse_server.algorithms.auto.settings import MANY_VARIABLES, AutoSettings
from obverse_server.algorithms.discrete import other_choices
from obverse_server.algorithms.interface import Algorithm, Budget, Jump, Problem
from obverse_server.algorithms.pareto import crowded_order, fronts
from obverse_server.algorithms.points import Candidates, Floats, Ints, Population
from obverse_server.algorithms.ranking import unbeaten
from obverse_server.algorithms.state import Snapshot

_FEWEST_PARENTS, _MOST_PARENTS, _LATEST = 12, 100, 120
"""Tuned: the size of the elite, and the latest results that the model has beside it."""
_FEWEST_TO_BREED, _INITIAL = 4, (10, 20)
"""Tuned: the results that breeding needs, and the range of the random points that come first."""
_LEAST_BATCH, _POOL = 4, 40
"""Tuned: the points for one fit of the model, and those bred for each one that is simulated."""
_BLIND, _BLIND_IN_DOUBT = 0.15, 0.65
"""Tuned: the share of points that the model has no say in, with full trust in it and with none."""
_GREED, _TRUSTING, _FEW = 0.45, 0.5, 4
"""Tuned: the chance to take the best of all, its rise with trust, and else the best of how many."""
_TRADE, _RECORD, _SPOT, _CAUTION = 0.015, 0.05, 10, 0.5
"""Tuned: how much of every other objective counts in each, so that a tie in one excuses no loss;
the greatest record that is believed; a front's least range, as one in so many of the results'; and
the margin on each output, in the model's errors."""
_MEMORY, _LEAST_INFLUENCE, _SLOPES = 0.8, 0.05, 4
"""Tuned: the share of `influence` that a fit keeps, its floor, and the slopes that it takes."""
_MOST_BRED, _UNMODELLED, _HUGE, _TINY = 400, 20, 1e150, 1e-100
"""Limit: the pool, the latest results if there is no model, and the range of an objective."""


class FrontSearch(Algorithm):
    saved = ("elite", "latest", "influence", "ledger", "choices")

    def __init__(self, problem: Problem, settings: AutoSettings, rng: np.random.Generator) -> None:
        self.problem, self.settings, self.rng = problem, settings, rng
        empty = Population.empty(problem.dimension, problem.objectives, problem.constraints)
        self.elite = empty
        """The front, thinned if it is long and made up with runners-up if it is short."""
        self.latest = empty
        self.influence = np.ones(problem.dimension)
        """How strongly each variable acts on the objectives. The average variable has 1."""
        self.ledger = Ledger(problem.dimension)
        self.choices = Choices(problem, rng)
        self._modelled = problem.dimension <= MANY_VARIABLES

    def restore(self, snapshot: Snapshot) -> None:
        super().restore({"choices": self.choices.snapshot(), **snapshot})  # Format 1 has none.

    def ask(self, count: int, budget: Budget) -> Candidates:
        count = max(self.settings.batch(count), _LEAST_BATCH)
        explored = max(self.ledger.issued, len(self.latest))
        if len(self.elite) < _FEWEST_TO_BREED or explored < np.clip(
            2 * self.problem.dimension, *_INITIAL
        ):
            return self.ledger.issue(self._initial(count))
        self.choices.saw(self.ledger.out.x)
        if (x := self.choices.untried_at(self.elite.x[0], budget)) is not None:
            return self.ledger.issue(Candidates.of(x[None], "initial"))
        return self.ledger.issue(self._offspring(count))

    def tell(self, results: Population) -> list[Jump]:
        sent = self.ledger.settle(results)
        self.adopt(results)
        return self.ledger.tally(sent, np.isin(results.tag, self.elite.tag))

    def adopt(self, results: Population) -> None:
        self.choices.saw(results.x)
        self.latest = (self.latest + results)[-(_LATEST if self._modelled else _UNMODELLED) :]
        rivals = self.elite + results[~results.failed]
        if len(rivals):
            rivals = distinct(self.problem, rivals)
            size = np.clip(np.count_nonzero(fronts(rivals) == 0), _FEWEST_PARENTS, _MOST_PARENTS)
            self.elite = rivals[np.sort(crowded_order(rivals)[:size])]

    def _initial(self, count: int) -> Candidates:
        """Random points and their opposites in the bounds, and once the centre."""
        problem, rows = self.problem, np.arange((count + 1) // 2)
        x = self.rng.random((len(rows), problem.dimension))
        opposites = np.where(problem.unordered, other_choices(problem, x, self.rng), 1 - x)
        pairs = Candidates.of(x, "initial") + Candidates.of(
            opposites, "opposite", opposite_of_row=rows
        )
        centre = Candidates.of(np.full((1, problem.dimension), 0.5), "initial")
        return pairs if self.ledger.issued else pairs + centre

    def _offspring(self, count: int) -> Candidates:
        problem, parents, rng = self.problem, self.elite.x, self.rng
        known = distinct(problem, self.elite + self.latest)
        seen = np.vstack([known.x, self.ledger.out.x])
        model = self._fit(known) if self._modelled else None
        odds = (self.influence + 1) / (self.influence + 1).sum()
        size = max(2 * count, min(_POOL * count, _MOST_BRED) if model else 0)
        pool = breed(problem, parents, self.latest, odds, size, rng)
        if model:
            pool += downhill(model, parents, rng)
        pool = pool[unseen(problem, pool.x, seen)]
        if len(pool) < count:  # Little is left to try near the front.
            return self._initial(count)
        share = np.interp(model.trust if model else 1, [0, 1], [_BLIND_IN_DOUBT, _BLIND])
        blind = leaps(parents, odds, rng.binomial(count, share), rng)
        count -= len(blind)
        return (pool[self._choose(model, pool.x, count)] if model else pool[:count]) + blind

    def _fit(self, known: Population) -> Model:
        """A model that attends to the variables that matter. Its slopes tell the next one which."""
        parents, problem = self.elite.x, self.problem
        metric = np.diag(np.sqrt(self.influence + _LEAST_INFLUENCE))
        model = Model(problem, known, parents.mean(axis=0), metric)
        probes = parents[self.rng.integers(len(parents), size=_SLOPES)]
        squares = sum(model.slopes(x)[:, : problem.objectives] ** 2 for x in probes)
        shares = np.mean(squares / (np.mean(squares, axis=0) + _TINY), axis=1)
        shares = np.where(problem.unordered, 1, shares)
        self.influence = _MEMORY * self.influence + (1 - _MEMORY) * shares
        return model

    def _choose(self, model: Model, x: Floats, count: int) -> Ints:
        """Rows one by one, each feasible if possible and furthest ahead of all before it."""
        expected = model.predict(x, caution=_CAUTION)
        covered = self.elite + model.predict(self.ledger.out.x[-_MOST_PARENTS:])
        front = covered.f[unbeaten(covered.f, covered.violation)]
        f, front = np.split(self._scaled(np.vstack([expected.f, front])), [len(x)])
        leads = _leads(f, front)
        rows, taken = np.zeros(count, np.int64), np.zeros(len(x), bool)
        for place in range(count):
            # The best of many is most often the model's worst error, so doubt picks among a few.
            few = self.rng.random() > _GREED + _TRUSTING * model.trust
            barred = self.rng.random(len(x)) > (_FEW / len(x) if few else 1)
            row = rows[place] = np.lexsort((-leads, expected.violation, barred, taken))[0]
            taken[row] = True
            leads = np.minimum(leads, _leads(f, f[[row]]))
        return rows

    def _scaled(self, f: Floats) -> Floats:
        """Objectives in the front's range. A record by far is not believed."""
        f, elite, latest = (
            np.clip(each, -_HUGE, _HUGE) for each in (f, self.elite.f, self.latest.f)
        )
        low = elite.min(axis=0)
        tried = np.vstack([elite, latest[~self.latest.failed]])
        # A front that is still one spot has no range to speak of.
        unit = np.maximum(np.ptp(elite, axis=0), np.median(np.abs(tried - low), axis=0) / _SPOT)
        scaled = np.maximum((f - low) / (unit + _TINY), -_RECORD)
        return np.asarray(scaled + _TRADE * scaled.sum(axis=1, keepdims=True))


def _leads(f: Floats, front: Floats) -> Floats:
    """How much worse each row could be in every objective before a row of `front` dominates it."""
    return np.asarray((front[None] - f[:, None]).max(axis=2).min(axis=1))
