"""The residuals of a least-squares objective that is an `expr`: a sum of curves and of squares."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from obverse.parsing.expressions import OPERATIONS, Expression
from obverse.residuals import Residuals


class _Term(NamedTuple):
    value: float
    residuals: Residuals | None = None
    """If the value is a sum of squares."""


def joined(parts: Iterable[Residuals]) -> Residuals:
    """Curves come along only if they account for every value."""
    parts = list(parts)
    curves = [c for part in parts for c in part.curves] if all(p.curves for p in parts) else []
    return Residuals(list(chain.from_iterable(part.values for part in parts)), curves)


def is_sum_of_squares(expression: Expression, is_curve: Callable[[str], bool]) -> bool:
    """Whether `residuals_of` will find any, provided that no weight is negative."""

    def operate(name: str, operands: Sequence[float | bool]) -> bool:
        squares = [operand is True for operand in operands]
        if name == "**":
            return operands[1] == 2
        return {"+": all(squares), "*": sum(squares) == 1, "/": squares == [True, False]}.get(
            name, False
        )

    def leaf(step: float | str) -> float | bool:
        return is_curve(step) if isinstance(step, str) else step

    return expression.fold(leaf, operate) is True


def residuals_of(
    expression: Expression, known: Callable[[str], tuple[float, Residuals | None]]
) -> Residuals | None:
    """Those whose squares add up to the value of `expression`, which must have one."""

    def leaf(step: float | str) -> _Term:
        return _Term(*known(step)) if isinstance(step, str) else _Term(step)

    return expression.fold(leaf, _operate).residuals


def _operate(name: str, operands: Sequence[_Term]) -> _Term:
    value = OPERATIONS[name](*(float(operand.value) for operand in operands))
    match name, operands:
        case "**", [base, _Term(2, None)]:
            return _Term(value, Residuals([base.value]))
        case "+", [_Term(_, Residuals() as one), _Term(_, Residuals() as other)]:
            return _Term(value, joined([one, other]))
        case "*", (
            [_Term(weight, None), _Term(_, Residuals() as part)]
            | [_Term(_, Residuals() as part), _Term(weight, None)]
        ) if weight >= 0:
            return _Term(value, _weighted(part, weight))
        case "/", [_Term(_, Residuals() as part), _Term(divisor, None)] if divisor > 0:
            return _Term(value, _weighted(part, 1 / divisor))
    return _Term(value)


def _weighted(part: Residuals, weight: float) -> Residuals:
    """A weight is the same as a smaller sigma."""
    scale = math.sqrt(weight)
    curves = [
        replace(curve, sigma=[sigma / scale for sigma in curve.sigma or [1.0] * len(curve.x)])
        for curve in (part.curves if scale else ())
    ]
    return Residuals([value * scale for value in part.values], curves)
