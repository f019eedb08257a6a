"""A sparse polynomial that stands in for an output.

It finds main effects and pairs with fewer results than a Gaussian process needs. After Blatman and
Sudret, "Adaptive sparse polynomial chaos expansion based on least angle regression", but each
term is chosen by how much of the misfit it removes.
"""

from itertools import combinations

import numpy as np
from numpy.polynomial.legendre import legvander

from obverse_server.analysis.arrays import Floats, Ints

MOST_FEATURES = 20
_DEGREE, _PAIR_DEGREE, _PAIRS = 10, 8, 1_300
_RESULTS_PER_TERM, _PATIENCE = 4, 8


class Polynomial:
    """Of `y` at points `x`, in and around a cube of width 1 about 0."""

    def __init__(self, x: Floats, y: Floats) -> None:
        terms = _candidates(x.shape[1])
        self._terms = terms[_select(_values(x, terms), y)]
        self._weights = np.linalg.lstsq(_values(x, self._terms), y)[0]

    def __call__(self, x: Floats) -> Floats:
        return np.asarray(_values(x, self._terms) @ self._weights)


def _candidates(d: int) -> Ints:
    """Rows of two variables, each with its degree. The first is the constant."""
    alone = [(j, p, j, 0) for p in range(1, _DEGREE + 1) for j in range(d)]
    pairs = [
        (i, p, j, total - p)
        for total in range(2, _PAIR_DEGREE + 1)
        for p in range(1, total)
        for i, j in combinations(range(d), 2)
    ]
    return np.array([(0, 0, 0, 0), *alone, *pairs[:_PAIRS]])


def _values(x: Floats, terms: Ints) -> Floats:
    legendre = legvander(2 * x, _DEGREE)
    return np.asarray(legendre[:, terms[:, 0], terms[:, 1]] * legendre[:, terms[:, 2], terms[:, 3]])


def _select(columns: Floats, y: Floats) -> list[int]:
    """Adds terms one by one, and keeps as many as predict left-out results best."""
    least = 1e-8 * (columns**2).sum(axis=0)
    chosen, scores, leverage, misses = [0], [], np.zeros(len(y)), y
    while True:
        unit = columns[:, chosen[-1]] / np.linalg.norm(columns[:, chosen[-1]])
        columns = columns - np.outer(unit, unit @ columns)
        misses, leverage = misses - unit * (unit @ misses), leverage + unit**2
        scores.append(np.mean((misses / np.maximum(1 - leverage, 1e-9)) ** 2))
        best, squares = int(np.argmin(scores)), np.einsum("ij,ij->j", columns, columns)
        gains = (misses @ columns) ** 2 / np.where(squares > least, squares, np.inf)
        if len(chosen) >= min(len(y) // _RESULTS_PER_TERM, best + _PATIENCE) or not gains.any():
            return chosen[: best + 1]
        chosen.append(int(gains.argmax()))
