"""The settings of the papers' algorithms. All but the population default to the paper's."""

import math
from typing import Annotated

from pydantic import Field

from obverse import limits
from obverse.spec.validation import Number, Whole
from obverse_server.algorithms.interface import PopulationSize, Probability, Problem, Settings


class PopulationSettings(Settings):
    population: Annotated[PopulationSize, Field(ge=2)]


class DeSettings(PopulationSettings):
    population: Annotated[PopulationSize, Field(ge=4)]
    scale_factor: Annotated[Number, Field(gt=0, le=2)] = 0.5
    crossover_rate: Probability = 0.9


class OdeSettings(DeSettings):
    jump_rate: Probability = 0.3


class VaryingOdeSettings(DeSettings):
    max_jump_rate: Probability = 0.6


class ProtectedOdeSettings(OdeSettings):
    cutoff_share: Probability = 0.1
    cutoff_jumps: Annotated[Whole, Field(ge=1, le=limits.BUDGET)] = 5


class GaSettings(PopulationSettings):
    crossover_rate: Probability = 0.8
    mutation_rate: Probability = 0.5
    mutation_width: Annotated[Number, Field(gt=0, le=1)] = 0.3


class OgaSettings(GaSettings):
    excitation_rate: Probability = 0.3


class PsoSettings(PopulationSettings):
    inertia: Probability = 0.7298
    own_pull: Annotated[Number, Field(ge=0, le=4)] = 1.49618
    swarm_pull: Annotated[Number, Field(ge=0, le=4)] = 1.49618


class Nsga2Settings(PopulationSettings):
    population: Annotated[PopulationSize, Field(ge=4)]
    crossover_rate: Probability = 0.9
    crossover_index: Annotated[Number, Field(ge=0, le=1000)] = 15.0
    mutation_rate: Probability
    mutation_index: Annotated[Number, Field(ge=0, le=1000)] = 20.0


class Onsga2Settings(Nsga2Settings):
    opposite_share: Probability = 0.25
    extreme_share: Probability = 0.25


def de_defaults(problem: Problem, budget: int) -> dict[str, object]:
    """Large enough not to stall before the budget ends, and no larger."""
    return {"population": _population(budget, 0.6, 8, min(20 + 10 * problem.dimension, 100))}


def ga_defaults(problem: Problem, budget: int) -> dict[str, object]:
    return {"population": _population(budget, 0.4, 6, 30)}


def pso_defaults(problem: Problem, budget: int) -> dict[str, object]:
    return {"population": _population(budget, 0.5, 6, 20)}


def nsga2_defaults(problem: Problem, budget: int) -> dict[str, object]:
    return {
        "population": _population(budget, 1, 4 * problem.objectives, 100),
        "mutation_rate": min(1 / problem.dimension, 0.5),
    }


def _population(budget: int, factor: float, least: int, most: int) -> int:
    return min(max(round(factor * math.sqrt(budget)), least), most)
