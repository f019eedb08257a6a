"""What to optimize, by which algorithm, and when to stop."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any, ClassVar, Literal, Self

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from obverse import limits
from obverse.errors import suggest
from obverse.parsing.expressions import Expression
from obverse.spec.baseline import nearest_valid
from obverse.spec.conditions import Condition, conditions, inactive
from obverse.spec.constraints import Constraint
from obverse.spec.derived import Derived, expressions, text_names
from obverse.spec.validation import Name
from obverse.spec.variables import Params, Value, Variable, checked_value, same_value
from obverse.spec.written import TopLevel, Written, as_written

_BASELINE_WORK = 2_000_000
"""Terms and variables that the search for a valid baseline may go through: a second or two."""
_MOST_NAMED = 8
_NEGLIGIBLE = 1e-4
"""Of the worst miss: a rule that is missed by less is no part of the conflict."""


class StudySpec(TopLevel):
    """What to optimize and when to stop: a study file without its `[simulator]` table.

    It is made from a study file's keys, and `model_dump` gives those keys back.
    """

    checks_keys: ClassVar[bool] = False

    variables: dict[Name, Variable]
    """Those that are searched, in the order of a point's codes."""
    derived: dict[Name, Derived] = Field(default_factory=dict)
    """The rest of `[variables]`: fixed and derived values."""
    objectives: dict[Name, Literal["minimize", "maximize"]] = Field(default_factory=dict)
    least_squares: tuple[Name, ...] = ()
    """The objectives that are sums of squared residuals."""
    constraints: dict[Name, Constraint] = Field(default_factory=dict)
    """Those on outputs."""
    rules: dict[Name, Constraint] = Field(default_factory=dict)
    """The rest of `[constraints]`: those on variables and derived values."""
    units: dict[Name, str] = Field(default_factory=dict)
    """Of every variable, derived value and output that has one."""

    @model_validator(mode="before")
    @classmethod
    def _from_written(cls, data: Any) -> Any:
        return data if isinstance(data, StudySpec) else Written.model_validate(data).sorted()

    @model_serializer(mode="wrap")
    def _to_written(self, dump: SerializerFunctionWrapHandler) -> Any:
        return as_written(dump(self))

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.variables:
            raise ValueError("variables: needs at least one that is neither fixed nor derived")
        if self.pareto and self.target is not None:
            raise ValueError("target: needs a single objective, and this study has several")
        for key in ("target", "stall_after"):
            if getattr(self, key) is not None and not self.objectives:
                raise ValueError(f"{key}: needs an objective, and this study has none")
        if self.reference and not (self.pareto and self.reference.keys() == self.objectives.keys()):
            raise ValueError("reference: needs two or more objectives, and a value for each")
        for name in self.objectives:
            if name in self.variables or name in self.derived:
                raise ValueError(
                    f"{name!r} names both a variable and an output; rename one. To optimize a "
                    "formula, give it as an `expr` under [simulator.outputs]"
                )
        for name in self.rules.keys() & text_names(self.variables, self.derived):
            raise ValueError(f"constraints.{name}: {name} can be text, which is no number")
        if (ruled := len(self.behind(self.rules))) > limits.RULE_VARIABLES:
            raise ValueError(
                f"constraints: the rules depend on {ruled:,} variables, which is over the limit "
                f"of {limits.RULE_VARIABLES}; compute some under [simulator.outputs] instead"
            )
        if self.has_start:
            _ = self.baseline
        return self

    @property
    def pareto(self) -> bool:
        return len(self.objectives) > 1

    @cached_property
    def output_names(self) -> tuple[str, ...]:
        """The outputs that a result must have: the objectives, then the other constrained ones."""
        return tuple({**self.objectives, **self.constraints})

    @property
    def param_names(self) -> tuple[str, ...]:
        """The keys of `params`: the searched variables, then the fixed and derived values."""
        return (*self.variables, *self.derived)

    @cached_property
    def expressions(self) -> dict[str, Expression]:
        """Those of the derived values, each after those that it uses."""
        return expressions(self.variables, self.derived)

    @cached_property
    def conditions(self) -> list[Condition]:
        """Those of the variables with a `when`, each after those that it depends on."""
        return conditions(self.variables, self.derived)

    @cached_property
    def fixed(self) -> dict[str, Value]:
        return {name: d.value for name, d in self.derived.items() if d.value is not None}

    def behind(self, names: Iterable[str]) -> list[int]:
        """The positions of the searched variables that decide the values of `names`."""
        _ = self.conditions  # Refuses a wrong `when`.
        expressions, seen, due = self.expressions, set(), list(names)
        while due:
            if (name := due.pop()) in seen:
                continue
            seen.add(name)
            if name in expressions:
                due += expressions[name].names
            elif name in self.variables:
                due += self.variables[name].when or ()
        return [position for position, name in enumerate(self.variables) if name in seen]

    # Points

    @cached_property
    def _typed(self) -> list[tuple[str, Variable]]:
        """The variables whose value is not simply their code."""
        return [(name, v) for name, v in self.variables.items() if v.choices or v.type == "int"]

    def params(self, codes: Sequence[float]) -> Params:
        """A point by name, from its codes.

        A derived value that cannot be computed is left out. No such point is ever handed out.
        """
        params: Params = dict(zip(self.variables, codes, strict=True))
        for name, variable in self._typed:
            params[name] = variable.value(params[name])
        if not self.derived:
            return params
        params |= self.fixed
        for name, expression in self.expressions.items():
            with suppress(KeyError, ValueError):
                params[name] = expression.value(params)
        return {name: params[name] for name in self.param_names if name in params}

    def codes(self, params: Mapping[str, object]) -> list[float]:
        """The codes of a point, or a ValueError that says why it is not a point of this study.

        Fixed values may be left out. Derived values and inactive variables are passed over. Rules
        are for `broken_rule` to judge.
        """
        for name, value in params.items():
            if name not in self.variables and name not in self.derived:
                hint = suggest(name, self.param_names)
                raise ValueError(f"unknown variable {name!r:.60}; {hint}")
            if name in self.fixed and not same_value(checked_value(value), self.fixed[name]):
                raise ValueError(f"{name}: is fixed at {self.fixed[name]!r}, not {value!r}")
        codes: dict[int, float] = {}
        problems: dict[int, str] = {}
        for position, (name, variable) in enumerate(self.variables.items()):
            try:
                codes[position] = variable.code(params[name])
            except KeyError:
                problems[position] = f"the variable {name!r} is missing"
            except ValueError as error:
                problems[position] = f"{name}: {error}"
        off = inactive(self.conditions, codes)
        if wrong := problems.keys() - off:
            raise ValueError(problems[min(wrong)])
        codes |= {c.position: c.baseline for c in self.conditions if c.position in off}
        return [codes[position] for position in range(len(codes))]

    def active(self, params: Mapping[str, object]) -> set[str]:
        """The searched variables whose `when` is met. A missing or wrong value meets none."""
        codes = {}
        for position, (name, variable) in enumerate(self.variables.items()):
            with suppress(KeyError, ValueError):
                codes[position] = variable.code(params[name])
        off = inactive(self.conditions, codes)
        return {name for position, name in enumerate(self.variables) if position not in off}

    def collapsed(self, codes: Sequence[float]) -> list[float]:
        """`codes` with each inactive variable at its baseline."""
        off = inactive(self.conditions, dict(enumerate(codes))) if self.conditions else set()
        collapsed = list(codes)
        for condition in self.conditions:
            if condition.position in off:
                collapsed[condition.position] = condition.baseline
        return collapsed

    # Rules

    def broken_rule(self, params: Mapping[str, Any]) -> str | None:
        """Why a point from `params()` must not be simulated, in a sentence that names the rule."""
        return next((why for why, _ in self._misses(params)), None)

    def _misses(self, params: Mapping[str, Any]) -> Iterator[tuple[str, float]]:
        """Each rule that is broken, with the amount as a share of its limit."""
        for name, expression in self.expressions.items():
            if name not in params:
                try:
                    expression.value(params)
                except ValueError as error:
                    yield f"{name} cannot be computed: {error}", math.inf
                    return
        for name, rule in self.rules.items():
            if (margin := rule.margin(value := params[name])) < -rule.rounding:
                why = (
                    f"it breaks the rule on {name}, which must be {rule.demand} and is {value:.10g}"
                )
                yield why, max(-margin / rule.size, math.ulp(0))

    @property
    def has_start(self) -> bool:
        """Whether the user gave a baseline, which is then the first trial."""
        return any(variable.start is not None for variable in self.variables.values())

    @property
    def baseline(self) -> list[float]:
        """The codes of the starting design, or a ValueError. See `Variable.baseline`.

        Variables that have no `start` move as far as the rules need.
        """
        return list(self._baseline)

    @cached_property
    def _baseline(self) -> list[float]:
        codes = [variable.baseline for variable in self.variables.values()]
        if not self.broken_rule(self.params(codes)):
            return codes

        def miss(point: list[float]) -> float:
            misses = self._misses(self.params(self.collapsed(point)))
            return math.hypot(*(amount for _, amount in misses))

        free = {j: v for j, v in enumerate(self.variables.values()) if v.start is None}
        work = 20 + len(self.param_names) + sum(len(e.steps) for e in self.expressions.values())
        codes = self.collapsed(nearest_valid(codes, free, miss, _BASELINE_WORK // work))
        if not (why := self.broken_rule(self.params(codes))):
            return codes
        if self.has_start:
            raise ValueError(f"start: the baseline cannot be simulated: {why}; change a `start`")
        raise ValueError(self.no_design(codes))

    def no_design(self, nearest: Sequence[float]) -> str:
        """The refusal of rules that nothing keeps, given the codes that come nearest."""
        misses = list(self._misses(self.params(nearest)))
        worst = max((amount for _, amount in misses), default=0)
        whys = [why for why, amount in misses if amount >= worst * _NEGLIGIBLE][:_MOST_NAMED]
        return (
            "constraints: no design was found that keeps the rules; loosen them, or widen the "
            f"bounds. The nearest design fails: {'; '.join(whys)}"
        )
