"""The search for the ends of the Pareto front.

It is Algorithm 1 of Talukder, Deb and Rahnamayan, "The Effect of Extreme Solutions Injection in
Opposition-based Evolutionary Multi-objective Optimization", with a compass search as the solver.
"""

import numpy as np

from obverse_server.algorithms.interface import Problem
from obverse_server.algorithms.papers.compass import CompassSearch
from obverse_server.algorithms.points import Floats, Population
from obverse_server.algorithms.state import Stateful

_AUGMENTATION = 1e-4
_NEGLIGIBLE = 1e-3
"""Of an objective's scale."""


def achievement(f: Floats, reference: Floats, objective: int) -> Floats:
    """The augmented achievement scalarizing function of section 4.1."""
    weights = np.full(f.shape[1], 0.1 / (f.shape[1] - 1))
    weights[objective] = 0.9
    excess = weights * (f - reference)
    return np.asarray(excess.max(axis=1) + _AUGMENTATION * excess.sum(axis=1))


class ExtremeSearch(Stateful):
    """Two stages for each objective: minimize it, then improve the others at no cost to it."""

    saved = ("compass", "stage", "spent", "awaited", "answers", "starts", "scale", "reference")

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.compass = CompassSearch(problem, rng)
        self.stages = 2 * problem.objectives
        self.stage = 0
        self.spent = 0
        """In this stage."""
        self.awaited = 0
        self.answers = self.compass.centre
        self.starts = self.compass.centre
        """The first population's best in each objective. From one extreme, others are far."""
        self.scale = np.empty(0)
        """Each objective's interquartile range at the start, so that units do not matter."""
        self.reference = np.zeros(problem.objectives)

    @property
    def ready(self) -> bool:
        """Whether it has stages left, and no results to wait for."""
        return self.stage < self.stages and not self.awaited

    @property
    def best(self) -> Population:
        """The best point of the stage so far."""
        return self.compass.centre

    def propose(self, members: Population, allowance: int, most: int) -> Floats:
        """Up to `most` points, or none if the stage ends here. All stages share `allowance`."""
        if not self.spent:
            self._begin_stage(members[~members.failed])
        most = min(most, allowance // self.stages - self.spent)
        points = self.compass.propose(most) if most >= 2 else members.x[:0]
        self.awaited = len(points)
        self.spent += len(points)
        if not self.awaited:
            self.stage, self.spent = self.stage + 1, 0
        return points

    def learn(self, results: Population) -> None:
        """Takes any part of the results that it waits for."""
        self.answers += results
        if len(self.answers) < self.awaited:
            return
        negligible = _NEGLIGIBLE * self.scale
        if not self._scalarizing:
            negligible[np.arange(len(negligible)) != self._objective] = np.inf
        self.compass.learn(self.answers, self._merit, negligible)
        self.answers, self.awaited = self.answers[:0], 0

    @property
    def _objective(self) -> int:
        return self.stage // 2

    @property
    def _scalarizing(self) -> bool:
        return self.stage % 2 == 1

    def _begin_stage(self, members: Population) -> None:
        if self.stage == 0:
            ranges = np.subtract(*np.quantile(members.f, [0.75, 0.25], axis=0))
            self.scale = np.where(ranges > 0, ranges, 1)
            self.starts = members[[np.lexsort((f, members.violation))[0] for f in members.f.T]]
        if self._scalarizing:
            self.reference = self.best.f[0]
            self.compass.begin(self.best)
        else:
            self.compass.begin(self.starts[[self._objective]])

    def _merit(self, points: Population) -> Floats:
        if self._scalarizing:
            return achievement(points.f / self.scale, self.reference / self.scale, self._objective)
        return points.f[:, self._objective]
