"""Judging what a worker tells."""

import math
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Literal, NamedTuple

import numpy as np

from obverse import limits
from obverse.errors import suggest
from obverse.spec import StudySpec
from obverse_server.study.residuals import Residuals

NO_RESIDUALS: Mapping[str, Residuals] = MappingProxyType({})


class Failure(NamedTuple):
    reason: str
    detail: str = ""

    def tidy(self) -> "Failure":
        """As it is stored: one line and its detail, cut to their limits, with no NUL."""
        reason = " ".join(self.reason.replace("\0", " ").split()) or "failed, with no reason given"
        return Failure(reason[: limits.REASON], self.detail.replace("\0", " ")[-limits.DETAIL :])


class Told(NamedTuple):
    """A result as it arrives. See `Result` in the wire contract."""

    trial: int
    values: list[float]
    outputs: dict[str, float]
    failure: Failure | None = None
    point: Sequence[float] = ()
    residuals: Mapping[str, Residuals] = NO_RESIDUALS
    model: str = ""
    folder: str = ""
    revision: int = 0


class Result(NamedTuple):
    """A result fit to record: finite outputs, all that the study needs unless it failed."""

    outputs: dict[str, float]
    failure: Failure | None = None
    residuals: Mapping[str, Residuals] = NO_RESIDUALS
    discarded: bool = False


class Receipt(NamedTuple):
    trial: int
    verdict: Literal["accepted", "repeated", "refused"]
    error: str = ""
    leads: bool = False


def judge(spec: StudySpec, told: Told, *also: StudySpec) -> Result:
    """The result to record, or a ValueError that says why there is none.

    Its values follow `spec`. It is whole if it has the outputs of that, or of any of `also`.
    """
    if told.model and not (len(told.model) <= limits.NAME and told.model.isprintable()):
        raise ValueError(f"a model's label is up to {limits.NAME} printable characters")
    outputs = _outputs(spec, told)
    if told.residuals:
        outputs |= _sums(told, {name for each in (spec, *also) for name in each.least_squares})
    failure = told.failure
    if not all(map(math.isfinite, outputs.values())):
        name = min(name for name, value in outputs.items() if not math.isfinite(value))
        failure = failure or Failure(f"{name} is {outputs[name]}")
        outputs = {name: value for name, value in outputs.items() if math.isfinite(value)}
    if failure is not None:
        return Result(outputs, failure.tidy())
    for name in spec.least_squares:
        if outputs.get(name, 0) < 0:
            raise ValueError(f"{name!r} is a sum of squares, and cannot be {outputs[name]:g}")
    for name in spec.output_names:
        if name not in outputs and not any(outputs.keys() >= {*s.output_names} for s in also):
            others = [other for other in outputs if other not in spec.output_names]
            hint = f" ({suggest(name, others)})" if others else ""
            raise ValueError(f"the output {name!r} is missing{hint}")
    return Result(outputs, None, told.residuals)


def _outputs(spec: StudySpec, told: Told) -> dict[str, float]:
    names = spec.output_names
    if told.values and len(told.values) != len(names):
        raise ValueError(f"{len(told.values)} values for {len(names)} outputs: {', '.join(names)}")
    outputs = dict(zip(names, told.values, strict=False))
    if not (told.outputs or told.residuals):
        return outputs
    if (count := len(told.outputs) + len(told.residuals)) > limits.OUTPUTS:
        raise ValueError(f"{count:,} outputs are over the limit of {limits.OUTPUTS:,}")
    for name in (*told.outputs, *told.residuals):
        if not 0 < len(name) <= limits.NAME or not name.isprintable():
            raise ValueError(f"an output's name is 1 to {limits.NAME} printable characters")
    for name, value in sorted(told.outputs.items()):
        if repr(outputs.setdefault(name, value)) != repr(value):
            raise ValueError(f"{name!r} is {outputs[name]} by position and {value} by name")
    return outputs


@np.errstate(over="ignore", invalid="ignore")
def _sums(told: Told, fitted: set[str]) -> dict[str, float]:
    if (count := sum(len(each.values) for each in told.residuals.values())) > limits.RESIDUALS:
        raise ValueError(f"{count:,} residuals are over the limit of {limits.RESIDUALS:,}")
    sums = {}
    for name, (values, curves) in sorted(told.residuals.items()):
        # With curves it is no slip, but a misfit that is only recorded or limited.
        if name not in fitted and not curves:
            raise ValueError(
                f'{name!r} must be a number; a list of residuals is for a "least_squares" objective'
            )
        if not len(values):
            raise ValueError(f"the residuals of {name!r} are an empty list")
        sizes = [len(curve.x) for curve in curves]
        if curves and (
            sum(sizes) != len(values)
            or any(len(c.measured) != len(c.x) or len(c.sigma) not in (0, len(c.x)) for c in curves)
        ):
            raise ValueError(f"the curves of {name!r} must have one point for each residual")
        sums[name] = float(np.square(values).sum())
    return sums
