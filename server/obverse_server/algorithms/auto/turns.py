"""`auto` for one objective: a trust region and an evolution strategy take turns, and share results."""

from dataclasses import replace

import numpy as np

from obverse_server.algorithms.auto.choices import Choices
from obverse_server.algorithms.auto.local import exact
from obverse_server.algorithms.auto.local.differences import DifferenceRegion
from obverse_server.algorithms.auto.local.known import Known
from obverse_server.algorithms.auto.local.regression import RegressionRegion
from obverse_server.algorithms.auto.progress import beats, best_of
from obverse_server.algorithms.auto.restarts import Restarts
from obverse_server.algorithms.auto.settings import EVERY_PART, AutoSettings, Parts
from obverse_server.algorithms.interface import Algorithm, Budget, Jump, Problem
from obverse_server.algorithms.points import NO_TAG, Candidates, Floats, Population
from obverse_server.algorithms.ranking import best_first
from obverse_server.algorithms.state import Snapshot

_REGRESSED, _MOST_VARIABLES, _MOST_SLOPES = 60, 1_000, 1_000_000
_TURN, _LONG_TURN = 10, 40
_REST, _PLAIN_REST, _CHOICE_REST = 0.5, 1000.0, 0.3
_BACK_OFF = 2.0
_KEPT_VALUES = 200_000
_KEPT = 1000
_HAND = "adopt"
_INDEP = True
_APART = 0.15
_HS = 0.2


class Turns(Algorithm):
    saved = (
        "restarts",
        "region",
        "choices",
        "champion",
        "earlier",
        "last",
        "turns",
        "rest",
        "share",
        "descending",
    )

    def __init__(
        self,
        problem: Problem,
        settings: AutoSettings,
        rng: np.random.Generator,
        parts: Parts = EVERY_PART,
    ) -> None:
        self.problem, self.settings, self.rng = problem, settings, rng
        self.restarts, self.choices = Restarts(problem, settings, rng, parts), Choices(problem, rng)
        d, ordered = problem.dimension, int((~problem.unordered).sum())
        self._many = ordered > _REGRESSED
        kind = DifferenceRegion if self._many else RegressionRegion
        self.region = kind(problem, rng, parts.opposites)
        small = d <= _MOST_VARIABLES and d * problem.constraints <= _MOST_SLOPES
        self._local = parts.model and ordered > 0 and small and not problem.noisy
        self._plain = not (
            problem.constraints or problem.least_squares or problem.rules or self._many
        )
        self.champion = self.last = Population.empty(d, 1, problem.constraints)
        self.earlier = Known.empty(problem)
        self.turns, self.rest, self.share, self.descending = 0, 0.0, 1.0, False

    @property
    def wants_residuals(self) -> bool:
        return self.problem.least_squares and self._local

    def restore(self, snapshot: Snapshot) -> None:
        if "run" in snapshot:  # Format 1 has the evolution strategy alone.
            self.restarts.restore(snapshot)
            self.champion = self.restarts.champion
            self.earlier = Known.of(self.problem, self.restarts.run.nearby + self.champion)
            self.choices.saw(self.earlier.x)
        else:
            super().restore(snapshot)

    def ask(self, count: int, budget: Budget) -> Candidates:
        wanted = self.settings.batch(count)
        batch = self._next(wanted, budget)
        while self.settings.mode == "generational" and len(batch) < wanted:
            more = self._next(wanted - len(batch), budget)
            rows = np.where(more.opposite_of_row < 0, -1, more.opposite_of_row + len(batch))
            batch += replace(more, opposite_of_row=rows)
        return batch

    def _next(self, count: int, budget: Budget) -> Candidates:
        if self.turns and not len(self.region.opening) or not self._local:
            if (x := self.choices.untried_at(self._best_point(), budget)) is not None:
                return Candidates.of(x[None], "initial")
        for _ in range(2):
            if self._local and not self.descending and self.rest <= 0:
                self._begin_turn()
            if not self.descending:
                break
            longest = (_TURN if self._plain else _LONG_TURN) * (self.problem.dimension + 1)
            if self.region.spent < longest or self._many:
                if batch := self.region.propose(count, self._rival()):
                    return replace(batch, tag=NO_TAG - 1 - batch.tag)
                if not self.region.over:
                    break
            self._end_turn()
        batch = self.restarts.propose(count, budget)
        self.rest -= len(batch) * (not self.descending)
        return batch

    def tell(self, results: Population) -> list[Jump]:
        known, plain = Known.of(self.problem, results), _plain(results)
        local, jumps = results.tag < NO_TAG, []
        if (sampled := results.tag > NO_TAG).any():
            jumps = self.restarts.tell(plain[sampled])
        if local.any():
            self.region.record(known[local], NO_TAG - 1 - results.tag[local])
        if (late := (results.tag == NO_TAG) | (local & ~np.bool_(self.descending))).any():
            self.restarts.adopt(plain[late])
        self.region.learn(known[~local])
        self._note(plain, known)
        return jumps

    def adopt(self, results: Population) -> None:
        if not len(results):
            return
        known, plain = Known.of(self.problem, results), _plain(results)
        leader = best_of(plain)
        if not leader.failed[0] and beats(leader, self.champion) and not self.descending:
            self.rest, self.last = 0, self.last[:0]
        self.restarts.adopt(plain)
        self.region.learn(known[best_first(plain)[: _KEPT // 10]])
        self._note(plain, known)

    def inform(self, results: Population) -> None:
        self._note(_plain(results)[:0], Known.of(self.problem, results, inside=False))

    def _note(self, results: Population, known: Known) -> None:
        self.choices.saw(results.x)
        self.champion = best_of(self.champion + results)
        if self._local and not self.descending:
            earlier = self.earlier.joined(known)
            most = (
                1
                if self._many
                else min(_KEPT, _KEPT_VALUES // (earlier.y.shape[1] + earlier.x.shape[1]))
            )
            if len(earlier) > most:
                distances = np.linalg.norm(earlier.x - self._best_point(), axis=1)
                earlier = earlier[np.sort(np.argsort(distances, kind="stable")[:most])]
            self.earlier = earlier

    def _best_point(self) -> Floats:
        if len(self.champion) and not self.champion.failed[0]:
            return self.champion.x[0]
        return (
            np.full(self.problem.dimension, 0.5)
            if self.problem.start is None
            else self.problem.start
        )

    def _rival(self) -> float:
        feasible = len(self.last) and self.last.violation[0] == 0
        return float(self.last.f[0, 0]) if feasible else np.inf

    def _begin_turn(self) -> None:
        problem, start, known, new = self.problem, self._best_point(), self.earlier, False
        working = len(self.champion) and not self.champion.failed[0]
        if not self.turns and not working:
            new = problem.start is None
        elif not (working and self._gained()):
            known, new = known[:0], True
            if (neighbour := self.choices.neighbour(start)) is not None and working:
                start = neighbour
            elif (
                len(own := self.restarts.run.progress.best)
                and not own.failed[0]
                and self.turns % 2
                and np.linalg.norm(own.x[0] - start) > _APART
            ):
                start, known = (
                    own.x[0],
                    self.earlier[np.isin(self.earlier.trial, self.restarts.run.nearby.trial)],
                )
            else:
                start = self.rng.uniform(0.1, 0.9, problem.dimension)
        start = exact.designs(problem, start[None])[0] if new else problem.snap(start[None])[0]
        self.region.begin(start, known, new)
        self.choices.descend(start)
        self.choices.saw(start)
        self.turns, self.descending, self.earlier = self.turns + 1, True, self.earlier[:0]
        self.last = self.champion if new else self.last[:0]

    def _gained(self) -> bool:
        """Whether the best result is clearly better than it was at the last change of turn."""
        if not len(self.last) or self.last.failed[0]:
            return True
        now, then = self.champion, self.last
        if then.violation[0] > 0:
            return bool(now.violation[0] < 0.99 * then.violation[0])
        return bool(now.f[0, 0] < then.f[0, 0] - 1e-4 * abs(then.f[0, 0]))

    def _end_turn(self) -> None:
        region, self.descending = self.region, False
        converged, region.over = region.over, True
        known = region.known[region.known.inside]
        results = known.results(self.problem.constraints) + self.champion
        if converged and not self.problem.levels.any() and _INDEP:
            self.restarts.champion = self.champion
        elif _HAND == "adopt" or self.turns > 1:
            self.restarts.adopt(results)
        else:
            self.restarts.begin_at(results, _HS)
        self.share = 1.0 if self._gained() else _BACK_OFF * self.share
        rest = _PLAIN_REST if self._plain else _REST
        if self.choices.neighbour(self._best_point()) is not None:
            rest, self.share = _CHOICE_REST, 1.0
        self.rest = rest * self.share * max(region.spent, self.problem.dimension + 1)
        self.last, self.earlier = self.champion, known[:0] if self._many else known
        region.known = region.known[:0]


def _plain(results: Population) -> Population:
    return Population(results.x, results.f, results.g, results.trial, results.tag)
