"""`auto`, the default algorithm: opposites and local models, with nothing to tune.

Each constant here says what it is. *Theory* follows from the source that its file cites. A *limit*
bounds time, memory or rounding, and results hardly depend on it. *Tuned* ones were chosen on the
problems of `benchmarks.coco`, `benchmarks.jobs` and `benchmarks.fronts`, with instances and seeds
below 20. The manual reports others.
"""

import math

import numpy as np

from obverse_server.algorithms.auto.front import FrontSearch
from obverse_server.algorithms.auto.settings import AutoSettings
from obverse_server.algorithms.auto.turns import Turns
from obverse_server.algorithms.interface import Algorithm, Problem, Recipe


def _defaults(problem: Problem, budget: int) -> dict[str, object]:
    """CMA-ES's lambda = 4 + 3 ln(n), made even so that points come in opposite pairs."""
    return {"population": 2 * int((4 + 3 * math.log(problem.dimension) + 1) / 2)}


def _build(problem: Problem, settings: AutoSettings, rng: np.random.Generator) -> Algorithm:
    search = Turns if problem.objectives == 1 else FrontSearch
    return search(problem, settings, rng)


RECIPE = Recipe(AutoSettings, _defaults, _build, several_objectives=True)
