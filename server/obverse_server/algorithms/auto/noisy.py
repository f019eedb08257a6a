"""A run for a noisy simulator, on a response surface.

The idea is from Box and Wilson, "On the Experimental Attainment of Optimum Conditions".
No single result is believed. Each generation is the centre, and pairs of opposites about it. A
smooth model of the results nearby then moves the centre, and the samples are kept just so far apart
that the outputs differ by more than their noise.
"""

import numpy as np

from obverse_server.algorithms.auto.ledger import Ledger
from obverse_server.algorithms.auto.model import Model
from obverse_server.algorithms.auto.run import COLLAPSED, Run
from obverse_server.algorithms.auto.subproblem import Subproblem
from obverse_server.algorithms.interface import Budget
from obverse_server.algorithms.points import Bools, Candidates, Population
from obverse_server.algorithms.ranking import best_first

_SIGNAL = 0.8
"""Tuned: the deviation of the true outputs among the samples, in deviations of the noise."""
_SHRINK, _GROW, _GENTLY, _TRAVEL = 0.8, 1.15, 0.25, 0.8
"""Tuned: sigma's factors, the power by which it follows, and the move that stops it shrinking."""
_REACH, _MOVE, _CONFORMING, _CAUTION = 2.5, 0.7, 0.25, 0.2
"""Tuned: the model's reach in sigmas; the share of the way that the centre and the shape go; and
the margin to each constraint, in the model's errors."""
_FINAL, _FINALISTS, _FAVOURED = 0.04, 2, 4
"""Tuned: the last share of the budget, which repeats so many designs; the choices inherited."""
_MOST, _LATEST, _IMAGINED = 300, 100, 100
"""Limit: the results that are kept, those kept for being new, and the samples the model judges."""
_SMOOTHINGS = (1e-4, 1e-2, 0.3, 10.0, 300.0)
"""Limit: those that are tried."""


class NoisyRun(Run):
    def propose(self, count: int, ledger: Ledger, budget: Budget) -> Candidates:
        deciding = budget.total - budget.spent <= _FINAL * budget.total
        due = len(self.generation) >= max(self.population, ledger.in_flight // 2)
        if not (due or deciding) or (model := self._smooth_model()) is None:
            if due:
                self._learn(None, 0, self.population, pace=1)
            return self._pairs(count)
        if not due:
            return self._repeats(model, count)
        self._follow(model)
        centre = Candidates.of(self.sampler.centre()[None], "model")
        return centre if count == 1 else self._pairs(count - 1) + centre

    def record(self, results: Population, sent: Candidates) -> Bools:
        survived = self._rank(results)
        self.generation += results
        self._remember(self.nearby + results)
        return survived

    def adopt(self, results: Population) -> None:
        self._remember(self.nearby + results)

    def over(self, champion: Population) -> bool:
        return bool(self.sampler.gaussian.spread.max() < COLLAPSED)

    def _remember(self, results: Population) -> None:
        distances = self.sampler.gaussian.distances(self.sampler.ordered(results.x))
        distances[-_LATEST:] = 0
        self.nearby = results[np.sort(np.argsort(distances, kind="stable")[:_MOST])]

    def _smooth_model(self) -> Model | None:
        """Of the results within reach, and as smooth as predicts them best."""
        gaussian, known = self.sampler.gaussian, self.nearby
        if np.count_nonzero(~known.failed) < 2 * self.problem.dimension + 2:
            return None
        distances = gaussian.distances(self.sampler.ordered(known.x))
        worked = np.sort(distances[~known.failed])
        known = known[distances <= max(_REACH, worked[: self._capacity][-1])]
        models = [
            Model(self.problem, known, gaussian.mean, gaussian.metric(), s) for s in _SMOOTHINGS
        ]
        return min(models, key=lambda model: model.misfit)

    def _follow(self, model: Model) -> None:
        sampler, gaussian = self.sampler, self.sampler.gaussian
        self.generation = self.generation[:0]
        samples = model.predict(sampler.draw(_IMAGINED))
        if self.problem.unordered.any():
            sampler.favour(samples.x[best_first(samples)[:_FAVOURED]])
        start, axes = sampler.centre(), gaussian.axes() * ~self.problem.unordered
        goal = Subproblem(model, start, axes, _CAUTION).solve()
        if model.predict(goal[None]).failed[0]:
            goal = samples.x[best_first(samples)[0]]
        travel = float(gaussian.distances(sampler.ordered(goal)))
        gaussian.mean = gaussian.mean + _MOVE * (sampler.ordered(goal) - gaussian.mean)
        if not model.constrained:
            gaussian.conform(
                model.slopes(start)[:, 0], model.curvature(start), _CONFORMING * model.trust
            )
        tiny = np.finfo(float).eps
        deciding = np.r_[True, (samples.g[~samples.failed] > 0).any(axis=0)]
        signal = model.scaled(np.clip(samples.x, 0, 1)).std(axis=0) / (model.noise + tiny)
        ratio = _SIGNAL / (signal[deciding].min() + tiny)
        gaussian.widen(
            np.clip(ratio**_GENTLY, max(_SHRINK, min(travel / _TRAVEL, 1) ** _GENTLY), _GROW)
        )
        sampler.keep_in_reach()

    def _repeats(self, model: Model, count: int) -> Candidates:
        """The designs that the model puts first, so that the best is one that was seen to hold."""
        designs = np.unique(self.problem.snap(self.nearby.x), axis=0)
        finalists = designs[best_first(model.predict(designs))[:_FINALISTS]]
        return Candidates.of(
            finalists[np.arange(max(count, _FINALISTS)) % len(finalists)], "repeat"
        )
