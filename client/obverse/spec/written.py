"""A study's keys as they are written, and their sorting into what each stands for."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field, ValidationInfo, field_validator

from obverse import limits
from obverse.spec.algorithm import AlgorithmSpec
from obverse.spec.constraints import Constraint
from obverse.spec.derived import Derived
from obverse.spec.tables import InputEntry, ObjectiveEntry, expanded, refuse_bare_formulas, undotted
from obverse.spec.validation import Duration, Flag, Model, Name, Number, Whole
from obverse.spec.variables import Variable


class TopLevel(Model):
    """The keys that mean just what they say."""

    name: Name
    budget: Annotated[Whole, Field(ge=1, le=limits.BUDGET)]
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] | None = None
    target: Number | None = None
    max_time: Duration | None = None
    stall_after: Annotated[Whole, Field(ge=1, le=limits.BUDGET)] | None = None
    lease: Duration = 60.0
    max_attempts: Annotated[Whole, Field(ge=1, le=1_000_000)] = 5
    noisy: Flag = False
    algorithm: AlgorithmSpec = Field(default_factory=AlgorithmSpec)
    reference: dict[Name, Number] = Field(default_factory=dict)


class Written(TopLevel):
    variables: dict[Name, InputEntry]
    objectives: dict[Name, ObjectiveEntry] = Field(default_factory=dict, validate_default=True)
    constraints: dict[Name, Constraint] = Field(default_factory=dict)

    @field_validator("objectives", "constraints", "reference", mode="before")
    @classmethod
    def _dotted(cls, table: Any, info: ValidationInfo) -> Any:
        return undotted(table, str(info.field_name))

    @field_validator("variables", "objectives", "constraints", mode="before")
    @classmethod
    def _count(cls, table: Any, info: ValidationInfo) -> Any:
        limit = getattr(limits, str(info.field_name).upper())
        if isinstance(table, Mapping) and len(table) > limit:
            raise ValueError(f"{len(table):,} are over the limit of {limit:,}")
        if table == {} and info.field_name == "variables":
            raise ValueError("needs at least one")
        if isinstance(table, Mapping) and info.field_name == "variables":
            refuse_bare_formulas(table)
        if (
            isinstance(table, str | list)
            and info.field_name == "objectives"
            and "{" not in str(table)
        ):
            raise ValueError('is a table. Write: [objectives] and under it mass = "minimize"')
        algorithm = info.data.get("algorithm")
        if table == {} and info.field_name == "objectives" and algorithm and not algorithm.sweep:
            raise ValueError(
                'needs at least one, such as mass = "minimize"; to only sample, set '
                'algorithm = "lhs" or "grid"'
            )
        return table

    def sorted(self) -> dict[str, Any]:
        """The fields of a `StudySpec`."""
        inputs = expanded(self.variables)
        for name in (*self.objectives, *self.constraints):
            if isinstance(self.variables.get(name), list):
                raise ValueError(
                    f"{name!r} names both counted variables and an output; rename one, or use "
                    f"{name}1, {name}2 and so on"
                )
        goals = {name: objective.goal for name, objective in self.objectives.items()}
        return {
            **{key: getattr(self, key) for key in TopLevel.model_fields},
            "variables": {name: v for name, v in inputs.items() if isinstance(v, Variable)},
            "derived": {name: v for name, v in inputs.items() if isinstance(v, Derived)},
            "objectives": {n: g.replace("least_squares", "minimize") for n, g in goals.items()},
            "least_squares": tuple(name for name in goals if goals[name] == "least_squares"),
            "constraints": {n: c for n, c in self.constraints.items() if n not in inputs},
            "rules": {name: c for name, c in self.constraints.items() if name in inputs},
            "units": _units(inputs, self.objectives, self.constraints),
        }


def _units(*tables: Mapping[str, Any]) -> dict[str, str]:
    units: dict[str, str] = {}
    for table in tables:
        for name, entry in table.items():
            if entry.unit and units.setdefault(name, entry.unit) != entry.unit:
                raise ValueError(
                    f"{name!r} has two units, {units[name]!r} and {entry.unit!r}; "
                    "a unit is only shown, and nothing is converted"
                )
    return units


def as_written(fields: dict[str, Any]) -> dict[str, Any]:
    """The reverse of `Written.sorted`, on the dumped fields of a `StudySpec`."""
    units, fitted = fields.pop("units", {}), fields.pop("least_squares", ())
    for part, table in (("derived", "variables"), ("rules", "constraints")):
        if entries := fields.pop(part, None):
            fields[table] = fields.get(table, {}) | entries
    for name, goal in fields.get("objectives", {}).items():
        word = "least_squares" if name in fitted else goal
        fields["objectives"][name] = {"goal": word, "unit": units[name]} if name in units else word
    return fields
