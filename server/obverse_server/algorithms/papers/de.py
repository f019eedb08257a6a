"""DE/rand/1/bin, as in Rahnamayan, Tizhoosh and Salama, "Opposition-Based Differential Evolution".

Line numbers are those of that chapter's Algorithm 1.
"""

import numpy as np

from obverse_server.algorithms.discrete import other_choices
from obverse_server.algorithms.interface import Budget, Problem
from obverse_server.algorithms.papers.parent import Parent
from obverse_server.algorithms.papers.settings import DeSettings
from obverse_server.algorithms.points import Candidates, Floats, Ints, Population


class DifferentialEvolution(Parent):
    fewest = 4

    def __init__(self, problem: Problem, settings: DeSettings, rng: np.random.Generator) -> None:
        super().__init__(problem, settings, rng)
        self.settings = settings

    def breed(self, places: Ints, budget: Budget) -> Candidates:
        x = self.population.x
        a, b, c = x[three_others(places, len(x), self.rng)]  # Line 10.
        mutants = a + self.settings.scale_factor * (b - c)  # Line 11.
        if self.problem.unordered.any():
            mutants = np.where(self.problem.unordered, self._mutate_choices(a, b, c), mutants)
        trials = binomial_crossover(x[places], mutants, self.settings.crossover_rate, self.rng)
        return Candidates.of(redraw_outside(trials, self.rng), "offspring", tag=places)

    def select(self, offspring: Population) -> None:
        self.challenge(offspring, offspring.tag)  # Lines 20 to 24.

    def _mutate_choices(self, a: Floats, b: Floats, c: Floats) -> Floats:
        """Choices have no distance. Where b and c differ, the scale factor is a chance to move."""
        differ = self.problem.snap(b) != self.problem.snap(c)
        moves = differ & (self.rng.random(a.shape) < self.settings.scale_factor)
        return np.where(moves, other_choices(self.problem, a, self.rng), a)


def three_others(places: Ints, size: int, rng: np.random.Generator) -> Ints:
    """For each place, three more that differ from it and from each other, (3, n)."""
    taken = [places]
    for drawn in rng.integers(size - np.arange(1, 4)[:, None], size=(3, len(places))):
        for earlier in np.sort(taken, axis=0):
            drawn += drawn >= earlier
        taken.append(drawn)
    return np.array(taken[1:])


def binomial_crossover(
    targets: Floats, mutants: Floats, rate: float, rng: np.random.Generator
) -> Floats:
    """Lines 12 to 18, with one component always from the mutant, so that no trial is its target."""
    count, dimension = targets.shape
    from_mutant = rng.random(targets.shape) < rate
    from_mutant[np.arange(count), rng.integers(dimension, size=count)] = True
    return np.where(from_mutant, mutants, targets)


def redraw_outside(x: Floats, rng: np.random.Generator) -> Floats:
    """`x` with each component that left the cube drawn anew."""
    outside = (x < 0) | (x > 1)
    inside = x.copy()
    inside[outside] = rng.random(np.count_nonzero(outside))
    return inside
