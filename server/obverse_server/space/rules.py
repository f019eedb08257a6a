"""A study's derived values and rules, computed for many points at once."""

import sys
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np

from obverse.parsing.expressions import OPERATIONS
from obverse.spec import StudySpec
from obverse_server.algorithms.points import Bools, Floats
from obverse_server.space.scoring import Sides

_OTHERWISE: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "%": np.mod,
    "**": np.power,
    "min": lambda *each: reduce(np.minimum, each),
    "max": lambda *each: reduce(np.maximum, each),
    "hypot": lambda *each: reduce(np.hypot, each),
    "round": lambda x: np.copysign(np.floor(np.abs(x) + 0.5), x),
}
_ON_ARRAYS = {name: _OTHERWISE.get(name) or getattr(np, name) for name in OPERATIONS}


class Rules:
    """Judges codes (n, d). That every derived value can be computed is a rule too, the last."""

    def __init__(self, spec: StudySpec) -> None:
        self._spec = spec
        self._sides = sides = Sides(spec.rules, list(spec.rules))
        self.ruled = np.array(spec.behind(spec.rules), int)
        """The variables that the user's rules depend on."""
        self.involved = np.array(spec.behind([*spec.rules, *spec.expressions]), int)
        """Those, and the others that derived values depend on."""
        self.cost = 1 + len(spec.rules) + sum(len(e.steps) for e in spec.expressions.values())
        """Operations for one point."""
        rules = [spec.rules[name] for name in sides.names]
        scales = np.abs(sides.scales)
        self.equality = np.array([*(rule.equals is not None for rule in rules), False])
        self._rounding = np.r_[np.array([rule.rounding for rule in rules]) / scales, 0]
        tolerances = np.r_[np.array([rule.tolerance or 0 for rule in rules]) / scales, 0]
        self.tolerances = tolerances + self._rounding * self.equality
        """How far each margin lies below 0 where its `equals` is met exactly."""
        # A search that converges on a rule would settle in the allowance for rounding, so only
        # points that cannot move by so little are given it.
        variables = list(spec.variables.values())
        smooth = {n for n, v in spec.variables.items() if not v.levels}
        for name, expression in spec.expressions.items():
            smooth |= {name} if smooth.intersection(expression.names) else set()
        rigid = [spec.algorithm.name == "grid" or name not in smooth for name in sides.names]
        self._allowance = np.where(np.array([*rigid, False]) | self.equality, self._rounding, 0)
        self._inputs = [(list(spec.variables)[j], j, variables[j].choices) for j in self.involved]

    def margins(self, codes: Floats) -> Floats:
        """For an algorithm's points: (n, k), each met at or below 0."""
        return self._margins(codes) - self._allowance

    def valid(self, codes: Floats) -> Bools:
        """For any point: whether it keeps the rules, just as `StudySpec.broken_rule` judges."""
        return np.asarray((self._margins(codes) <= self._rounding).all(axis=1))

    def _margins(self, codes: Floats) -> Floats:
        values, computed = self._values(codes)
        table = np.zeros((len(codes), len(self._spec.rules)))
        for column, name in enumerate(self._spec.rules):
            table[:, column] = np.where(computed, values[name], 0)
        margins = np.c_[self._sides.margins(table), np.full(len(codes), -1.0)]
        margins[~computed] = 1
        return np.asarray(margins)

    def _values(self, codes: Floats) -> tuple[dict[str, Any], Bools]:
        """Every number by name, and the rows in which all of them could be computed."""
        values: dict[str, Any] = dict(self._spec.fixed)
        for name, j, choices in self._inputs:
            if choices is None:
                values[name] = codes[:, j]
            elif not any(isinstance(choice, str) for choice in choices):
                values[name] = np.array(choices, float)[codes[:, j].astype(int)]
        computed = np.ones(len(codes), bool)

        def checked(result: Any) -> Any:
            np.logical_and(computed, np.isfinite(result), out=computed)
            return result

        def leaf(step: float | str) -> Any:
            if isinstance(step, str):
                return np.asarray(values[step], float)
            return np.float64(step) if step <= sys.float_info.max else checked(np.inf)

        def operate(name: str, operands: Sequence[Any]) -> Any:
            return checked(_ON_ARRAYS[name](*operands))

        with np.errstate(all="ignore"):
            for name, expression in self._spec.expressions.items():
                values[name] = expression.fold(leaf, operate)
        return values, computed
