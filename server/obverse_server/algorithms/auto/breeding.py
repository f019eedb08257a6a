"""Offspring and opposites of a front, of many kinds and sizes, for a model to pick from."""

import numpy as np

from obverse_server.algorithms.auto.model import Model
from obverse_server.algorithms.discrete import at_least_one, mutate
from obverse_server.algorithms.interface import Problem
from obverse_server.algorithms.points import Candidates, Floats, Population

_RANDOM_STEPS, _MUTATIONS, _DOWNHILL = (-2, -0.4), (-2, 0), (-2, -0.7)
"""Tuned: the range of each kind of move, as powers of ten."""
_F = (0.2, 1)
"""Theory: the range of differential evolution's scale factor (Storn and Price)."""
_WHOLE, _MUTATED = 0.5, 0.5
"""Tuned: the chance that a move changes every variable, and the variables that then mutate."""
_STARTS, _STEPS, _ONE_SIDED = 4, 16, 0.3
"""Tuned: the parents that go downhill, their steps, and Dirichlet's alpha for the weights."""


def breed(
    problem: Problem,
    parents: Floats,
    latest: Population,
    odds: Floats,
    count: int,
    rng: np.random.Generator,
) -> Candidates:
    """Each point is a change to one parent. It stops at a bound, since optima are often there.

    `odds` says how likely each variable is to be the one that mutates.
    """
    base, mate, third = parents[rng.integers(len(parents), size=(3, count))]
    partners = latest[rng.integers(len(latest), size=count)]
    shape, column = base.shape, (count, 1)
    some = rng.random(shape) < np.where(rng.random(column) < _WHOLE, 1, rng.random(column))
    scales = 10 ** rng.uniform(*_RANDOM_STEPS, column)
    crossed = np.where(rng.random(shape) < rng.random(column), mate, base)
    moves = [
        rng.random(column) * (base - partners.x),  # A quasi-opposite of a trial, in the parent.
        some * rng.uniform(*_F, column) * (mate - third),  # Differential evolution.
        some * scales * rng.standard_normal(shape),  # A random step.
        crossed - base,  # Uniform crossover.
        np.zeros(shape),  # Mutation alone.
    ]
    kinds = rng.integers(len(moves), size=count)
    x = np.clip(base + np.choose(kinds[:, None], moves), 0, 1)
    x = np.where(problem.unordered, crossed, x)

    opposite = kinds == 0
    genes = (rng.random(shape) < _MUTATED * odds) & ~opposite[:, None]
    genes = at_least_one(genes, kinds == len(moves) - 1, rng)
    shifts = 10 ** rng.uniform(*_MUTATIONS, shape) * rng.choice([-1, 1], shape)
    clipped = np.clip(x + genes * shifts, 0, 1)
    x = np.where(problem.levels > 0, mutate(problem, x, shifts, genes, rng), clipped)
    origins = np.where(opposite, "opposite", "offspring")
    return Candidates.of(x, origins, opposite_of=partners.trial * opposite)


def downhill(model: Model, parents: Floats, rng: np.random.Generator) -> Candidates:
    """From a few parents, steps of many lengths down the model's slopes, weighted in many ways."""
    objectives, points = model.problem.objectives, []
    for start in parents[rng.integers(len(parents), size=_STARTS)]:
        slopes = model.slopes(start)[:, :objectives].T
        slopes /= np.linalg.norm(slopes, axis=1, keepdims=True) + np.finfo(float).tiny
        directions = rng.dirichlet(np.full(objectives, _ONE_SIDED), _STEPS) @ slopes
        points.append(start - directions * 10 ** rng.uniform(*_DOWNHILL, (_STEPS, 1)))
    return Candidates.of(np.clip(np.vstack(points), 0, 1), "model")


def leaps(parents: Floats, odds: Floats, count: int, rng: np.random.Generator) -> Candidates:
    """Parents with one variable drawn anew, to reach parts of a front that no model has seen."""
    x = parents[rng.integers(len(parents), size=count)]
    x[np.arange(count), rng.choice(len(odds), count, p=odds)] = rng.random(count)
    return Candidates.of(x, "offspring")
