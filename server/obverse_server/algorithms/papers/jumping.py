"""Jump policies: which members meet their opposites after a generation, and who then stays."""

import numpy as np

from obverse_server.algorithms.interface import Budget, Jump
from obverse_server.algorithms.papers.parent import Parent
from obverse_server.algorithms.points import Bools, Ints, Population
from obverse_server.algorithms.state import Stateful


class Jumping(Stateful):
    """ODE's generation jumping: at some rate, the best of all members and all their opposites."""

    def __init__(self, rate: float) -> None:
        self.rate = rate

    def rate_at(self, budget: Budget) -> float:
        return self.rate

    def choose(self, members: int, budget: Budget, rng: np.random.Generator) -> Ints:
        """The places to oppose now, if any."""
        return np.arange(members if rng.random() < self.rate_at(budget) else 0)

    def judge(self, parent: Parent, opposites: Population, places: Ints) -> Bools:
        """Lets the opposites of `places` compete. Returns which of them won a place."""
        return parent.admit(opposites)

    def learn(self, jump: Jump) -> None:
        """Hears how a jump fared."""


class FallingJumping(Jumping):
    """TVJR1: the rate falls to 0 over the budget."""

    def rate_at(self, budget: Budget) -> float:
        return self.rate * (1 - budget.spent / budget.total)


class RisingJumping(Jumping):
    """TVJR2: the rate rises from 0 over the budget."""

    def rate_at(self, budget: Budget) -> float:
        return self.rate * budget.spent / budget.total


class ProtectiveJumping(Jumping):
    """Stops for good after `jumps` in a row in which opposites won under `share` of the places.

    From Esmailzadeh and Rahnamayan, "Opposition-Based Differential Evolution with Protective
    Generation Jumping".
    """

    saved = ("poor_jumps",)

    def __init__(self, rate: float, share: float, jumps: int) -> None:
        super().__init__(rate)
        self.share = share
        self.jumps = jumps
        self.poor_jumps = 0

    @property
    def stopped(self) -> bool:
        return self.poor_jumps >= self.jumps

    def rate_at(self, budget: Budget) -> float:
        return 0 if self.stopped else self.rate

    def learn(self, jump: Jump) -> None:
        if not self.stopped:
            poor = jump.survived / jump.evaluated < self.share
            self.poor_jumps = self.poor_jumps + 1 if poor else 0


class Excitation(Jumping):
    """OGAE's gene excitation: each member, at some rate, against its own opposite only."""

    def choose(self, members: int, budget: Budget, rng: np.random.Generator) -> Ints:
        return np.flatnonzero(rng.random(members) < self.rate)

    def judge(self, parent: Parent, opposites: Population, places: Ints) -> Bools:
        return parent.challenge(opposites, places)
