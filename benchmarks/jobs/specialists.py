"""Other libraries' solvers on the unit cube, with their defaults unless a comment says why not.

A local solver begins at the task's start, and at a random point each time that it stops.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.optimize import Bounds, minimize

from benchmarks.jobs.task import Attempt
from obverse_server.algorithms.points import Floats

_RADIUS = 0.2
"""The first trust region of COBYQA, whose default of 1 is wider than the cube."""
_FAILED = 1e10
"""What stands for a failed simulation, which these solvers have no word for."""


def cobyqa(attempt: Attempt) -> None:
    _scipy(attempt, "COBYQA", {"initial_tr_radius": _RADIUS, "final_tr_radius": 1e-10})


def slsqp(attempt: Attempt) -> None:
    """It stops short with its default tolerance, and fails on an objective far from 1."""
    _scipy(attempt, "SLSQP", {"ftol": 1e-8, "maxiter": 1000}, scaled=True)


def l_bfgs_b(attempt: Attempt) -> None:
    _scipy(attempt, "L-BFGS-B", {})


def dfo_ls(attempt: Attempt) -> None:
    import dfols

    simulate, d = _simulator(attempt), attempt.task.problem.dimension
    for start in _starts(attempt):
        bounds, budget = (np.zeros(d), np.ones(d)), attempt.task.budget
        dfols.solve(lambda x: simulate(x)[1:], start, bounds=bounds, maxfun=budget)


def pybads(attempt: Attempt) -> None:
    from pybads import BADS

    task, ones = attempt.task, np.ones(attempt.task.problem.dimension)
    options = {"uncertainty_handling": True, "max_fun_evals": task.budget}
    options |= {"random_seed": task.seed, "display": "off"}
    bounds = 0 * ones, ones, 0.1 * ones, 0.9 * ones  # The hard ones, and the plausible ones.
    result = BADS(lambda x: attempt(x.ravel())[0], task.start, *bounds, options=options).optimize()
    attempt.reported = np.ravel(result["x"]), float(result["fval"])


def tpe(attempt: Attempt) -> None:
    import optuna

    problem = attempt.task.problem

    def value(trial: optuna.Trial, j: int) -> float:
        name, levels = f"x{j}", int(problem.levels[j])
        if problem.unordered[j]:
            return (trial.suggest_categorical(name, range(levels)) + 0.5) / levels
        if levels:
            return (trial.suggest_int(name, 0, levels - 1) + 0.5) / levels
        return trial.suggest_float(name, 0, 1)

    def objective(trial: optuna.Trial) -> float:
        return float(attempt(np.array([value(trial, j) for j in range(problem.dimension)]))[0])

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sampler = optuna.samplers.TPESampler(seed=attempt.task.seed)
    optuna.create_study(sampler=sampler).optimize(objective)


def _scipy(attempt: Attempt, method: str, options: dict[str, Any], scaled: bool = False) -> None:
    """Gradients are by differences. An equality is given as one, halfway between its sides."""
    problem, simulate = attempt.task.problem, _simulator(attempt)
    low, high = 1 + np.array(problem.equalities, int).reshape(-1, 2).T
    others = np.setdiff1d(1 + np.arange(problem.constraints), [low, high])
    constraints = [{"type": "ineq", "fun": lambda x: -simulate(x)[others]}] * (len(others) > 0)
    if len(low):
        constraints += [{"type": "eq", "fun": lambda x: (simulate(x)[high] - simulate(x)[low]) / 2}]
    if rules := problem.rules:
        constraints += [{"type": "ineq", "fun": lambda x: -rules(x[None])[0]}]
    for start in _starts(attempt):
        given = {"bounds": Bounds(0 * start, 1), "constraints": constraints, "options": options}
        unit = max(abs(simulate(start)[0]), 1) if scaled else 1
        minimize(lambda x, unit=unit: simulate(x)[0] / unit, start, method=method, **given)


def _simulator(attempt: Attempt) -> Callable[[Floats], Floats]:
    """One simulation gives every output, and a point that is asked for again costs nothing."""

    @lru_cache(maxsize=2000)
    def simulate(point: bytes) -> Floats:
        return np.nan_to_num(attempt(np.frombuffer(point)), nan=_FAILED, posinf=_FAILED)

    return lambda x: simulate(np.clip(x, 0.0, 1.0).tobytes())


def _starts(attempt: Attempt) -> Iterator[Floats]:
    task = attempt.task
    yield task.start
    yield from np.random.default_rng(task.seed).random((task.budget, task.problem.dimension))
