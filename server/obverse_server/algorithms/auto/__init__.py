"""`auto`, the default algorithm: opposites and a local model, with nothing to tune."""

import math

import numpy as np

from obverse_server.algorithms.auto.front import FrontSearch
from obverse_server.algorithms.auto.turns import Turns
from obverse_server.algorithms.auto.settings import AutoSettings
from obverse_server.algorithms.interface import Algorithm, Problem, Recipe


def _defaults(problem: Problem, budget: int) -> dict[str, object]:
    """CMA-ES's usual population, made even so that points come in opposite pairs."""
    return {"population": 2 * int(2.5 + 1.5 * math.log(problem.dimension))}


def _build(problem: Problem, settings: AutoSettings, rng: np.random.Generator) -> Algorithm:
    search = Turns if problem.objectives == 1 else FrontSearch
    return search(problem, settings, rng)


RECIPE = Recipe(AutoSettings, _defaults, _build, several_objectives=True)
