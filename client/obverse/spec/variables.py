"""A variable: the values that it can take, and the codes that stand for them."""

import math
import numbers
from decimal import Decimal
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from obverse import limits
from obverse.errors import suggest
from obverse.spec.problems import shown
from obverse.spec.spellings import SCALES, TYPES, spelled
from obverse.spec.validation import Model, Name, Number, Unit

Value = bool | int | float | str
"""What a variable can be."""
Params = dict[str, Any]
"""A point by name. Each entry is a `Value`, of the type that its variable declares."""

_EXACT_WHOLE = 2**53  # Values travel as doubles.
_STEP_TOLERANCE = 1e-6  # Of a step: forgives 0.1 + 0.2, and nothing that a person would mean.


def checked_value(value: object) -> Value:
    if isinstance(value, str):
        if len(value) > limits.NAME:
            raise ValueError(f"{len(value):,} characters are over the limit of {limits.NAME}")
        return value
    if isinstance(value, bool):
        return value
    if isinstance(value, numbers.Integral):
        if abs(int(value)) > _EXACT_WHOLE:
            raise ValueError(f"whole numbers go up to {_EXACT_WHOLE:,}")
        return int(value)
    if isinstance(value, numbers.Real) and math.isfinite(value):
        return float(value)
    raise ValueError(f"must be text, a finite number, true or false, not {shown(value)}")


CheckedValue = Annotated[Any, PlainValidator(checked_value)]
_OneOrMore = Annotated[
    tuple[CheckedValue, ...],
    Field(min_length=1, max_length=limits.CHOICES),
    BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given]),
]


def _identity(value: Value) -> tuple[bool, Value]:
    """Tells true from 1, which Python does not."""
    return isinstance(value, bool), value


def same_value(one: Value, other: Value) -> bool:
    return _identity(one) == _identity(other)


class Variable(Model):
    """One input of the simulator: a range or a list of choices.

    On the wire and in storage every value is a *code*: a float that is the number itself or, for a
    choice, its position in the list.
    """

    min: Number | None = None
    max: Number | None = None
    type: Annotated[Literal["real", "int"], spelled(TYPES)] = "real"
    scale: Annotated[Literal["linear", "log"], spelled(SCALES)] = "linear"
    step: Annotated[Number, Field(gt=0)] | None = None
    choices: tuple[CheckedValue, ...] | None = None
    start: CheckedValue | None = None
    unit: Unit | None = None
    when: Annotated[dict[Name, _OneOrMore], Field(min_length=1)] | None = None
    """The values that other variables must have. Otherwise this one takes its baseline."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.choices is None:
            self._check_range()
        else:
            self._check_choices(self.choices)
        if self.start is not None:
            try:
                self.code(self.start)
            except ValueError as error:
                raise ValueError(f"start: {error}") from None
        return self

    def _check_range(self) -> None:
        if self.min is None or self.max is None:
            raise ValueError("needs both min and max, or else choices")
        if self.min >= self.max:
            raise ValueError(f"min ({self.min:g}) must be below max ({self.max:g})")
        if not math.isfinite(self.max - self.min):
            raise ValueError("the range is too wide to compute with")
        if self.scale == "log" and self.min <= 0:
            raise ValueError(f"a log scale needs min above 0, not {self.min:g}")
        if self.step is not None and self.step > (self.max - self.min) * (1 + _STEP_TOLERANCE):
            raise ValueError(f"step ({self.step:g}) is wider than the range")
        if self.type == "int":
            for key, number in (("min", self.min), ("max", self.max), ("step", self.step or 1.0)):
                if not number.is_integer() or abs(number) > _EXACT_WHOLE:
                    raise ValueError(f"{key} of an int must be whole and within 2^53, not {number}")
        if self.levels > _EXACT_WHOLE:
            raise ValueError("the range holds too many steps; use a wider step, or none")

    def _check_choices(self, choices: tuple[Value, ...]) -> None:
        for key in ("min", "max", "step", "type", "scale"):
            if getattr(self, key) != Variable.model_fields[key].default:
                raise ValueError(f"{key} does not go with choices")
        if not 1 <= len(choices) <= limits.CHOICES:
            raise ValueError(f"needs from 1 to {limits.CHOICES:,} choices, not {len(choices):,}")
        for position, choice in enumerate(choices):
            if self._positions[_identity(choice)] != position:
                raise ValueError(f"the choice {choice!r} is listed twice")

    @cached_property
    def _positions(self) -> dict[tuple[bool, Value], int]:
        return {_identity(choice): position for position, choice in enumerate(self.choices or ())}

    @cached_property
    def bounds(self) -> tuple[float, float]:
        """The least and the greatest code."""
        if self.min is None or self.max is None:
            return 0.0, float(len(self.choices or ()) - 1)
        return self.min, self.max

    @cached_property
    def spacing(self) -> float:
        """The distance between neighbouring codes, or 0 if the variable is continuous."""
        return self.step or float(self.type == "int" or self.choices is not None)

    @cached_property
    def levels(self) -> int:
        """How many values the variable can take, or 0 if it is continuous."""
        if not self.spacing:
            return 0
        low, high = self.bounds
        return int(min((high - low) / self.spacing + _STEP_TOLERANCE, 2.0**63)) + 1

    def level(self, index: int) -> float:
        """The code `index` steps above the least. Decimal, so that 3 steps of 0.1 make 0.3."""
        low, high = self.bounds
        return min(float(Decimal(repr(low)) + index * Decimal(repr(self.spacing))), high)

    def code(self, value: object) -> float:
        """The code of a value, or a ValueError that says why the variable cannot take it."""
        checked = checked_value(value)
        if self.choices is None:
            if isinstance(checked, str | bool):
                raise ValueError(f"must be a number, not {checked!r}")
            return self.checked_code(checked)
        if (position := self._positions.get(_identity(checked))) is None:
            hint = suggest(str(checked), map(str, self.choices))
            raise ValueError(f"{checked!r} is not one of the choices; {hint}")
        return float(position)

    def checked_code(self, code: float) -> float:
        """`code`, rid of any rounding error, or a ValueError if it is not one of the variable's."""
        low, high = self.bounds
        slack = self.spacing * _STEP_TOLERANCE
        if not low - slack <= code <= high + slack:
            raise ValueError(f"{code!r} lies outside {low:g} to {high:g}")
        if not self.spacing:
            return float(code)
        nearest = self.level(round((code - low) / self.spacing))
        if abs(code - nearest) > slack:
            raise ValueError(f"{code!r} is not {low:g} plus whole steps of {self.spacing:g}")
        return nearest

    def value(self, code: float) -> Value:
        """The value that a code stands for."""
        if self.choices is not None:
            choice: Value = self.choices[int(code)]
            return choice
        return int(code) if self.type == "int" else code

    @property
    def baseline(self) -> float:
        """The code of `start`, or else of the middle of the range or the first choice."""
        if self.start is not None:
            return self.code(self.start)
        if self.choices is not None:
            return 0.0
        low, high = self.bounds
        middle = math.sqrt(low) * math.sqrt(high) if self.scale == "log" else low / 2 + high / 2
        return self.level(int((middle - low) / self.spacing)) if self.spacing else middle
