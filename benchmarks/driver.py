"""Runs any algorithm of the catalog on a numpy function, as a server would but without one.

Every point is evaluated, as in a study with `noisy = true`: none is answered from the record.
"""

import heapq
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from obverse.spec import AlgorithmSpec
from obverse_server.algorithms import catalog
from obverse_server.algorithms.interface import Algorithm, Budget, Jump, Problem
from obverse_server.algorithms.points import Candidates, Fitted, Floats, Population
from obverse_server.study.blas import one_thread

Function = Callable[[Floats], Floats]
"""From points in the unit cube, (n, d), to a row for each: the objectives, then the constraints.

In a least-squares problem, any further columns are the residuals.
One value a point may be a vector, (n,). A row with NaN or infinity is a failed simulation.
"""


@dataclass
class Clock:
    """Simulated time. Evaluations all take 1 unless `duration` says otherwise."""

    duration: Callable[[], float] = lambda: 1.0
    now: float = 0.0
    spans: list[tuple[float, float]] = field(default_factory=list)
    """When each evaluation began and ended, in the order of their beginning."""

    def begin(self) -> float:
        """Begins an evaluation now, and returns when it ends."""
        self.spans.append((self.now, self.now + self.duration()))
        return self.spans[-1][1]


@dataclass
class Run:
    """One search. `results` and `on_workers` yield as it goes: stop at a target by leaving."""

    algorithm: Algorithm
    problem: Problem
    function: Function
    budget: int
    steady: bool
    spent: int = 0
    jumps: list[Jump] = field(default_factory=list)
    asked: Candidates | None = None
    """The latest batch."""

    @classmethod
    def of(
        cls, spec: AlgorithmSpec, problem: Problem, function: Function, budget: int, seed: int
    ) -> "Run":
        resolved = catalog.resolve(spec, problem, budget)
        algorithm = catalog.build(resolved, problem, np.random.default_rng(seed))
        return cls(algorithm, problem, function, budget, resolved.settings["mode"] == "steady")

    def results(self, in_flight: int = 1) -> Iterator[Population]:
        """Whole generations, or in steady mode single results with `in_flight` out at a time."""
        return self.on_workers(in_flight, Clock()) if self.steady else self._generations()

    def history(self, in_flight: int = 1) -> Population:
        """Every result of the whole budget, in the order in which they came."""
        return joined(list(self.results(in_flight)))

    def on_workers(self, workers: int, clock: Clock) -> Iterator[Population]:
        """Single results as `workers` finish them. In generational mode they wait for the last."""
        held: deque[Population] = deque()
        running: list[tuple[float, int, Population]] = []
        generation = None
        while True:
            while len(running) < workers:
                if not held and self.spent < self.budget and (self.steady or not running):
                    generation = self._ask(workers - len(running))
                    held.extend(generation[row : row + 1] for row in range(len(generation)))
                if not held:
                    break
                result = held.popleft()
                heapq.heappush(running, (clock.begin(), int(result.trial[0]), result))
            if not running:
                return
            clock.now, _, result = heapq.heappop(running)
            if self.steady:
                self._tell(result)
            elif generation and not held and not running:
                self._tell(generation)
            yield result

    def _generations(self) -> Iterator[Population]:
        while self.spent < self.budget:
            generation = self._ask(1)
            self._tell(generation)
            yield generation

    @one_thread()
    def _ask(self, count: int) -> Population:
        """Asks, and evaluates at once what the budget allows. The algorithm is told later."""
        left = self.budget - self.spent
        candidates = self.algorithm.ask(min(count, left), Budget(self.spent, self.budget))
        if len(candidates) > left:
            candidates = candidates[:left]
        self.asked = candidates
        results = evaluate(self.problem, self.function, candidates, first_trial=self.spent + 1)
        self.spent += len(results)
        return results

    @one_thread()
    def _tell(self, results: Population) -> None:
        # The budget may have cut the last generation short, and only whole ones are told.
        if self.steady or self.spent < self.budget:
            self.jumps += self.algorithm.tell(results)


def evaluate(
    problem: Problem, function: Function, candidates: Candidates, first_trial: int
) -> Population:
    values = function(problem.snap(candidates.x)).reshape(len(candidates), -1)
    values = np.where(np.isfinite(values).all(axis=1, keepdims=True), values, np.inf)
    f, g = values[:, : problem.objectives], values[:, problem.objectives :]
    numbers = first_trial + np.arange(len(values)), candidates.tag
    if problem.least_squares:
        g, r = np.hsplit(g, [problem.constraints])
        return Fitted(candidates.x, f, g, *numbers, np.where(np.isinf(r), np.nan, r))
    return Population(candidates.x, f, g, *numbers)


def joined(parts: list[Population]) -> Population:
    columns = zip(*(part.columns().values() for part in parts), strict=True)
    return type(parts[0])(*(np.concatenate(column) for column in columns))
