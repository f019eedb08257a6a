"""One run, from a start to a standstill: samples and opposites, guided by a model of the results.

The more the model is trusted, the fewer results a generation waits for, and the more of it is made
of points that only the model has judged. With no trust, this is an evolution strategy. Trust
by rank agreement is from Hansen, "A Global Surrogate Assisted CMA-ES". Opposites are the mirrored
samples of Auger, Brockhoff and Hansen, "Mirrored Sampling in Evolution Strategies With Weighted
Recombination", and as there it is poor results that get one.
"""

from dataclasses import replace

import numpy as np

from obverse_server.algorithms.auto.descent import Descent
from obverse_server.algorithms.auto.designs import distinct, unseen
from obverse_server.algorithms.auto.ledger import Ledger
from obverse_server.algorithms.auto.model import Model
from obverse_server.algorithms.auto.progress import WINDOW, Progress, beats, best_of
from obverse_server.algorithms.auto.sampler import Sampler
from obverse_server.algorithms.auto.settings import MANY_VARIABLES, Parts
from obverse_server.algorithms.interface import Budget, Problem
from obverse_server.algorithms.points import Bools, Candidates, Floats, Population
from obverse_server.algorithms.ranking import best_first
from obverse_server.algorithms.state import Stateful

_FEWEST_NEEDED, _IMAGINED = 2, 6
"""Tuned: with full trust, the results that a generation waits for, and its imagined populations."""
_DOUBT, _CLOSING = 0.3, 0.1
"""Tuned: by how much failed steps lower the trust, and narrow the samples."""
_STALE = 5
"""Tuned: so many points in flight weigh as one result, in a generation's length and in its pace."""
_AHEAD, _POOL = 0.35, 3
"""Tuned: the share of a generation proposed on one fit, and the least samples for each chosen."""
_CONFORMING = 0.45
"""Tuned: with full trust, how fast the samples take the shape of the model's curvature."""
_WIDEN, _RETREAT = 1.5, 0.7
"""Tuned: sigma's factor while nothing has worked, and while the run closes in on one result."""
_PATIENCE, _PATIENCE_EACH, _STANDSTILLS = 20, 8, 5
"""Tuned: idle results before a run ends, more for each variable and member, and idle steps."""
_SURPLUS, _SPARE, _FEWEST_SPARE, _LATEST = 1.5, 10, 3, 3
"""Tuned: the model's results for each term of a quadratic, and beyond; the fewest beyond one for
each variable; and one in so many is kept for being new."""
_UNOPPOSED, _RECENT = 8, 30
"""Tuned: the latest results that may get an opposite, and that a step may start from."""
_MOST_MODELLED, _MOST_IMAGINED, _MOST_SCREENED, COLLAPSED = 300, 400, 1_000, 1e-13
"""Limit: the points of one fit, one generation and one screening; and the least sigma."""


class Run(Stateful):
    saved = (
        "sampler",
        "descent",
        "progress",
        "population",
        "nearby",
        "generation",
        "unopposed",
        "held",
    )

    def __init__(self, sampler: Sampler, population: int, parts: Parts) -> None:
        self.sampler, self.population, self.parts = sampler, population, parts
        self.problem: Problem = sampler.problem
        d = self.problem.dimension
        empty = Population.empty(d, 1, self.problem.constraints)
        self.descent, self.progress = Descent(), Progress(empty)
        self.nearby = empty
        """The results that the model is fitted to, oldest first."""
        self.generation = empty
        """The results that the sampler has yet to learn from, as they were drawn."""
        self.unopposed = empty
        """The latest results whose opposites have not been simulated, as they were drawn."""
        self.held = empty
        """An adopted design that no sample has beaten. The run stays: its basin may be narrow."""
        self._modelled = parts.model and d <= MANY_VARIABLES
        quadratic_terms = (d + 1) * (d + 2) // 2
        self._capacity = min(int(_SURPLUS * quadratic_terms) + _SPARE, _MOST_MODELLED)

    def propose(self, count: int, ledger: Ledger, budget: Budget) -> Candidates:
        model = self._model()
        # A model can rank a wide range of results well, and still be wrong about the best.
        trust = model.trust * (1 - _DOUBT * self.descent.doubt) if model else 0
        others = ledger.in_flight + count - 1
        size = max(self.population, others + 1)
        needed = round(max(size * (_FEWEST_NEEDED / self.population) ** trust, others / _STALE))
        if len(self.generation) >= needed:
            # The points in flight were drawn before this change, and will ask for it again.
            self._learn(model, trust, size, pace=1 / (1 + others / _STALE / needed))
        if model is None:
            return self._pairs(count)

        count = max(count, min(int(_AHEAD * needed), self.population))
        seen = np.vstack([self.nearby.x, ledger.out.x])
        step = self._step(model, seen) if self.descent.due(count, others) else None
        if step and count == 1:
            return step
        # Hard screening bunches the points that the model is fitted to, unless many are in flight.
        samples = self._screened(model, count - bool(step), _POOL + trust * (1 + others), seen)
        return step + samples if step else samples

    def record(self, results: Population, sent: Candidates) -> Bools:
        """Learns its own results. Returns which are in the better half of the latest."""
        for row in np.flatnonzero(sent.origin == "model").tolist():
            result = results[[row]]
            improved = beats(result, self._incumbent())
            self.descent.judge(result, improved)
            if improved:
                self.sampler.gaussian.approach(self.sampler.ordered(result.x[0]))
        samples = results[sent.origin != "model"]
        if self.held and samples and beats(best_of(samples), self.held):
            self.held = self.held[:0]
        survived = self._rank(results)
        drawn = replace(results, x=sent.x)
        self.generation += drawn
        if self._modelled:
            self.unopposed = (self.unopposed + drawn[sent.origin != "opposite"])[-_UNOPPOSED:]
            self._remember(self.nearby + results)
        return survived

    def _rank(self, results: Population) -> Bools:
        rivals = results + self.progress.latest
        places = np.argsort(best_first(rivals))[: len(results)]
        self.progress.record(results)
        return np.asarray((places < len(rivals) / 2) & ~results.failed)

    def adopt(self, results: Population) -> None:
        """Shows results to the model. They are not samples, so the sampler learns nothing."""
        leader = best_of(results)
        rest = results[best_first(results)[1 : self._capacity][::-1]]
        if beats(leader, self.progress.best):
            self.progress.record(leader)
            self.held = leader[~leader.failed]
            known = rest + self.nearby + leader
        else:
            known = rest + leader + self.nearby
        if self._modelled:
            self._remember(known)

    def over(self, champion: Population) -> bool:
        patience = _PATIENCE + _PATIENCE_EACH * (self.problem.dimension + self.population)
        collapsed = self.sampler.gaussian.spread.max() < COLLAPSED
        return (
            bool(collapsed)
            or self.descent.standstills > _STANDSTILLS
            or self.progress.over(patience, champion)
        )

    def _incumbent(self) -> Population:
        """Where steps start: a recent result, not one that the run has left behind."""
        return self.progress.best if self.held else best_of(self.nearby[-_RECENT:])

    def _model(self) -> Model | None:
        if np.count_nonzero(~self.nearby.failed) < self.problem.dimension + _FEWEST_SPARE:
            return None
        gaussian = self.sampler.gaussian
        return Model(self.problem, self.nearby, gaussian.mean, gaussian.metric())

    def _remember(self, results: Population) -> None:
        """Keeps the latest results, and of the others the nearest."""
        if self.problem.levels.any() and not self.problem.noisy:
            results = distinct(self.problem, results)
        if len(results) > self._capacity:
            distances = self.sampler.gaussian.distances(self.sampler.ordered(results.x))
            distances[-max(WINDOW, self._capacity // _LATEST) :] = 0
            results = results[np.sort(np.argsort(distances, kind="stable")[: self._capacity])]
        self.nearby = results

    def _learn(self, model: Model | None, trust: float, size: int, pace: float) -> None:
        sampler, members = self.sampler, self.generation
        self.generation = members[:0]
        if model and trust:
            imagined = size - len(members) + _IMAGINED * self.population * trust**2
            members += model.predict(self._pairs(int(np.clip(imagined, 2, _MOST_IMAGINED))).x)
        if members.failed.all():
            self._retreat()
            return
        sampler.learn(members.x[best_first(members)], 0 if self.held else pace)
        # Beside a constraint, the objective's curvature is not the shape of the good region.
        if model and trust and not model.constrained:
            centre = np.clip(sampler.gaussian.mean, 0, 1)
            slope, curvature = model.slopes(centre)[:, 0], model.curvature(centre)
            sampler.gaussian.conform(slope, curvature, rate=_CONFORMING * trust)
        # A trusted model whose steps fail needs results from closer in.
        sampler.gaussian.widen(np.exp(-_CLOSING * trust * self.descent.doubt))
        if self.held:
            self._retreat()
        sampler.keep_in_reach()

    def _retreat(self) -> None:
        """Closes in on the best point, or looks wider if nothing has worked yet."""
        gaussian, best = self.sampler.gaussian, self.progress.best
        if best.failed[0]:
            gaussian.widen(_WIDEN)
        else:
            gaussian.mean = best.x[0]
            gaussian.widen(_RETREAT)

    def _pairs(self, count: int) -> Candidates:
        """At least `count` points: samples, and then their opposites."""
        origin = "offspring" if len(self.progress.best) else "initial"
        half = (count + 1) // 2
        if not self.parts.opposites:
            return Candidates.of(self.sampler.draw(2 * half), origin)
        x = self.sampler.draw(half)
        opposites = Candidates.of(
            self.sampler.opposites(x), "opposite", opposite_of_row=np.arange(half)
        )
        return Candidates.of(x, origin) + opposites

    def _screened(self, model: Model, count: int, pool: float, seen: Floats) -> Candidates:
        """The most promising new designs among samples and the opposites of poor results.

        `pool` is the number of samples drawn for each one chosen.
        """
        samples = self.sampler.draw(max(count, min(round(count * pool), _MOST_SCREENED)))
        poor = self.unopposed[best_first(self.unopposed)[::-1][: len(samples)]]
        if self.parts.opposites:
            more = Candidates.of(self.sampler.opposites(poor.x), "opposite", opposite_of=poor.trial)
        else:
            more = Candidates.of(self.sampler.draw(len(poor)), "offspring")
        rivals = Candidates.of(samples, "offspring") + more
        rivals = rivals[best_first(model.predict(rivals.x))]
        chosen = rivals[np.argsort(~unseen(self.problem, rivals.x, seen), kind="stable")[:count]]
        opposed = (self.unopposed.trial[:, None] == chosen.opposite_of).any(axis=1)
        self.unopposed = self.unopposed[~opposed]
        return chosen

    def _step(self, model: Model, seen: Floats) -> Candidates | None:
        start = self._incumbent().x[0]
        x = self.descent.step(model, start, self.sampler.gaussian.axes(), self.sampler.rng)
        if unseen(self.problem, x, seen)[0]:
            return Candidates.of(x, "model")
        self.descent.back_off()
        return None
