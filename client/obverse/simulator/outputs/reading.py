"""What comes of reading one output."""

from dataclasses import dataclass
from typing import NamedTuple

from obverse.residuals import Residuals


class Doubt(NamedTuple):
    """A reason to think that the user meant another number."""

    cause: str
    """The same words in every run, so that a worker can say them once."""
    evidence: str
    """The lines and numbers of this run."""

    def __str__(self) -> str:
        return f"{self.cause} ({self.evidence})"


class RowsUsed(NamedTuple):
    """The rows that made a reduced value or a curve. `first` and `last` quote their lines."""

    total: int
    first: str
    last: str


@dataclass(frozen=True)
class Reading:
    value: float
    source: str
    """Where it was read. A second line shows what `after` found."""
    warnings: tuple[Doubt, ...] = ()
    rows: RowsUsed | None = None
    residuals: Residuals | None = None
    """Of a curve. `value` is then their sum of squares."""
