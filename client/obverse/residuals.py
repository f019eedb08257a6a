"""How a simulation differs from measurements."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import fsum


@dataclass(frozen=True)
class Curve:
    """The measured points of `name`, at the values `x` of `against`."""

    name: str
    against: str
    x: Sequence[float]
    measured: Sequence[float]
    sigma: Sequence[float] = ()
    """One for each point, or none."""


@dataclass(frozen=True)
class Residuals:
    """The result for a least-squares objective. Without `curves`, a plain list does as well."""

    values: Sequence[float]
    """Simulated minus measured, each over its sigma if it has one."""
    curves: Sequence[Curve] = ()
    """The measurements behind `values`, in the same order, for charts."""

    @property
    def sum_of_squares(self) -> float:
        try:
            return fsum(value * value for value in self.values)
        except OverflowError:
            return float("inf")
