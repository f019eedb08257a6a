"""A constraint: the limits that a design must keep."""

import math
from typing import Self

from pydantic import model_validator

from obverse.spec.validation import Model, Number


class Constraint(Model):
    """Inclusive bounds on an output."""

    min: Number | None = None
    max: Number | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("needs min, max or both")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f"min ({self.min:g}) must not be above max ({self.max:g})")
        return self

    def margin(self, value: float) -> float:
        """How far `value` lies inside the nearer bound. Negative if it lies outside."""
        above = math.inf if self.min is None else value - self.min
        below = math.inf if self.max is None else self.max - value
        return min(above, below)
