"""Every optimizer by name, with the code that decides its results."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import driver
from benchmarks.jobs import specialists
from benchmarks.jobs.task import Attempt
from obverse_server import algorithms
from obverse_server.algorithms.auto import RECIPE
from obverse_server.algorithms.auto.settings import EVERY_PART, AutoSettings, Parts
from obverse_server.algorithms.auto.turns import Turns
from obverse_server.algorithms.interface import Algorithm
from obverse_server.algorithms.points import Candidates
from obverse_server.algorithms.rules import KeepingRules
from obverse_server.analysis.estimates import estimate


class Solver(NamedTuple):
    solve: Callable[[Attempt], None]
    sources: tuple[Path, ...] = (Path(specialists.__file__),)
    packages: tuple[str, ...] = ()
    tolerance: float = 1e-6
    """Other solvers end a hair outside their constraints. `auto` must meet them."""


def auto(in_flight: int = 1, parts: Parts = EVERY_PART) -> Solver:
    folder = Path(algorithms.__file__).parent
    shared = (
        "discrete.py",
        "interface.py",
        "points.py",
        "ranking.py",
        "rules.py",
        "../space",
        "../analysis",
    )
    sources = Path(__file__), Path(driver.__file__), *(folder / name for name in ("auto", *shared))
    return Solver(partial(_auto, in_flight, parts), sources, (), 0)


def _auto(in_flight: int, parts: Parts, attempt: Attempt) -> None:
    """Results overtake each other, and count in the order of their trials, as a budget does."""
    task, problem = attempt.task, attempt.task.problem
    settings = AutoSettings.parse(RECIPE.defaults(problem, task.budget), under="algorithm")
    search: Algorithm = Turns(problem, settings, np.random.default_rng(task.seed), parts)
    if problem.rules:
        search = KeepingRules(search, problem)
    run = driver.Run(search, problem, lambda x: np.array([*map(attempt, x)]), task.budget, True)
    if problem.start is not None:  # The server simulates a baseline first.
        baseline, run.spent = Candidates.of(problem.start[None], "start"), 1
        search.adopt(driver.evaluate(problem, run.function, baseline, first_trial=1))
    clock = driver.Clock(np.random.default_rng(task.seed).lognormal)
    results = driver.joined(list(run.on_workers(in_flight, clock)))
    if problem.noisy:  # As the server reports it.
        means = estimate(results.x, results.f).mean[:, 0]
        attempt.reported = results.x[means.argmin()], float(means.min())


SOLVERS = {
    "auto": auto(),
    "auto-16": auto(in_flight=16),
    "auto-no-opposites": auto(parts=Parts(opposites=False)),
    "auto-no-model": auto(parts=Parts(model=False)),
    "auto-neither": auto(parts=Parts(opposites=False, model=False)),
    "COBYQA": Solver(specialists.cobyqa),
    "SLSQP": Solver(specialists.slsqp),
    "L-BFGS-B": Solver(specialists.l_bfgs_b),
    "DFO-LS": Solver(specialists.dfo_ls, packages=("dfo-ls",)),
    "PyBADS": Solver(specialists.pybads, packages=("pybads", "gpyreg")),
    "TPE": Solver(specialists.tpe, packages=("optuna",)),
}
