"""A study of every algorithm in both modes, and a simulator that suits them all."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from obverse import Failure, Study
from obverse.spec.algorithm import SWEEPS

Spec = dict[str, Any]

_LEASE_SECONDS = 1.0
_METALS = {"steel": 0.0, "brass": 0.4, "zinc": 0.9}


def every_algorithm(budget: int, population: int) -> Iterator[Spec]:
    from obverse_server.algorithms.catalog import RECIPES  # Workers start faster without it.

    for name, recipe in RECIPES.items():
        sweep = name in SWEEPS  # Neither results nor the mode change its points.
        fronts = [True] * (recipe.several_objectives and not sweep)
        for pareto in [False] * recipe.single_objective + fronts:
            for mode in ("generational",) if sweep else ("generational", "steady"):
                settings = {} if sweep else {"population": population}
                yield {
                    "name": f"{name}{' pareto' * pareto} {mode}",
                    "budget": budget,
                    "seed": 1,
                    "lease": _LEASE_SECONDS,
                    "max_attempts": 10_000,  # No run of bad luck is to fail a trial.
                    "algorithm": {"name": name, "mode": mode, **settings},
                    "variables": {
                        "x": {"min": -5, "max": 5},
                        "y": {"min": -5, "max": 5},
                        "gap": {"min": 0.01, "max": 100, "scale": "log"},
                        "turns": {"min": 1, "max": 9, "type": "int"},
                        "metal": {"choices": list(_METALS)},
                    },
                    "objectives": {"cost": "minimize"} | ({"gain": "maximize"} if pareto else {}),
                    "constraints": {"stress": {"max": 4}},
                }


def simulate(params: Mapping[str, Any], extra: Mapping[str, float]) -> dict[str, float] | Failure:
    """A fifth of the space fails, and more is infeasible. `extra` goes along with the outputs."""
    x, y, gap = params["x"], params["y"], math.log10(params["gap"])
    if x < -3:
        return Failure("the mesh broke", outputs=dict(extra))
    ripple = math.sin(5 * x) * math.sin(7 * y)
    cost = (x - 1) ** 2 + (y + 2) ** 2 + gap**2 + ripple + _METALS[params["metal"]]
    cost += abs(params["turns"] - 4) + params.get("trim", 0)  # A revision may add `trim`.
    return {"cost": cost, "gain": x + gap, "stress": x + y, **extra}


def finish(study: Study) -> None:
    """Works a study to its end, with nothing going wrong."""
    while trials := study.ask(1_000, lease="1h"):
        study.tell_many((trial, simulate(trial.params, {})) for trial in trials)
