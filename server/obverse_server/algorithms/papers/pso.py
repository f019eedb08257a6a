"""The global-best swarm of Jabeen, Jalil and Baig, "Opposition Based Initialization in Particle
Swarm Optimization". Equation numbers are that paper's.
"""

import numpy as np

from obverse_server.algorithms.discrete import other_choices
from obverse_server.algorithms.interface import Budget, Problem
from obverse_server.algorithms.papers.parent import Parent
from obverse_server.algorithms.papers.settings import PsoSettings
from obverse_server.algorithms.points import Candidates, Floats, Ints, Population

_STRAY_CHANCE = 0.1


class ParticleSwarm(Parent):
    """The population holds each particle's best point. A particle need not wait to move again."""

    saved = (*Parent.saved, "position", "velocity")

    def __init__(self, problem: Problem, settings: PsoSettings, rng: np.random.Generator) -> None:
        super().__init__(problem, settings, rng)
        self.settings = settings
        self.position = np.empty((0, problem.dimension))
        self.velocity = np.empty((0, problem.dimension))

    def breed(self, places: Ints, budget: Budget) -> Candidates:
        x, own_best = self.position[places], self.population.x[places]
        swarm_best = self.population.x[self.order(self.population)[0]]
        pulls = self.rng.random((2, *x.shape))
        v = velocity(self.velocity[places], own_best - x, swarm_best - x, pulls, self.settings)
        moved = short_of_walls(x, x + v)  # Equation iii.
        if self.problem.unordered.any():
            moved = np.where(self.problem.unordered, self._choices(own_best, swarm_best), moved)
        self.position[places], self.velocity[places] = moved, moved - x
        return Candidates.of(moved, "offspring", tag=places)

    def select(self, offspring: Population) -> None:
        self.challenge(offspring, offspring.tag)

    def rearrange(self, rivals: Population, rows: Ints) -> None:
        """A newcomer starts at its own point, heading halfway to a random one."""
        new = rivals.x[len(self.position) :]
        headings = (self.rng.random(new.shape) - new) / 2
        self.position = np.concatenate([self.position, new])[rows]
        self.velocity = np.concatenate([self.velocity, headings])[rows]
        super().rearrange(rivals, rows)

    def _choices(self, own_best: Floats, swarm_best: Floats) -> Floats:
        """Choices have no direction to fly in: a particle takes either best's, or strays."""
        chance = self.rng.random((2, *own_best.shape))
        followed = np.where(chance[0] < 0.5, own_best, swarm_best)
        strays = chance[1] < min(_STRAY_CHANCE, 1 / self.problem.unordered.sum())
        return np.where(strays, other_choices(self.problem, followed, self.rng), followed)


def velocity(
    v: Floats, to_own_best: Floats, to_swarm_best: Floats, pulls: Floats, settings: PsoSettings
) -> Floats:
    """Equation ii, with the brackets that the printed one lost."""
    own, swarm = pulls
    return np.asarray(
        settings.inertia * v
        + settings.own_pull * own * to_own_best
        + settings.swarm_pull * swarm * to_swarm_best
    )


def short_of_walls(x: Floats, target: Floats) -> Floats:
    """A move past a bound goes halfway to it. A swarm that landed on a bound would stick there."""
    wall = np.clip(target, 0, 1)
    return np.where(wall == target, target, (x + wall) / 2)
