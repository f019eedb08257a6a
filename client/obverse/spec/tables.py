"""`[variables]` and `[objectives]` as they are written, with their short and long forms."""

import difflib
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator, model_validator

from obverse import limits
from obverse.parsing.expressions import Expression, Names
from obverse.spec import toml_text
from obverse.spec.corrections import is_range
from obverse.spec.derived import Derived
from obverse.spec.problems import BLANK, shown
from obverse.spec.spellings import GOALS, spelled
from obverse.spec.validation import Model, Unit, Whole
from obverse.spec.variables import Variable, checked_value

Input = Variable | Derived
_AS_RULE = "; to limit a derived value, name it under [constraints]"
_GOAL_KEYS = ("goal", "unit", "direction", "sense", "type", "mode", "objective")


class Objective(Model):
    goal: Annotated[Literal["minimize", "maximize", "least_squares"], spelled(GOALS)]
    unit: Unit | None = None


class _Count(Model):
    count: Annotated[Whole, Field(ge=1, le=limits.VARIABLES)]


class _Point(Variable):
    """A range whose min is its max."""

    @model_validator(mode="after")
    def _check(self) -> "_Point":
        if self.type == "int" and not self.bounds[0].is_integer():
            raise ValueError(f"min of an int must be whole, not {self.min}")
        if self.choices is not None:
            raise ValueError("min does not go with choices")
        return self


def _objective(entry: object) -> Objective:
    if isinstance(entry, Mapping | Objective):
        return Objective.model_validate(entry)
    if (goal := GOALS.meaning(entry)) not in GOALS.values():
        raise ValueError(f"must be 'minimize', 'maximize' or 'least_squares', not {shown(entry)}")
    return Objective(goal=goal)


def _inputs(entry: object) -> Input | list[Input]:
    """What one line of `[variables]` stands for. It is a list if the line has a `count`."""
    if not isinstance(entry, Mapping) or "count" not in entry:
        return _input(entry)
    rest = dict(entry)
    count = _Count.model_validate({"count": rest.pop("count")}).count
    if not isinstance(starts := rest.get("start"), list | tuple):
        return [_input(rest)] * count
    if len(starts) != count:
        raise ValueError(f"start: has {len(starts):,} values, and count is {count:,}")
    return [_input({**rest, "start": start}) for start in starts]


def _input(entry: Any) -> Input:
    if isinstance(entry, Input):
        return entry
    if isinstance(entry, list | tuple):
        raise ValueError("a list does not say whether it is a range or choices")
    if isinstance(entry, str) and (entry == BLANK or is_range(entry)):
        raise ValueError(f"{entry!r:.60} would be fixed text, which is written {{ value = ... }}")
    if not isinstance(entry, Mapping):
        return Derived(value=checked_value(entry))
    if "value" in entry or "expr" in entry:
        if searched := [key for key in entry if key in Variable.model_fields and key != "unit"]:
            hint = "; the baseline's value is `start`" if "value" in entry else ""
            key = "value" if "value" in entry else "expr"
            raise ValueError(f"{searched[0]} does not go with {key}{hint or _AS_RULE}")
        return Derived.model_validate(entry)
    if isinstance(low := entry.get("min"), int | float) and low == entry.get("max"):
        point = _Point.model_validate(entry)
        return Derived(value=point.value(point.bounds[0]), unit=point.unit)
    return Variable.model_validate(entry)


def undotted(table: Any, key: str) -> Any:
    """TOML reads `cruise.stress = ...` as a table `cruise`, but it is the name of one output."""
    if not isinstance(table, Mapping):
        return table
    flat = {}
    for name, entry in table.items():
        parts = entry if isinstance(entry, Mapping) else {}
        nested = parts and all(_is_entry(key, *part) for part in parts.items())
        named = {f"{name}.{part}": inner for part, inner in parts.items()}
        for whole, inner in (named if nested else {name: entry}).items():
            if whole in flat:
                raise ValueError(f"{whole!r:.60} is listed twice")
            flat[whole] = inner
    return flat


def _is_entry(key: str, name: object, value: object) -> bool:
    """Whether `name = value` is a whole line of the table `key`, and not one key of a line."""
    if key == "reference" or isinstance(value, Mapping):
        return True
    own = difflib.get_close_matches(str(name).lower(), _GOAL_KEYS, cutoff=0.75)
    return key == "objectives" and not own and GOALS.meaning(value) in GOALS.values()


InputEntry = Annotated[Any, PlainValidator(_inputs)]
ObjectiveEntry = Annotated[Objective, PlainValidator(_objective)]


def refuse_bare_formulas(table: Mapping[Any, Any]) -> None:
    """`wall = "outer - inner"` would reach the simulator as that text."""
    texts = {name: entry for name, entry in table.items() if isinstance(entry, str)}
    names = Names([str(name) for name in table] if texts else [])
    for name, text in texts.items():
        try:
            formula = Expression(text, names)
        except ValueError:
            continue
        stems = {stem for used in formula.names for stem in (used, used.rstrip("0123456789"))}
        if len(formula.steps) > 1 and stems & table.keys() - {name}:
            raise ValueError(
                f"{name} = {text!r:.60} would be fixed text, which is written {{ value = ... }}. "
                f"Write: {toml_text.line(name, {'expr': text})}"
            )


def expanded(table: Mapping[str, Input | list[Input]]) -> dict[str, Input]:
    """`[variables]` with `depth = { count = 2 }` as `depth1` and `depth2`."""
    total = sum(len(entry) if isinstance(entry, list) else 1 for entry in table.values())
    if total > limits.VARIABLES:
        raise ValueError(f"variables: {total:,} are over the limit of {limits.VARIABLES:,}")
    inputs: dict[str, Input] = {}
    for stem, entry in table.items():
        if not isinstance(entry, list):
            inputs[stem] = entry
            continue
        for number, each in enumerate(entry, 1):
            name = f"{stem}{number}"
            if name in inputs or name in table:
                raise ValueError(
                    f"variables.{stem}.count: makes {name!r}, and so does another line; rename one"
                )
            inputs[name] = each
    return inputs
