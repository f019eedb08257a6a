"""Trials and their results, as a program sees them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, Literal, NamedTuple, Self, SupportsFloat

from obverse import limits
from obverse.errors import InvalidInputError
from obverse.residuals import Curve, Residuals
from obverse.spec import Params, StudySpec
from obverse.v1 import optimizer_pb2 as pb

TrialState = Literal["pending", "running", "completed", "failed", "discarded"]
Outputs = (
    Mapping[str, SupportsFloat | Iterable[SupportsFloat] | Residuals]
    | Iterable[SupportsFloat]
    | SupportsFloat
)
"""By name; or in the order of `spec.output_names`; or a bare number, if there is only one.

A least-squares objective is given by name, as its residuals.
"""

STATES: tuple[TrialState, ...] = ("pending", "running", "completed", "failed", "discarded")
_VERDICTS: dict[int, Any] = {1: "accepted", 2: "repeated", 3: "refused"}


class Estimate(NamedTuple):
    """An output's true value at one design, as far as noisy results tell it."""

    mean: float
    standard_error: float | None
    repeats: int


@dataclass(slots=True)
class Trial:
    """One point, and its result once it has one."""

    id: int
    params: Params
    state: TrialState
    origin: str
    """Where the point came from: "initial", "opposite", "offspring", "start", "imported", ..."""
    opposite_of: int | None = None
    attempt: int = 0
    worker: str = ""
    start_time: datetime | None = None
    end_time: datetime | None = None
    outputs: dict[str, float] = field(default_factory=dict)
    feasible: bool = False
    violation: float = 0.0
    reason: str = ""
    """Why it failed."""
    detail: str = ""
    model: str = ""
    """The model that made the result."""
    outside: bool = False
    """A revision has left the point outside the study's bounds or rules, so it cannot be best."""
    folder: str = ""
    """HOST:PATH of the run's folder, while it runs or if it was the best."""
    estimate: dict[str, Estimate] = field(default_factory=dict)
    """By output, for the best trials of a noisy study."""
    incomplete: bool = False
    """It lacks an output that a revision has added, so it cannot be best."""
    _revision: int = field(default=0, init=False, compare=False, repr=False)
    """The definition that it was read under."""

    @classmethod
    def from_message(cls, spec: StudySpec, message: pb.Trial) -> Self:
        named = message.outside or (message.revision > 1 and message.HasField("params"))
        params = _named(spec, message) if named else spec.params(message.values[:])
        state = STATES[message.state - 1]
        trial = cls(message.id, params, state, message.origin, message.opposite_of or None)
        trial.attempt, trial.worker = message.attempt, message.worker
        trial.start_time, trial._revision = moment(message.start_time), message.revision
        trial.model, trial.outside, trial.folder = message.model, message.outside, message.folder
        if message.state >= pb.TRIAL_STATE_COMPLETED:
            trial.end_time = moment(message.end_time)
            told = message.outputs
            names = dict.fromkeys([*spec.output_names, *sorted(told)])
            trial.outputs = {name: told[name] for name in names if name in told}
            trial.feasible, trial.violation = message.feasible, message.violation
            trial.reason, trial.detail = message.reason, message.detail
            if message.state == pb.TRIAL_STATE_COMPLETED and message.revision > 1:
                trial.incomplete = len(trial.outputs) < len(names)
            if message.discarded:
                trial.state = "discarded"
                trial.reason = trial.reason.removeprefix("discarded").removeprefix(": ")
            if known := message.estimate:
                trial.estimate = {name: _estimate(known[name]) for name in names if name in known}
        return trial


def _named(spec: StudySpec, message: pb.Trial) -> Params:
    """A point that codes may be unable to say, with each value of the type that it should have."""
    given: Params = dict(message.params.items())
    usual = spec.params([variable.baseline for variable in spec.variables.values()])
    params = {name: given[name] for name in [*usual, *sorted(given)] if name in given}
    for name, value in params.items():
        if type(value) is float and value.is_integer() and type(usual.get(name)) is int:
            params[name] = int(value)
    return params


def _estimate(message: pb.Estimate) -> Estimate:
    error = message.standard_error if message.HasField("standard_error") else None
    return Estimate(message.mean, error, message.repeats)


def moment(timestamp: Any) -> datetime | None:
    seconds = timestamp.seconds
    return datetime.fromtimestamp(seconds + timestamp.nanos / 1e9, UTC) if seconds else None


@dataclass(frozen=True)
class Failure:
    """Stands in for the outputs of a design that could not be evaluated."""

    reason: str
    detail: str = ""
    outputs: Mapping[str, SupportsFloat] = field(default_factory=dict)
    """Any that it gave all the same."""


class Receipt(NamedTuple):
    """What the server made of one result or point."""

    trial_id: int
    verdict: Literal["accepted", "repeated", "refused"]
    error: str = ""

    @classmethod
    def from_message(cls, message: pb.Receipt) -> Self:
        return cls(message.trial_id, _VERDICTS[message.verdict], message.error)


def trial_id(trial: Trial | int) -> int:
    number = trial.id if isinstance(trial, Trial) else trial
    if not 0 <= number < 2**31:
        raise InvalidInputError(f"there is no trial {number}")
    return number


def result_message(
    trial: Trial | int, outputs: Outputs | Failure, names: tuple[str, ...] = ()
) -> pb.Result:
    """A dict of just the study's output `names` travels by position, which is quicker."""
    number = trial_id(trial)
    if type(outputs) is dict and tuple(outputs) == names:
        floats: Any = outputs.values()
        if all(type(value) is float for value in floats):
            return pb.Result(trial_id=number, values=floats)
    if isinstance(outputs, Failure):
        message = result_message(number, outputs.outputs)
        message.failure.CopyFrom(failure_message(outputs.reason, outputs.detail))
        return message
    given: Any = getattr(outputs, "_asdict", lambda: outputs)()
    # Whatever has names, as a named tuple or a pandas row does, is never read by position.
    if hasattr(given, "keys"):
        named = dict(given.items())
        if not all(isinstance(name, str) for name in named):
            raise InvalidInputError(f"trial {number}: an output's name must be text")
        message = pb.Result(trial_id=number)
        for name, value in named.items():
            if isinstance(value, Residuals) or (_several(value) and _as_residuals(value)):
                message.residuals[name].CopyFrom(_residuals_message(number, name, value))
            else:
                message.outputs[name] = _real(number, name, value)
        return message
    values = given if _several(given) else [given]
    return pb.Result(trial_id=number, values=[_real(number, "an output", v) for v in values])


def _several(value: object) -> bool:
    plain = isinstance(value, str | bytes | set | Mapping) or getattr(value, "shape", None) == ()
    return isinstance(value, Iterable) and not plain


def _as_residuals(values: object) -> bool:
    """An array of one number stands for that number, as it does for numpy."""
    return getattr(values, "size", None) != 1


def _residuals_message(trial: int, name: str, given: Any) -> pb.Residuals:
    values, curves = (given.values, given.curves) if type(given) is Residuals else (given, ())
    numbers = [_real(trial, f"each residual of {name}", value) for value in values]
    limits.check(f"trial {trial}: the residuals of {name}", len(numbers), limits.RESIDUALS)
    return pb.Residuals(values=numbers, curves=[pb.Curve(**vars(curve)) for curve in curves])


def residuals_from_message(message: pb.Residuals) -> Residuals:
    curves = [Curve(c.name, c.against, c.x[:], c.measured[:], c.sigma[:]) for c in message.curves]
    return Residuals(message.values[:], curves)


def failure_message(reason: object, detail: str = "") -> pb.Failure:
    """Cut to the limits, and rid of what UTF-8 cannot carry, so that it is never refused."""
    texts = str(reason)[: limits.REASON], detail[-limits.DETAIL :]
    reason, detail = (text.encode(errors="replace").decode() for text in texts)
    return pb.Failure(reason=reason, detail=detail)


def _real(trial: int, name: str, value: Any) -> float:
    if type(value) is float:
        return value
    try:
        if isinstance(value, str | bytes | complex):
            raise TypeError
        return float(value)
    except (TypeError, ValueError, OverflowError):
        raise InvalidInputError(
            f"trial {trial}: {name} must be a number, not {value!r:.60}"
        ) from None
