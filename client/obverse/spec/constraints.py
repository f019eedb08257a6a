"""A constraint: the limits that a design must keep."""

import math
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from obverse.spec.validation import Model, Number, Unit

TOLERANCE = 1e-4
"""How near an `equals` must be met unless the user says: a share of its value, or as is at 0."""
_ROUNDING = 1e-12


class _Limits(Model):
    """A constraint as it is written."""

    min: Number | None = None
    max: Number | None = None
    equals: Number | None = None
    tolerance: Annotated[Number, Field(ge=0)] | None = None
    unit: Unit | None = None


class Constraint(_Limits):
    """Inclusive bounds on an output or, in a rule, on a variable or a derived value.

    With `equals`, `tolerance` is filled in, and `min` and `max` lie that far to either side.
    """

    @model_validator(mode="before")
    @classmethod
    def _widen(cls, data: Any) -> Any:
        if isinstance(data, Constraint):
            return data
        given = _Limits.model_validate(data)
        equals = given.min if given.equals is None and given.min == given.max else given.equals
        if equals is None:
            return data
        tolerance = given.tolerance
        if tolerance is None:
            tolerance = TOLERANCE * abs(equals) or TOLERANCE
        ends = equals - tolerance, equals + tolerance
        if (given.min, given.max) not in ((None, None), (equals, equals), ends):
            raise ValueError("equals does not go with min or max; give it a tolerance instead")
        return {**data, "min": ends[0], "max": ends[1], "equals": equals, "tolerance": tolerance}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("needs min, max or both, or else equals")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f"min ({self.min:g}) must not be above max ({self.max:g})")
        if self.tolerance is not None and self.equals is None:
            raise ValueError("tolerance needs equals")
        return self

    def margin(self, value: float) -> float:
        """How far `value` lies inside the nearer bound. Negative if it lies outside."""
        above = math.inf if self.min is None else value - self.min
        below = math.inf if self.max is None else self.max - value
        return min(above, below)

    @property
    def size(self) -> float:
        """What a miss is measured against."""
        return abs((self.min or self.max or 0) if self.equals is None else self.equals) or 1.0

    @property
    def rounding(self) -> float:
        """A miss that is only rounding, as when 0.1 + 0.2 must be at most 0.3."""
        return _ROUNDING * min(abs(end) for end in (self.min, self.max) if end is not None)

    @property
    def demand(self) -> str:
        """What it asks, in words that can follow "must be"."""
        if self.equals is not None:
            return f"{self.equals:.10g} within {self.tolerance:.3g}"
        if self.min is None:
            return f"at most {self.max:.10g}"
        if self.max is None:
            return f"at least {self.min:.10g}"
        return f"from {self.min:.10g} to {self.max:.10g}"
