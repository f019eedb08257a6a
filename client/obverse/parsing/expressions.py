"""Arithmetic on outputs and variables. An expression is parsed, and never run as code."""

import ast
import math
import operator
import re
import unicodedata
import warnings
from collections.abc import Callable, Collection, Mapping

from obverse.errors import suggest

_Node = Callable[[Mapping[str, float]], float]

_LONGEST = 10_000
_DEEPEST = 200
_CONSTANTS = {"pi": math.pi}
_OPERATORS: dict[type[ast.AST], Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Mod: operator.mod,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_OF_ONE = (
    "sqrt exp log log10 log2 sin cos tan asin acos atan sinh cosh tanh degrees radians floor ceil"
)
_FUNCTIONS: dict[str, tuple[Callable[..., float], int | None]] = {
    "abs": (abs, 1),
    "min": (min, None),
    "max": (max, None),
    "hypot": (math.hypot, None),
    "atan2": (math.atan2, 2),
    **{name: (getattr(math, name), 1) for name in _OF_ONE.split()},
}
"""Each function and how many arguments it takes. None is two or more."""


class Expression:
    """`known` are the study's names. One that is no plain word is written as {{v(out)}}."""

    def __init__(self, source: str, known: Collection[str]) -> None:
        self.source = source
        self.names: list[str] = []
        # Python's parser folds look-alike letters, such as the micro sign and mu.
        self._spellings = {unicodedata.normalize("NFKC", name): name for name in known}
        self._spellings |= {name: name for name in known}
        if len(source) > _LONGEST:
            raise ValueError(f"is over the limit of {_LONGEST:,} characters")
        plain = " ".join(re.sub(r"\{\{([^{}]+)\}\}", self._alias, source).split())
        try:
            with warnings.catch_warnings(action="ignore"):
                tree = ast.parse(plain.replace("#", "?"), mode="eval")
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise ValueError(f"{source!r:.80} is not arithmetic") from None
        self._root = self._compile(tree.body, 0)

    def evaluate(self, values: Mapping[str, float]) -> float:
        """A finite number, or a ValueError."""
        try:
            return self._root(values)
        except ZeroDivisionError:
            raise ValueError(f"{self.source} divides by zero") from None
        except OverflowError:
            raise ValueError(f"{self.source} overflows") from None
        except ValueError:
            raise ValueError(f"{self.source} has no real value") from None

    def _alias(self, found: re.Match[str]) -> str:
        alias = f"_obverse_{len(self._spellings)}"
        self._spellings[alias] = found[1].strip()
        return alias

    def _compile(self, node: ast.expr, depth: int) -> _Node:
        if depth > _DEEPEST:
            raise ValueError(f"has over {_DEEPEST} operations in a row; split it into several")
        match node:
            case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
                return lambda _: _finite(number)
            case ast.Name(id=name) if name in _CONSTANTS and name not in self._spellings:
                return lambda _: _CONSTANTS[name]
            case ast.Name(id=spelling):
                name = self._spellings.get(spelling, spelling)
                self.names += [name] if name not in self.names else []
                return lambda values: values[name]
            case ast.BinOp(op=ast.BitXor()):
                raise ValueError("write a power with **, not ^")
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                return self._apply(_OPERATORS[type(op)], [left, right], depth)
            case ast.UnaryOp(op=unary, operand=operand) if type(unary) in _OPERATORS:
                return self._apply(_OPERATORS[type(unary)], [operand], depth)
            case ast.Call(func=ast.Name(id=called), args=arguments, keywords=[]):
                return self._apply(_function(called, len(arguments)), arguments, depth)
        raise ValueError(f"{ast.unparse(node)!r:.80} is not arithmetic")

    def _apply(self, function: Callable[..., float], operands: list[ast.expr], depth: int) -> _Node:
        nodes = [self._compile(operand, depth + 1) for operand in operands]
        return lambda values: _finite(function(*[node(values) for node in nodes]))


def _function(name: str, given: int) -> Callable[..., float]:
    if name not in _FUNCTIONS:
        raise ValueError(f"unknown function {name!r}; {suggest(name, _FUNCTIONS)}")
    function, count = _FUNCTIONS[name]
    if given != count if count else given < 2:
        raise ValueError(f"{name} takes {count or 'two or more'} in its brackets, not {given}")
    return function


def _finite(number: float) -> float:
    """Checked at every step, since min and max would hide an infinity or a NaN."""
    if not math.isfinite(number):
        raise OverflowError
    return float(number)
