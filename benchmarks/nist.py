"""Reads the nonlinear regression problems of NIST's Statistical Reference Datasets.

Lanczos1 is left out, since its sum of squares is only rounding.
"""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from obverse_server.algorithms.points import Floats

_NAMES = {"exp": np.exp, "cos": np.cos, "sin": np.sin, "arctan": np.arctan, "pi": np.pi}
_WORDS = re.compile(r"exp|cos|sin|arctan|pi|b\d|x")
_PARAMETERS = [f"b{j}" for j in range(1, 10)]


class Regression(NamedTuple):
    name: str
    certified: Floats
    deviations: Floats
    sum_of_squares: float
    residuals: Callable[[Floats], Floats]

    def bounds(self, rng: np.random.Generator) -> Floats:
        """The lower and the upper ones, each 1.1 to 2 times from the certified value."""
        below, above = rng.uniform(1.1, 2, (2, len(self.certified)))
        return np.sort([self.certified / below, self.certified * above], axis=0)


def load(folder: Path) -> list[Regression]:
    files = sorted(file for file in folder.glob("*.dat") if file.stem != "Lanczos1")
    if not files:
        raise SystemExit(f"{folder} has none of NIST's .dat files")
    return [_read(file) for file in files]


def _read(file: Path) -> Regression:
    text = file.read_text()
    lines = [line.split() for line in text.splitlines()]
    table = np.array([w[4:] for w in lines if len(w) == 6 and w[0] in _PARAMETERS], float)
    least = float(text.partition("Residual Sum of Squares:")[2].split()[0])
    y, x = np.loadtxt(text.rpartition("Data:")[2].splitlines()[1:]).T
    model = "".join(text.partition("Model:")[2].partition("Starting")[0].split())
    formula = model.partition("y=")[2].removesuffix("+e").replace("[", "(").replace("]", ")")
    if set(_WORDS.sub("", formula)) - set("0123456789.+-*/()"):
        raise SystemExit(f"{file}: the model is not plain arithmetic: {formula}")
    code = compile(formula, file.name, "eval")

    def residuals(b: Floats) -> Floats:
        return eval(code, {**_NAMES, **dict(zip(_PARAMETERS, b, strict=False)), "x": x}) - y

    return Regression(file.stem, table[:, 0], table[:, 1], least, residuals)
