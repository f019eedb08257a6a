"""What a study's results say, beyond the best design."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

from obverse.spec import Params, StudySpec
from obverse.v1 import optimizer_pb2 as pb

_ON_A_BOUND = 1e-3


@dataclass(frozen=True)
class Fit:
    """How well the best design fits the measurements, and how closely they determine it."""

    trial_id: int
    rms: float
    points: int
    standard_errors: dict[str, float | None]
    """By variable, in its own units. None for those in `undetermined`."""
    correlations: dict[str, dict[str, float]]
    """Between the variables that have a standard error."""
    undetermined: dict[str, str]
    """Why a variable has no standard error."""

    @classmethod
    def from_message(cls, spec: StudySpec, fit: pb.Fit) -> Self:
        known = [name for name in spec.variables if name in fit.standard_errors]
        pairs = {frozenset((pair.first, pair.second)): pair.value for pair in fit.correlations}
        pairs |= {frozenset([name]): 1.0 for name in known}
        return cls(
            fit.trial_id,
            fit.rms,
            fit.points,
            {name: fit.standard_errors.get(name) for name in spec.variables},
            {a: {b: pairs[k] for b in known if (k := frozenset((a, b))) in pairs} for a in known},
            {name: fit.undetermined[name] for name in spec.variables if name in fit.undetermined},
        )


class OutputFindings(NamedTuple):
    quality: float | None
    """The cross-validated R squared of a model of the output."""
    importance: dict[str, float] | None
    """Each variable's total-effect Sobol index, largest first, if the trials can support it."""


class ActiveBound(NamedTuple):
    variable: str
    side: str


class ActiveLimit(NamedTuple):
    constraint: str
    side: str
    price: float | None
    """The objective's change for one more unit of the limit, if the trials can tell it."""


@dataclass(frozen=True)
class Explanation:
    """Which variables matter, and what holds the best design back. Print it to read it."""

    outputs: dict[str, OutputFindings]
    bounds: list[ActiveBound]
    limits: list[ActiveLimit]
    text: str

    def __str__(self) -> str:
        return self.text

    @classmethod
    def from_message(cls, reply: pb.ExplainStudyResponse) -> Self:
        outputs = {
            found.name: OutputFindings(
                found.quality if found.HasField("quality") else None,
                dict(sorted(found.importance.items(), key=lambda item: (-item[1], item[0])))
                or None,
            )
            for found in reply.outputs
        }
        bounds = [ActiveBound(bound.variable, bound.side) for bound in reply.bounds]
        limits = [
            ActiveLimit(each.constraint, each.side, each.price if each.HasField("price") else None)
            for each in reply.limits
        ]
        return cls(outputs, bounds, limits, reply.text)


def resting_bounds(spec: StudySpec, params: Params) -> list[ActiveBound]:
    """The bounds that a design lies on, to within a thousandth of the range or its last step."""
    found, active = [], spec.active(params)
    for name, variable in spec.variables.items():
        if variable.choices is not None or name not in active or variable.levels == 2:
            continue
        low, high = variable.bounds
        high = variable.level(variable.levels - 1) if variable.levels else high
        warp = math.log if variable.scale == "log" else float
        slack = 0 if variable.levels else _ON_A_BOUND * (warp(high) - warp(low))
        for side, bound in (("min", low), ("max", high)):
            if abs(warp(params[name]) - warp(bound)) <= slack:
                found.append(ActiveBound(name, side))
    return found
