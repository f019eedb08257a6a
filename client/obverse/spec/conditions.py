"""`when`: variables that matter only while others have certain values."""

from collections.abc import Mapping
from typing import NamedTuple

from obverse.errors import suggest
from obverse.spec.derived import Derived, in_order
from obverse.spec.variables import Value, Variable, same_value


class Condition(NamedTuple):
    """When one variable is active. Variables are given by their position in a point's codes.

    It is active when every variable in `needs` is active itself, and has one of those codes.
    """

    position: int
    baseline: float
    needs: dict[int, frozenset[float]]
    possible: bool
    """False if a fixed value rules it out."""


def conditions(
    variables: Mapping[str, Variable], derived: Mapping[str, Derived]
) -> list[Condition]:
    """One for each variable that has a `when`, after those that it depends on."""
    whens = {name: variable.when for name, variable in variables.items() if variable.when}
    positions = {name: position for position, name in enumerate(variables)}
    found = []
    for name in in_order({name: list(when) for name, when in whens.items()}, "when"):
        needs, possible = {}, True
        for other, values in whens[name].items():
            try:
                if other in derived and (fixed := derived[other].value) is not None:
                    possible &= any(same_value(fixed, value) for value in values)
                else:
                    codes = _codes(other, values, variables, derived)
                    needs[positions[other]] = codes
            except ValueError as error:
                raise ValueError(f"variables.{name}.when.{other}: {error}") from None
        found.append(Condition(positions[name], variables[name].baseline, needs, possible))
    return found


def _codes(
    name: str,
    values: tuple[Value, ...],
    variables: Mapping[str, Variable],
    derived: Mapping[str, Derived],
) -> frozenset[float]:
    if name not in variables and name not in derived:
        raise ValueError(f"unknown variable; {suggest(name, [*variables, *derived])}")
    if name in derived or not variables[name].levels:
        raise ValueError("must be a variable with choices, whole numbers or steps")
    return frozenset(variables[name].code(value) for value in values)


def inactive(all_conditions: list[Condition], codes: Mapping[int, float]) -> set[int]:
    """The positions of the variables whose `when` is not met. `codes` may leave those out."""
    off: set[int] = set()
    for position, _, needs, possible in all_conditions:
        if not (possible and all(j not in off and codes.get(j) in ok for j, ok in needs.items())):
            off.add(position)
    return off
