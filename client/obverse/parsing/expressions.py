"""The one arithmetic of outputs, derived values and placeholders. It is parsed, never run as code.

An expression has no loops and no big integers, so its time is in proportion to its length.
"""

import ast
import keyword
import math
import operator
import re
import unicodedata
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple, TypeVar

from obverse.errors import suggest
from obverse.parsing.text import excerpt

T = TypeVar("T")

_LONGEST = 10_000
_DEEPEST = 200
_EXACT_WHOLE = 2**53
_CONSTANTS = {"pi": math.pi}
_OPERATORS: dict[type[ast.AST], str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.Mod: "%",
    ast.Pow: "**",
    ast.USub: "negative",
    ast.UAdd: "positive",
}
_OF_ONE = (
    "sqrt exp log log10 log2 sin cos tan asin acos atan sinh cosh tanh degrees radians floor ceil"
)
_ARGUMENTS: dict[str, int | None] = {
    "min": None,
    "max": None,
    "hypot": None,
    "atan2": 2,
    **dict.fromkeys(["abs", "round", *_OF_ONE.split()], 1),
}
"""Each function and how many arguments it takes. None is two or more."""
OPERATIONS: dict[str, Callable[..., float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "%": operator.mod,
    "**": math.pow,
    "negative": operator.neg,
    "positive": operator.pos,
    "abs": abs,
    "min": min,
    "max": max,
    "round": lambda x: math.copysign(math.floor(abs(x) + 0.5), x),  # Halves go away from 0.
    **{name: getattr(math, name) for name in ["hypot", "atan2", *_OF_ONE.split()]},
}
_ROUNDING = {"floor", "ceil", "round"}
_KEEPING_WHOLE = {"+", "-", "*", "%", "**", "negative", "positive", "abs", "min", "max"}


class Operation(NamedTuple):
    name: str
    """A key of `OPERATIONS`."""
    operands: int


class Names:
    """A study's names, ready for any number of expressions."""

    def __init__(self, known: Collection[str]) -> None:
        # Python's parser folds look-alike letters, such as the micro sign and mu.
        self.by_spelling = {unicodedata.normalize("NFKC", name): name for name in known}
        self.by_spelling |= {name: name for name in known}


class Expression:
    """`known` are the study's names. One that is no plain word is written as {{v(out)}}."""

    def __init__(self, source: str, known: Collection[str] | Names) -> None:
        self.source = source
        self.steps: list[float | str | Operation] = []
        """Numbers, names and operations, each operation after its operands."""
        self._known = (known if isinstance(known, Names) else Names(known)).by_spelling
        self._aliases: dict[str, str] = {}
        if len(source) > _LONGEST:
            raise ValueError(f"is over the limit of {_LONGEST:,} characters")
        plain = " ".join(re.sub(r"\{\{([^{}]+)\}\}|\w+", self._alias, source).split())
        try:
            with warnings.catch_warnings(action="ignore"):
                tree = ast.parse(plain.replace("#", "?"), mode="eval")
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise self._not_arithmetic() from None
        self._compile(tree.body, 0)
        self.names = list(dict.fromkeys(step for step in self.steps if isinstance(step, str)))

    def evaluate(self, values: Mapping[str, float]) -> float:
        """A finite number, or a ValueError."""
        return float(self.value(values))

    def value(self, values: Mapping[str, float]) -> float:
        """The same, but an int if it is rounded, or made of ints without a division."""
        try:
            return self.fold(
                lambda leaf: _finite(values[leaf] if isinstance(leaf, str) else leaf), _operate
            )
        except ZeroDivisionError:
            raise ValueError(f"{self.source} divides by zero") from None
        except OverflowError:
            raise ValueError(f"{self.source} overflows") from None
        except ValueError:
            raise ValueError(f"{self.source} has no real value") from None

    def fold(self, leaf: Callable[[float | str], T], operate: Callable[[str, Sequence[T]], T]) -> T:
        """Computes with any kind of number. `leaf` makes one from a constant or a name."""
        stack: list[T] = []
        for step in self.steps:
            if isinstance(step, Operation):
                stack[-step.operands :] = [operate(step.name, stack[-step.operands :])]
            else:
                stack.append(leaf(step))
        return stack[0]

    def _alias(self, found: re.Match[str]) -> str:
        """A plain word for a name that Python's parser would refuse, such as `lambda`."""
        if found[1] is None and not keyword.iskeyword(found[0]):
            return found[0]
        if found[0] in ("True", "False", "None") and found[0] not in self._known:
            return found[0]
        alias = f"_obverse_{len(self._aliases)}"
        self._aliases[alias] = (found[1] or found[0]).strip()
        return alias

    def _compile(self, node: ast.expr, depth: int) -> None:
        if depth > _DEEPEST:
            raise ValueError(f"has over {_DEEPEST} operations in a row; split it into several")
        match node:
            case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
                self.steps.append(number)
            case ast.Name(id=name) if name in _CONSTANTS and name not in self._known:
                self.steps.append(_CONSTANTS[name])
            case ast.Name() | ast.Attribute():
                self.steps.append(self._name(node))
            case ast.BinOp(op=ast.BitXor()):
                raise ValueError("write a power with **, not ^")
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                self._apply(_OPERATORS[type(op)], [left, right], depth)
            case ast.UnaryOp(op=unary, operand=operand) if type(unary) in _OPERATORS:
                self._apply(_OPERATORS[type(unary)], [operand], depth)
            case ast.Call(func=ast.Name(id=called), args=arguments, keywords=[]):
                called = self._aliases.get(called, called)
                _check_call(called, len(arguments))
                self._apply(called, arguments, depth)
            case ast.Compare():
                raise self._not_arithmetic(
                    "; compute the difference of the two sides, and limit it under [constraints]"
                )
            case _:
                raise self._not_arithmetic()

    def _name(self, node: ast.expr) -> str:
        """`cruise.stress` is one name."""
        words = []
        while isinstance(node, ast.Attribute):
            words.append(node.attr)
            node = node.value
        if not isinstance(node, ast.Name):
            raise self._not_arithmetic()
        name = ".".join(self._aliases.get(word, word) for word in [node.id, *reversed(words)])
        if words and name not in self._known and node.id in self._known:
            raise self._not_arithmetic(f"; {node.id} is a number, and has no parts")
        return self._known.get(name, name)

    def _apply(self, operation: str, operands: list[ast.expr], depth: int) -> None:
        for operand in operands:
            self._compile(operand, depth + 1)
        self.steps.append(Operation(operation, len(operands)))

    def _not_arithmetic(self, advice: str = "") -> ValueError:
        return ValueError(f"{excerpt(self.source)!r} is not arithmetic{advice}")


def _check_call(name: str, given: int) -> None:
    if name not in _ARGUMENTS:
        raise ValueError(f"unknown function {name!r:.60}; {suggest(name, _ARGUMENTS)}")
    count = _ARGUMENTS[name]
    if given != count if count else given < 2:
        raise ValueError(f"{name} takes {count or 'two or more'} in its brackets, not {given}")


def _operate(name: str, operands: Sequence[float]) -> float:
    """Computes in doubles, also with ints."""
    result = _finite(float(OPERATIONS[name](*map(float, operands))))
    whole = name in _ROUNDING or (
        name in _KEEPING_WHOLE and all(isinstance(operand, int) for operand in operands)
    )
    return int(result) if whole and result.is_integer() and abs(result) <= _EXACT_WHOLE else result


def _finite(number: float) -> float:
    """Checked at every step, since min and max would hide an infinity or a NaN."""
    if not math.isfinite(number):
        raise OverflowError
    whole = isinstance(number, int) and abs(number) <= _EXACT_WHOLE
    return int(number) if whole else float(number)
