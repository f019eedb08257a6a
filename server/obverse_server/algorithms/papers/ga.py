"""The genetic algorithm of Iqbal, Khan, Mujtaba and Baig, "A Novel Function Optimization Approach
Using Opposition Based Genetic Algorithm with Gene Excitation", section 3.3.

The best of parents and children survive, which keeps the paper's one elite too.
"""

import numpy as np

from obverse_server.algorithms.discrete import at_least_one, mutate, repeats
from obverse_server.algorithms.interface import Budget, Problem
from obverse_server.algorithms.papers.parent import Parent
from obverse_server.algorithms.papers.settings import GaSettings
from obverse_server.algorithms.points import Candidates, Floats, Ints

_WIDTH_DECADES = 3


class GeneticAlgorithm(Parent):
    def __init__(self, problem: Problem, settings: GaSettings, rng: np.random.Generator) -> None:
        super().__init__(problem, settings, rng)
        self.settings = settings

    def breed(self, places: Ints, budget: Budget) -> Candidates:
        rng, count = self.rng, len(places)
        ranked = self.population.x[self.order(self.population)]
        mothers, fathers = ranked[roulette(len(ranked), rng.random((2, count)))]
        crossed = rng.random((count, 1)) < self.settings.crossover_rate
        cuts = two_cuts(count, self.problem.dimension, rng)
        children = np.where(crossed, two_point_crossover(mothers, fathers, cuts), mothers)

        mutants = rng.random(count) < self.settings.mutation_rate
        mutants |= repeats(self.problem, children, mothers, fathers)
        genes = mutants[:, None] & (rng.random(children.shape) < 1 / self.problem.dimension)
        genes = at_least_one(genes, mutants, rng)
        children = mutate(self.problem, children, self._gaussian_shifts(count), genes, rng)
        return Candidates.of(children, "offspring", tag=places)

    def _gaussian_shifts(self, count: int) -> Floats:
        """The paper gives no width. No one width both explores and refines, so each child draws."""
        widths = self.settings.mutation_width * 0.1 ** self.rng.uniform(0, _WIDTH_DECADES, count)
        return widths[:, None] * self.rng.standard_normal((count, self.problem.dimension))


def roulette(size: int, spins: Floats) -> Ints:
    """The ranks that `spins` in [0, 1) land on. The best has `size` shares, and the worst has one.

    Shares go by rank, as values may be negative, infeasible or failed.
    """
    edges = np.cumsum(np.arange(size, 0, -1))
    return np.asarray(np.searchsorted(edges, spins * edges[-1], side="right"))


def two_cuts(count: int, dimension: int, rng: np.random.Generator) -> Ints:
    """Pairs of different positions from 0 to `dimension`, the lower first, (2, count)."""
    one = rng.integers(dimension + 1, size=count)
    other = (one + rng.integers(1, dimension + 1, size=count)) % (dimension + 1)
    return np.sort([one, other], axis=0)


def two_point_crossover(mothers: Floats, fathers: Floats, cuts: Ints) -> Floats:
    """The father's genes between the cuts, and the mother's outside."""
    genes = np.arange(mothers.shape[1])
    return np.where((cuts[0, :, None] <= genes) & (genes < cuts[1, :, None]), fathers, mothers)
