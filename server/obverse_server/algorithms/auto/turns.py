"""`auto` for one objective: a trust region and an evolution strategy take turns.

The trust region goes first, since it needs the fewest simulations to descend. The evolution
strategy sees past small hills, steps and noise, and has work for any number of workers.
"""

from dataclasses import replace

import numpy as np

from obverse_server.algorithms.auto.choices import Choices
from obverse_server.algorithms.auto.local import exact
from obverse_server.algorithms.auto.local.differences import DifferenceRegion
from obverse_server.algorithms.auto.local.known import Known
from obverse_server.algorithms.auto.local.regression import RegressionRegion
from obverse_server.algorithms.auto.progress import beats, best_of
from obverse_server.algorithms.auto.restarts import Restarts, anywhere
from obverse_server.algorithms.auto.settings import EVERY_PART, AutoSettings, Parts
from obverse_server.algorithms.interface import Algorithm, Budget, Jump, Problem
from obverse_server.algorithms.points import NO_ROW, NO_TAG, Candidates, Floats, Population
from obverse_server.algorithms.ranking import best_first
from obverse_server.algorithms.state import Snapshot

_PLAIN_TURN, _CROWDED, _TURN = 10, 0.5, 40
"""Tuned: a descent's most results for each variable. With a lone objective it has few, fewer
if workers outnumber its points, and no other turn unless it has converged by then."""
_REST, _CHOICE_REST, _STEPPED_REST, _PLAIN_REST, _BACK_OFF = 0.1, 0.3, 1.5, 4.0, 1.5
"""Tuned: the samples between descents, for each result of the last: as a rule, while choices await
a descent, with stepped variables, and with a lone objective. A descent in vain multiplies them."""
_KINK_REST = 1.0
"""Tuned: the same after a descent that gained, and ended at a kink. Samples can follow one."""
_GAIN, _LESS_VIOLATION, _ELSEWHERE = 1e-4, 0.99, 0.15
"""Tuned: what counts as a gain, in the objective or the violation, and as another basin."""
_REGRESSED, _MOST_VARIABLES, _MOST_SLOPES = 60, 1_000, 1_000_000
"""Limit: the most variables for regression, and for differences; and of those times constraints."""
_KEPT, _KEPT_VALUES, _SOON, _LEARNED = 1_000, 200_000, 100, 100
"""Limit: the results kept for a descent that is due so soon, and those of one import."""


class Turns(Algorithm):
    """The trust region's tags lie below NO_TAG, and those of the evolution strategy above."""

    saved = (
        *("restarts", "region", "choices", "champion", "earlier", "last"),
        *("turns", "rest", "idle", "descending"),
    )

    def __init__(
        self,
        problem: Problem,
        settings: AutoSettings,
        rng: np.random.Generator,
        parts: Parts = EVERY_PART,
    ) -> None:
        self.problem, self.settings, self.rng = problem, settings, rng
        d, ordered = problem.dimension, int((~problem.unordered).sum())
        small = d <= _MOST_VARIABLES and d * problem.constraints <= _MOST_SLOPES
        self._descends = parts.model and ordered > 0 and small and not problem.noisy
        self._many = d > _REGRESSED
        told = problem.constraints or problem.least_squares or problem.rules
        self._plain = not (told or self._many)
        self.restarts, self.choices = Restarts(problem, settings, rng, parts), Choices(problem, rng)
        kind = DifferenceRegion if self._many else RegressionRegion
        self.region = kind(problem, rng, parts.opposites)
        self.champion = self.last = Population.empty(d, 1, problem.constraints)
        """The best result of all, and that at the last change of turn."""
        self.earlier = Known.empty(problem)
        """Results for the next descent to start from."""
        self.turns, self.idle, self.rest, self.descending = 0, 0, 0.0, False
        """The descents so far, the latest that gained nothing, and the samples before the next."""

    @property
    def wants_residuals(self) -> bool:
        return self.problem.least_squares and self._descends

    def restore(self, snapshot: Snapshot) -> None:
        if "turns" in snapshot:
            super().restore(snapshot)
        else:  # Format 1 has the evolution strategy alone.
            self.restarts.restore(snapshot)
            self._note(self.restarts.run.nearby + self.restarts.champion)

    def ask(self, count: int, budget: Budget) -> Candidates:
        wanted = self.settings.batch(count)
        batch = self._next(wanted, budget)
        while self.settings.mode == "generational" and len(batch) < wanted:
            more = self._next(wanted - len(batch), budget)
            rows = np.where(more.opposite_of_row < 0, NO_ROW, more.opposite_of_row + len(batch))
            batch += replace(more, opposite_of_row=rows)
        return batch

    def _next(self, count: int, budget: Budget) -> Candidates:
        opening = self._descends and (not self.turns or len(self.region.opening))
        if not opening and (x := self.choices.untried_at(self._best_point(), budget)) is not None:
            return Candidates.of(x[None], "initial")
        if batch := self._descend(count):
            return replace(batch, tag=NO_TAG - 1 - batch.tag)
        batch = self.restarts.propose(count, budget)
        self.rest -= 0 if self.descending else len(batch)
        return batch

    def _descend(self, count: int) -> Candidates | None:
        if self._descends and not self.descending and self.rest <= 0:
            self._begin_turn()
        if not self.descending:
            return None
        longest: float = np.inf if self._many else _TURN
        if self._plain:
            longest = _PLAIN_TURN * (_CROWDED if self.restarts.ledger.issued else 1)
        if self.region.spent < longest * (self.problem.dimension + 1) and not self.region.at_kink:
            feasible = self.last and self.last.violation[0] == 0
            batch = self.region.propose(count, self.last.f[0, 0] if feasible else np.inf)
            if not self.region.over:
                return batch
        self._end_turn()
        return None

    # Learning

    def tell(self, results: Population) -> list[Jump]:
        known, plain = Known.of(self.problem, results), _without_residuals(results)
        own, sampled = results.tag < NO_TAG, results.tag > NO_TAG
        if self.descending:
            self.region.record(known, np.where(own, NO_TAG - 1 - results.tag, NO_TAG))
        if (rest := ~sampled & ~(own & self.descending)).any():
            self.restarts.adopt(plain[rest])
        self._note(results, known)
        return self.restarts.tell(plain[sampled]) if sampled.any() else []

    def adopt(self, results: Population) -> None:
        if not results:
            return
        known, plain = Known.of(self.problem, results), _without_residuals(results)
        leader = best_of(plain)
        self.restarts.adopt(plain)
        self.region.learn(known[best_first(plain)[:_LEARNED]])
        heard = self.descending and leader.trial[0] in self.region.known.trial
        if not (leader.failed[0] or heard) and beats(leader, self.champion):
            self.descending, self.region.over, self.rest, self.last = False, True, 0, self.last[:0]
        self._note(results, known)

    def inform(self, results: Population) -> None:
        self._note(results[:0], Known.of(self.problem, results, inside=False))

    def _note(self, results: Population, known: Known | None = None) -> None:
        self.choices.saw(results.x)
        self.champion = best_of(self.champion + _without_residuals(results))
        if self._descends and not self.descending and self.rest <= _SOON:
            earlier = self.earlier.joined(known or Known.of(self.problem, results))
            width = earlier.x.shape[1] + earlier.y.shape[1]
            most = 1 if self._many else min(_KEPT, _KEPT_VALUES // width)
            distances = np.linalg.norm(earlier.x - self._best_point(), axis=1)
            self.earlier = earlier[np.sort(np.argsort(distances, kind="stable")[:most])]

    # Changing turns

    def _begin_turn(self) -> None:
        start, known, new = self._next_start()
        start = (
            exact.designs(self.problem, start[None]) if new else self.problem.snap(start[None])
        )[0]
        self.region.begin(start, known, new)
        self.choices.descend(start)
        self.turns, self.descending, self.earlier = self.turns + 1, True, self.earlier[:0]
        self.last = self.champion if new else self.last[:0]

    def _next_start(self) -> tuple[Floats, Known, bool]:
        """Where to descend from, the results to go by, and whether the point is yet to simulate."""
        best, working = self._best_point(), self.champion and not self.champion.failed[0]
        if not (self.turns or working):  # A baseline is simulated by the study itself.
            return best, self.earlier, self.problem.start is None
        if working and (self._gained() or not self.choices.descended_with(best)):
            return best, self.earlier, False
        if working and (neighbour := self.choices.neighbour(best)) is not None:
            return neighbour, self.earlier[:0], True
        run = self.restarts.run
        found = run.progress.best[~run.progress.best.failed]
        if self.turns % 2 and found and np.linalg.norm(found.x[0] - best) > _ELSEWHERE:
            return found.x[0], self.earlier[np.isin(self.earlier.trial, run.nearby.trial)], True
        return anywhere(self.problem, self.rng), self.earlier[:0], True

    def _end_turn(self) -> None:
        region, problem = self.region, self.problem
        known, stepped = region.known[region.known.inside], problem.levels[~problem.unordered].any()
        if region.over and not problem.levels.any():  # The samples have nothing left to find there.
            self.restarts.champion = self.champion
        else:
            self.restarts.adopt(known.results(problem.constraints) + self.champion)
        self.idle = 0 if self._gained() else self.idle + 1
        share = (_STEPPED_REST if stepped else _REST) * _BACK_OFF**self.idle
        if self.choices.neighbour(self._best_point()) is not None:
            share = _CHOICE_REST
        elif region.at_kink and not self.idle:
            share = _KINK_REST
        elif self._plain:
            share = _PLAIN_REST * _BACK_OFF**self.idle if region.over and not stepped else np.inf
        self.rest = share * max(region.spent, problem.dimension + 1)
        self.descending, self.last, self.earlier = False, self.champion, known[:0]
        region.over, region.known = True, known[:0]
        self._note(self.champion[:0], known)

    def _best_point(self) -> Floats:
        if self.champion and not self.champion.failed[0]:
            return np.asarray(self.champion.x[0])
        return self.problem.centre

    def _gained(self) -> bool:
        """Whether the best result is clearly better than it was at the last change of turn."""
        now, then = self.champion, self.last
        if not then:
            return True
        if then.violation[0] > 0:
            return bool(now.violation[0] < _LESS_VIOLATION * then.violation[0])
        return bool(now.f[0, 0] < then.f[0, 0] - _GAIN * abs(then.f[0, 0]))


def _without_residuals(results: Population) -> Population:
    return Population(results.x, results.f, results.g, results.trial, results.tag)
