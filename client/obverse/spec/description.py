"""What to optimize, by which algorithm, and when to stop."""

from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, field_validator, model_validator

from obverse import limits
from obverse.errors import suggest
from obverse.spec.constraints import Constraint
from obverse.spec.validation import Duration, Flag, Model, Name, Number, Whole
from obverse.spec.variables import Params, Value, Variable, checked_value


class AlgorithmSpec(Model):
    """An algorithm's name and its own settings, which only the server can check."""

    model_config = ConfigDict(extra="allow")

    name: Name = "auto"

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key, setting in (self.model_extra or {}).items():
            try:
                checked_value(setting)
            except ValueError as error:
                raise ValueError(f"{key}: {error}") from None
        return self

    @property
    def settings(self) -> dict[str, Value]:
        return {key: checked_value(setting) for key, setting in (self.model_extra or {}).items()}


class StudySpec(Model):
    """What to optimize and when to stop: a study file without its `[simulator]` table."""

    name: Name
    budget: Annotated[Whole, Field(ge=1, le=limits.BUDGET)]
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] | None = None
    target: Number | None = None
    max_time: Duration | None = None
    lease: Duration = 60.0
    max_attempts: Annotated[Whole, Field(ge=1, le=1_000_000)] = 5
    noisy: Flag = False
    algorithm: AlgorithmSpec = Field(default_factory=AlgorithmSpec)
    variables: dict[Name, Variable]
    objectives: dict[Name, Literal["minimize", "maximize"]]
    constraints: dict[Name, Constraint] = Field(default_factory=dict)
    reference: dict[Name, Number] = Field(default_factory=dict)

    @field_validator("variables", "objectives", "constraints", mode="before")
    @classmethod
    def _count(cls, table: Any, info: Any) -> Any:
        limit = getattr(limits, info.field_name.upper())
        if isinstance(table, Mapping) and len(table) > limit:
            raise ValueError(f"{len(table):,} are over the limit of {limit:,}")
        if table == {} and info.field_name != "constraints":
            raise ValueError("needs at least one")
        return table

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.pareto and self.target is not None:
            raise ValueError("target: needs a single objective, and this study has several")
        if self.reference and not (self.pareto and self.reference.keys() == self.objectives.keys()):
            raise ValueError("reference: needs two or more objectives, and a value for each")
        for name in self.output_names:
            if name in self.variables:
                raise ValueError(f"{name!r} names both a variable and an output; rename one")
        return self

    @property
    def pareto(self) -> bool:
        return len(self.objectives) > 1

    @cached_property
    def output_names(self) -> tuple[str, ...]:
        """The outputs that a result must have: the objectives, then the other constrained ones."""
        return tuple({**self.objectives, **self.constraints})

    @property
    def baseline(self) -> list[float]:
        """The codes of the starting design. See `Variable.baseline`."""
        return [variable.baseline for variable in self.variables.values()]

    @cached_property
    def _typed(self) -> list[tuple[str, Variable]]:
        """The variables whose value is not simply their code."""
        return [(name, v) for name, v in self.variables.items() if v.choices or v.type == "int"]

    def params(self, codes: list[float]) -> Params:
        """A point by name, from its codes."""
        params: Params = dict(zip(self.variables, codes, strict=True))
        for name, variable in self._typed:
            params[name] = variable.value(params[name])
        return params

    def codes(self, params: Mapping[str, object]) -> list[float]:
        """The codes of a point, or a ValueError that says why it is not a point of this study."""
        for name in params:
            if name not in self.variables:
                raise ValueError(f"unknown variable {name!r:.60}; {suggest(name, self.variables)}")
        codes = []
        for name, variable in self.variables.items():
            if name not in params:
                raise ValueError(f"the variable {name!r} is missing")
            try:
                codes.append(variable.code(params[name]))
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None
        return codes
