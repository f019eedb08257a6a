"""Every algorithm by name, and the checking of its settings."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from obverse import limits
from obverse.errors import InvalidInputError, suggest
from obverse.spec import AlgorithmSpec
from obverse_server.algorithms import auto, sweeps
from obverse_server.algorithms.interface import Algorithm, Problem, Recipe, S
from obverse_server.algorithms.papers import settings as keys
from obverse_server.algorithms.papers.de import DifferentialEvolution
from obverse_server.algorithms.papers.ga import GeneticAlgorithm
from obverse_server.algorithms.papers.jumping import (
    Excitation,
    FallingJumping,
    Jumping,
    ProtectiveJumping,
    RisingJumping,
)
from obverse_server.algorithms.papers.nsga2 import Nsga2
from obverse_server.algorithms.papers.opposition import Opposition, RandomControl
from obverse_server.algorithms.papers.pivots import PivotOpposition
from obverse_server.algorithms.papers.pso import ParticleSwarm
from obverse_server.algorithms.rules import KeepingRules

_DE = Recipe(keys.DeSettings, keys.de_defaults, DifferentialEvolution)
_GA = Recipe(keys.GaSettings, keys.ga_defaults, GeneticAlgorithm)
_PSO = Recipe(keys.PsoSettings, keys.pso_defaults, ParticleSwarm)
_NSGA2 = Recipe(
    keys.Nsga2Settings, keys.nsga2_defaults, Nsga2, single_objective=False, several_objectives=True
)


def _around(
    parent: Recipe[Any], settings: type[S], wrap: Callable[[Any, S], Algorithm]
) -> Recipe[S]:
    """The recipe of `parent` inside a wrapper, with the settings of both."""
    return replace(
        parent,
        settings=settings,
        build=lambda problem, given, rng: wrap(parent.build(problem, given, rng), given),
    )


RECIPES: dict[str, Recipe[Any]] = {
    "auto": auto.RECIPE,
    "de": _DE,
    "ode": _around(_DE, keys.OdeSettings, lambda de, s: Opposition(de, Jumping(s.jump_rate))),
    "rde": _around(_DE, keys.OdeSettings, lambda de, s: RandomControl(de, Jumping(s.jump_rate))),
    "ode-tvjr1": _around(
        _DE, keys.VaryingOdeSettings, lambda de, s: Opposition(de, FallingJumping(s.max_jump_rate))
    ),
    "ode-tvjr2": _around(
        _DE, keys.VaryingOdeSettings, lambda de, s: Opposition(de, RisingJumping(s.max_jump_rate))
    ),
    "ode-pgj": _around(
        _DE,
        keys.ProtectedOdeSettings,
        lambda de, s: Opposition(
            de, ProtectiveJumping(s.jump_rate, s.cutoff_share, s.cutoff_jumps)
        ),
    ),
    "ga": _GA,
    "oga": _around(
        _GA, keys.OgaSettings, lambda ga, s: Opposition(ga, Excitation(s.excitation_rate))
    ),
    "pso": _PSO,
    "opso": _around(_PSO, keys.PsoSettings, lambda pso, _: Opposition(pso)),
    "2pso": _around(_PSO, keys.PsoSettings, lambda pso, _: RandomControl(pso)),
    "nsga2": _NSGA2,
    "onsga2": _around(
        _NSGA2,
        keys.Onsga2Settings,
        lambda nsga2, s: PivotOpposition(nsga2, s.opposite_share, s.extreme_share),
    ),
    "grid": sweeps.GRID,
    "lhs": sweeps.LHS,
    "sobol": sweeps.SOBOL,
    "random": sweeps.RANDOM,
}


def resolve(algorithm: AlgorithmSpec, problem: Problem, budget: int) -> AlgorithmSpec:
    """`algorithm` with every setting filled in, or an error that names the valid choices."""
    recipe = _recipe(algorithm.name, problem)
    given = {**recipe.defaults(problem, budget), **algorithm.settings}
    settings = recipe.settings.parse(given, under="algorithm").model_dump(exclude_none=True)
    values = settings.get("population", 0) * problem.dimension
    limits.check("algorithm.population times the variables", values, limits.POPULATION_VALUES)
    return AlgorithmSpec(name=algorithm.name, **settings)


def build(algorithm: AlgorithmSpec, problem: Problem, rng: np.random.Generator) -> Algorithm:
    """A new search, from settings that `resolve` filled in."""
    recipe = _recipe(algorithm.name, problem)
    settings = recipe.settings.parse(algorithm.settings, under="algorithm")
    search = recipe.build(problem, settings, rng)
    return KeepingRules(search, problem) if problem.rules else search


def _recipe(name: str, problem: Problem) -> Recipe[Any]:
    pareto = problem.objectives > 1
    fitting = [
        known
        for known, recipe in RECIPES.items()
        if (recipe.several_objectives if pareto else recipe.single_objective)
    ]
    if name in fitting:
        return RECIPES[name]
    if name not in RECIPES:
        cause = f"{name!r} is unknown; {suggest(name, fitting)}"
    else:
        cause = f"{name!r} needs {'a single objective' if pareto else 'two or more objectives'}."
    raise InvalidInputError(f"algorithm.name: {cause} This study can use: {', '.join(fitting)}")
