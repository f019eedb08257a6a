"""Fixed and derived values: part of every point, and no part of the search."""

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Self

from pydantic import Field, model_validator

from obverse.errors import suggest
from obverse.parsing.expressions import Expression, Names
from obverse.spec.validation import Model, Unit
from obverse.spec.variables import CheckedValue, Variable

_MOST_STEPS = 50_000
"""Numbers, names and operations in all of a study's expressions, which every point computes."""


class Derived(Model):
    """A fixed `value`, or an `expr` of variables and other derived values."""

    value: CheckedValue | None = None
    expr: Annotated[str, Field(strict=True)] | None = None
    unit: Unit | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.value is None) == (self.expr is None):
            raise ValueError("needs either value or expr")
        return self


def expressions(
    variables: Mapping[str, Variable], derived: Mapping[str, Derived]
) -> dict[str, Expression]:
    """The expressions of `derived`, each after those that it uses."""
    sources = {name: entry.expr for name, entry in derived.items() if entry.expr is not None}
    if not sources:
        return {}
    inputs = {**variables, **derived}
    names, texts = Names(inputs), text_names(variables, derived)
    parsed, steps = {}, 0
    for name, source in sources.items():
        try:
            parsed[name] = Expression(source, names)
            for used in parsed[name].names:
                if used not in inputs:
                    raise ValueError(f"unknown variable {used!r:.60}; {suggest(used, inputs)}")
                if used in texts:
                    raise ValueError(f"{used} can be text, which is no number")
        except ValueError as error:
            raise ValueError(f"variables.{name}.expr: {error}") from None
        if (steps := steps + len(parsed[name].steps)) > _MOST_STEPS:
            raise ValueError(
                f"variables: the expressions are over the limit of {_MOST_STEPS:,} terms in all"
            )
    order = in_order({name: expression.names for name, expression in parsed.items()}, "expr")
    return {name: parsed[name] for name in order}


def text_names(variables: Mapping[str, Variable], derived: Mapping[str, Derived]) -> set[str]:
    """The names whose value can be text."""
    values = {name: variable.choices or () for name, variable in variables.items()}
    values |= {name: (entry.value,) for name, entry in derived.items()}
    return {name for name, some in values.items() if any(isinstance(v, str) for v in some)}


def in_order(needs: Mapping[str, list[str]], key: str) -> list[str]:
    """The names of `needs`, each after those that its `key` refers to."""
    try:
        return [name for name in TopologicalSorter(needs).static_order() if name in needs]
    except CycleError as error:
        circle = error.args[1][::-1]
        chain = " needs ".join(circle if len(circle) <= 10 else [*circle[:8], "...", circle[-1]])
        raise ValueError(f"variables.{circle[0]}.{key}: {chain}, in a circle") from None
