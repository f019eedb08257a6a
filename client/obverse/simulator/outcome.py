"""How one attempt at a simulation can end."""

from dataclasses import dataclass, field
from pathlib import Path

from obverse.residuals import Residuals


@dataclass(frozen=True)
class Completed:
    outputs: dict[str, float]
    residuals: dict[str, Residuals] = field(default_factory=dict)
    """Of each least-squares objective. `outputs` has their sum of squares."""
    folder: Path | None = field(default=None, compare=False)
    """The run's folder, while it is held for `Simulator.keep_best` or `Simulator.let_go`."""


@dataclass(frozen=True)
class Failed:
    """The design could not be evaluated."""

    reason: str
    """One line, the same for the same kind of fault but for its numbers."""
    detail: str = ""
    """The simulator's last words, and where its folder is kept."""


@dataclass(frozen=True)
class Retry:
    """Something other than the design was at fault, so the same point should go out again."""

    reason: str
    detail: str = ""


@dataclass(frozen=True)
class Cancelled:
    """The worker stopped the simulation."""


Outcome = Completed | Failed | Retry | Cancelled
