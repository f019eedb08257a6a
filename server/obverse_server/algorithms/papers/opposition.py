"""Opposite initialization and jumping, around any parent algorithm.

Equation numbers are from Rahnamayan, Tizhoosh and Salama, "Opposition-Based Differential
Evolution".
"""

import numpy as np

from obverse_server.algorithms.discrete import other_choices
from obverse_server.algorithms.interface import Algorithm, Budget, Jump
from obverse_server.algorithms.papers.jumping import Jumping
from obverse_server.algorithms.papers.parent import Parent
from obverse_server.algorithms.papers.tally import Tally
from obverse_server.algorithms.points import Candidates, Floats, Ints, Population


def opposite(x: Floats, low: Floats | float, high: Floats | float) -> Floats:
    """Equation 2. The clip only undoes rounding."""
    return np.clip(low + high - x, 0, 1)


class Opposition(Algorithm):
    """`parent`, started from the best of random points and their opposites, and then jumping."""

    saved = ("parent", "jumping", "tally", "opposed_initial", "offspring_told")

    def __init__(self, parent: Parent, jumping: Jumping | None = None) -> None:
        self.parent = parent
        self.jumping = jumping or Jumping(rate=0)
        self.tally = Tally()
        self.opposed_initial = False
        """Whether the tally's first batch is the initial opposites, which are no jump."""
        self.offspring_told = 0
        """Since the last chance to jump. In steady mode, a population's worth is a generation."""

    def ask(self, count: int, budget: Budget) -> Candidates:
        parent = self.parent
        if not parent.started and (initial := parent.start()):
            self.opposed_initial = True
            return initial + self.oppose_initial(initial.x)
        if self.offspring_told >= parent.size:
            self.offspring_told %= parent.size
            places = self.jumping.choose(len(parent.population), budget, parent.rng)
            if len(places):
                return self.oppose_members(places)
        return parent.ask(count, budget)

    def tell(self, results: Population) -> list[Jump]:
        ours = Tally.issued(results.tag)
        self.offspring_told += int(np.count_nonzero(results.tag >= 0))
        if not ours.any():
            return self.parent.tell(results)
        self.parent.tell(results[~ours])
        initial = ours & (Tally.batch(results.tag) == 0) & self.opposed_initial
        return self._judge_initial(results[initial]) + self._judge_jump(results[ours & ~initial])

    def adopt(self, results: Population) -> None:
        self.parent.adopt(results)

    def oppose_initial(self, x: Floats) -> Candidates:
        """Equation 3: reflected in the declared bounds. A choice has no far side, so it changes.

        Rules may leave only a corner of the bounds. Then it is the range of `x` that counts.
        """
        problem, rows = self.parent.problem, np.arange(len(x))
        other = other_choices(problem, x, self.parent.rng)
        far = opposite(x, 0, 1)
        if problem.rules and len(x) > 2:  # In their own range, two points only trade places.
            broken = (problem.rules(far) > 0).any(axis=1, keepdims=True)
            far = np.where(broken, opposite(x, x.min(axis=0), x.max(axis=0)), far)
        opposites = np.where(problem.unordered, other, far)
        return Candidates.of(
            opposites, "opposite", tag=self.tally.issue(rows), opposite_of_row=rows
        )

    def oppose_members(self, places: Ints) -> Candidates:
        """Equation 4: reflected in the range that the population spans."""
        members = self.parent.population
        x = members.x
        opposites = self._with_members_choices(opposite(x[places], x.min(axis=0), x.max(axis=0)))
        return Candidates.of(
            opposites, "opposite", tag=self.tally.issue(places), opposite_of=members.trial[places]
        )

    def _with_members_choices(self, x: Floats) -> Floats:
        """Choices span no range. Those of random members stay as near to the population."""
        parent = self.parent
        if not parent.problem.unordered.any():
            return x
        donors = parent.rng.integers(len(parent.population), size=len(x))
        return np.where(parent.problem.unordered, parent.population.x[donors], x)

    def _judge_initial(self, opposites: Population) -> list[Jump]:
        return self.tally.record(opposites.tag, self.parent.admit(opposites)) if opposites else []

    def _judge_jump(self, opposites: Population) -> list[Jump]:
        if not opposites:
            return []
        survived = self.jumping.judge(self.parent, opposites, Tally.place(opposites.tag))
        jumps = self.tally.record(opposites.tag, survived)
        for jump in jumps:
            self.jumping.learn(jump)
        return jumps


class RandomControl(Opposition):
    """The papers' control: uniform random points wherever `Opposition` would take opposites."""

    def oppose_initial(self, x: Floats) -> Candidates:
        tags = self.tally.issue(np.arange(len(x)))
        return Candidates.of(
            self.parent.problem.random(len(x), self.parent.rng), "initial", tag=tags
        )

    def oppose_members(self, places: Ints) -> Candidates:
        x = self.parent.population.x
        drawn = self.parent.rng.uniform(x.min(axis=0), x.max(axis=0), x[places].shape)
        tags = self.tally.issue(places)
        return Candidates.of(self._with_members_choices(drawn), "random", tag=tags)

    def tell(self, results: Population) -> list[Jump]:
        super().tell(results)
        return []  # There were no opposites to report.
