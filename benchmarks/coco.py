"""`auto` beside other optimizers, on COCO's 24 `bbob` functions.

A score is the share of 51 targets, from 1e2 down to 1e-8 above the optimum, that runs have reached.
"""

import argparse
import contextlib
from pathlib import Path

import cocoex
import numpy as np

from benchmarks import cache, peers
from benchmarks.driver import Clock, Run
from benchmarks.jobs.solvers import SOLVERS
from benchmarks.peers import BOUND, Objective, Optimizer
from obverse_server.algorithms.auto import RECIPE
from obverse_server.algorithms.auto.settings import AutoSettings
from obverse_server.algorithms.auto.turns import Turns
from obverse_server.algorithms.interface import Problem
from obverse_server.algorithms.points import Floats

FUNCTIONS = range(1, 25)
TARGETS = np.logspace(2, -8, 51)
CHECKPOINTS = (20, 50, 200)
"""In evaluations per variable."""


def auto(in_flight: int = 1) -> Optimizer:
    """Results overtake each other, and count in the order of their trials, as a budget does."""

    def optimize(function: Objective, dimension: int, seed: int) -> None:
        problem, budget = Problem.continuous(dimension), CHECKPOINTS[-1] * dimension
        settings = AutoSettings.parse(RECIPE.defaults(problem, budget), under="algorithm")
        search = Turns(problem, settings, np.random.default_rng(seed))

        def unit_function(x: Floats) -> Floats:
            return np.array([function(BOUND * (2 * row - 1)) for row in x])

        run = Run(search, problem, unit_function, budget, steady=True)
        for _ in run.on_workers(in_flight, Clock(np.random.default_rng(seed).lognormal)):
            pass

    return optimize


OPTIMIZERS: dict[str, Optimizer] = {
    "auto": auto(),
    "auto-16-in-flight": auto(in_flight=16),
    "lq-CMA-ES": peers.lq_cma,
    "IPOP-CMA-ES": peers.ipop_cma,
    "SciPy-DE": peers.scipy_de,
    "Optuna-TPE": peers.optuna_tpe,
}
_SLOW = {"Optuna-TPE": (1, 50)}
"""The most instances, and evaluations per variable, for optimizers that take long."""


class FinishedError(Exception):
    """The budget is spent, or the last target is reached."""


def hits(name: str, function: int, dimension: int, instance: int, budget: int) -> list[int]:
    """One run: the evaluation that first reached each target, for the targets that it reached."""
    problem = cocoex.BareProblem("bbob", function, dimension, instance)
    optimum, reached, spent = problem.best_value(), list[int](), 0

    def objective(x: Floats) -> float:
        nonlocal spent
        spent += 1
        value = float(problem(np.asarray(x)))
        reached.extend([spent] * (np.count_nonzero(value - optimum <= TARGETS) - len(reached)))
        if spent == budget or len(reached) == len(TARGETS):
            raise FinishedError
        return value

    with contextlib.suppress(FinishedError):
        OPTIMIZERS[name](objective, dimension, 1000 * instance + function)
    return reached


def kept_hits(name: str, dimension: int, instance: int, per_variable: int) -> list[list[int]]:
    """The hits on every function, which are kept for as long as the optimizer's code stays."""
    own = name.startswith("auto")
    sources = SOLVERS["auto"].sources if own else (Path(peers.__file__),)
    packages = ("numpy", "scipy", "coco-experiment", *(() if own else ("cma", "optuna")))
    return list(
        cache.kept(
            f"coco-{name}-d{dimension}-i{instance}-b{per_variable}",
            cache.digest((Path(__file__), *sources), packages),
            lambda: [
                hits(name, f, dimension, instance, per_variable * dimension) for f in FUNCTIONS
            ],
        )
    )


def curve(name: str, dimension: int, instances: list[int], per_variable: int) -> Floats:
    """The score after 0, 1, 2, ... evaluations per variable."""
    most_instances, longest = _SLOW.get(name, (len(instances), per_variable))
    per_variable = min(per_variable, longest)
    runs = [
        run
        for instance in instances[:most_instances]
        for run in kept_hits(name, dimension, instance, per_variable)
    ]
    spent = dimension * np.arange(per_variable + 1)
    reached = np.searchsorted(np.sort(np.concatenate(runs)), spent, side="right")
    return reached / (len(runs) * len(TARGETS))


def print_row(name: str, curves: list[Floats], checkpoints: list[int]) -> None:
    scores = [[each[at] for at in checkpoints if at < len(each)] for each in curves]
    cells = [" ".join(f"{score:.3f}" for score in some) for some in scores]
    mean = f"{np.mean(scores):.3f}" if len(scores[0]) == len(checkpoints) else ""
    print("|", " | ".join([name, *cells, mean]), "|", flush=True)


def plot(curves: dict[str, list[Floats]], dimensions: list[int], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(2 + 3.6 * len(dimensions), 3.6), layout="constrained")
    panels = figure.subplots(1, len(dimensions), sharey=True, squeeze=False)[0]
    for column, panel in enumerate(panels):
        for name, each in curves.items():
            style = "-" if name.startswith("auto") else "--"
            panel.semilogx(np.arange(1, len(each[column])), each[column][1:], style, label=name)
        panel.set(title=f"{dimensions[column]} variables", xlabel="evaluations per variable")
        panel.grid(alpha=0.3)
    panels[0].set(ylabel="share of targets reached")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--optimizers", nargs="+", choices=OPTIMIZERS, default=list(OPTIMIZERS))
    parser.add_argument("--dimensions", nargs="+", type=int, default=[5, 10])
    parser.add_argument("--instances", nargs="+", type=int, default=[71, 72, 73])
    parser.add_argument("--per-variable", type=int, choices=CHECKPOINTS, default=CHECKPOINTS[-1])
    parser.add_argument("--plot", type=Path, help="an image file to write")
    options = parser.parse_args()

    checkpoints = [at for at in CHECKPOINTS if at <= options.per_variable]
    print(f"Scores after {', '.join(map(str, checkpoints))} evaluations per variable\n")
    print("| optimizer |", " | ".join(f"D = {d}" for d in options.dimensions), "| mean |")
    print("|---" * (len(options.dimensions) + 2) + "|")
    curves = {}
    for name in options.optimizers:
        curves[name] = [
            curve(name, d, options.instances, options.per_variable) for d in options.dimensions
        ]
        print_row(name, curves[name], checkpoints)
    if options.plot:
        plot(curves, options.dimensions, options.plot)


if __name__ == "__main__":
    main()
