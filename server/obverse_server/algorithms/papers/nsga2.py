"""NSGA-II: crowded tournaments, simulated binary crossover and polynomial mutation."""

import numpy as np

from obverse_server.algorithms.discrete import at_least_one, mutate, repeats
from obverse_server.algorithms.interface import Budget, Problem
from obverse_server.algorithms.papers.parent import Parent
from obverse_server.algorithms.papers.settings import Nsga2Settings
from obverse_server.algorithms.pareto import crowded_order, crowding_distance, fronts
from obverse_server.algorithms.points import Candidates, Floats, Ints, Population
from obverse_server.algorithms.ranking import at_least_as_good


class Nsga2(Parent):
    def __init__(self, problem: Problem, settings: Nsga2Settings, rng: np.random.Generator) -> None:
        super().__init__(problem, settings, rng)
        self.settings = settings

    def order(self, rivals: Population) -> Ints:
        return crowded_order(rivals)

    def breed(self, places: Ints, budget: Budget) -> Candidates:
        members = self.population
        entrants = np.resize(self.rng.permutation(len(members)), 4 * len(places))  # In equal turns.
        one, other = self.rng.permutation(entrants).reshape(2, -1)
        mothers, fathers = np.split(members.x[tournament(members, one, other)], 2)
        children = vary(self.problem, mothers, fathers, self.settings, self.rng)
        return Candidates.of(children, "offspring", tag=places)


def tournament(members: Population, one: Ints, other: Ints) -> Ints:
    """Of each pair of rows, the one that dominates, or else the less crowded.

    Going by front instead is greedier, and takes longer to cover a concave front such as ZDT2.
    """
    a, b = members[one], members[other]
    a_holds, b_holds = at_least_as_good(a, b), at_least_as_good(b, a)
    room = crowding_distance(members.f, fronts(members))
    return np.where(np.where(a_holds != b_holds, a_holds, room[one] >= room[other]), one, other)


def vary(
    problem: Problem,
    mothers: Floats,
    fathers: Floats,
    settings: Nsga2Settings,
    rng: np.random.Generator,
) -> Floats:
    """One child of each pair. Crossover blends half of the variables, and swaps choices whole."""
    shape = mothers.shape
    crossed = (rng.random((len(mothers), 1)) < settings.crossover_rate) & (rng.random(shape) < 0.5)
    near, far = np.where(rng.random(shape) < 0.5, (mothers, fathers), (fathers, mothers))
    blend = simulated_binary(near, far, settings.crossover_index, rng.random(shape))
    children = np.where(crossed, np.where(problem.unordered, fathers, blend), mothers)

    genes = rng.random(shape) < settings.mutation_rate
    genes = at_least_one(genes, repeats(problem, children, mothers, fathers), rng)
    shifts = polynomial_shifts(children, settings.mutation_index, rng.random(shape))
    return mutate(problem, children, shifts, genes, rng)


def simulated_binary(near: Floats, far: Floats, index: float, u: Floats) -> Floats:
    """The child on the side of `near`, at quantile `u` of its spread, cut off at the bound."""
    middle, half = (near + far) / 2, (near - far) / 2
    room = np.where(half > 0, 1 - middle, middle)
    mass = u * (2 - (np.abs(half) / np.maximum(room, 1e-300)).clip(max=1) ** (index + 1))
    spread = np.where(mass <= 1, mass, 1 / (2 - mass)) ** (1 / (index + 1))
    return np.asarray(np.clip(middle + spread * half, 0, 1))


def polynomial_shifts(x: Floats, index: float, u: Floats) -> Floats:
    """The mutation at quantile `u`: from the lower bound at 0, through none, to the upper at 1."""
    down = u < 0.5
    room, tail = np.where(down, x, 1 - x), 2 * np.where(down, u, 1 - u)
    size = 1 - (tail + (1 - tail) * (1 - room) ** (index + 1)) ** (1 / (index + 1))
    return np.asarray(np.where(down, -size, size))
