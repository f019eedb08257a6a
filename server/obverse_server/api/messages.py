"""Records to wire messages, and wire messages to what the rules take."""

from collections.abc import Iterable
from functools import cache
from typing import TypeVar

import numpy as np
from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp

from obverse import limits
from obverse.errors import InvalidInputError
from obverse.rpc import wire
from obverse.simulator.settings import about, checked_cases, refusing
from obverse.spec import StudySpec
from obverse.spec.formulas import Formulas
from obverse.trial import residuals_from_message
from obverse.v1 import optimizer_pb2 as pb
from obverse_server.storage.records import ChangeRecord, State, TrialRecord
from obverse_server.study.history import History
from obverse_server.study.intake import Point
from obverse_server.study.residuals import Residuals
from obverse_server.study.results import Failure, Receipt, Told

M = TypeVar("M", bound=Message)

_REPLY_BYTES = limits.MESSAGE_BYTES - (1 << 16)
_TRIAL_BYTES = 200 + 8 * limits.NAME
"""The most that a leased trial takes beside its point."""
_ERROR_BYTES = _REPLY_BYTES // limits.BATCH - 20
_VERDICTS = {
    "accepted": pb.VERDICT_ACCEPTED,
    "repeated": pb.VERDICT_REPEATED,
    "refused": pb.VERDICT_REFUSED,
}


def label(what: str, text: str) -> str:
    """A worker's name or a request's id, checked."""
    limits.check(f"{what}: characters", len(text), limits.NAME)
    if not text.isprintable():
        raise InvalidInputError(f"{what}: must be printable text")
    return text


def clip(text: str, size: int) -> str:
    """At most `size` bytes of it."""
    return text.encode(errors="replace")[:size].decode(errors="ignore")


def formulas(holder: pb.Model | pb.CreateStudyRequest | pb.ReviseStudyRequest) -> Formulas | None:
    limits.check("formulas: bytes", holder.formulas.ByteSize(), limits.SPEC_BYTES)
    limits.check("formulas.outputs", len(holder.formulas.outputs), limits.OUTPUTS)
    if given := wire.formulas_in(holder):
        with refusing(), about("cases"):
            checked_cases(given.cases)
    return given


def told(result: pb.Result) -> Told:
    fault = failure(result.failure) if result.HasField("failure") else None
    return Told(
        result.trial_id,
        result.values[:],
        dict(result.outputs) if result.outputs else {},
        fault,
        result.point,
        {name: _residuals(each) for name, each in result.residuals.items()},
        result.model,
        result.folder and folder(result.folder),
        result.revision,
    )


def _residuals(message: pb.Residuals) -> Residuals:
    given = residuals_from_message(message)
    return Residuals(np.array(given.values, "<f8"), tuple(given.curves))


def folder(text: str) -> str:
    """It is only shown, so one that cannot be is dropped, and no result is refused for it."""
    return text if len(text) <= limits.DETAIL and text.isprintable() else ""


def failure(message: pb.Failure) -> Failure:
    return Failure(message.reason, message.detail)


def point(message: pb.Point) -> Point:
    if message.values and message.HasField("params"):
        raise InvalidInputError("a point has either values or params, not both")
    return wire.plain(message.params) if message.HasField("params") else message.values[:]


def receipts(batch: Iterable[Receipt]) -> list[pb.Receipt]:
    return [
        pb.Receipt(
            trial_id=trial,
            verdict=_VERDICTS[verdict],
            error=error and clip(error, _ERROR_BYTES),
            leads=leads,
        )
        for trial, verdict, error, leads in batch
    ]


def fill_trial(message: pb.Trial, spec: StudySpec, trial: TrialRecord, by_name: bool) -> pb.Trial:
    """Fills a message where it lies, which is much quicker than copying one in."""
    # Stored codes are already packed doubles as the wire has them.
    codes = trial.shown_codes
    message.MergeFromString(_values_header(len(codes)) + codes)
    if by_name or trial.outside or isinstance(trial.simulated, dict):
        message.outside = bool(trial.outside)
        message.params.update(trial.params(spec))
    message.id, message.origin, message.opposite_of = trial.id, trial.origin, trial.opposite_of
    message.state = trial.state  # type: ignore[assignment]
    message.attempt, message.revision = trial.attempt, trial.revision
    if trial.state != State.PENDING:
        message.worker, message.model = trial.worker, trial.model
    if trial.start_time is not None:
        set_time(message.start_time, trial.start_time)
    if trial.end_time is not None:
        _fill_result(message, trial)
    return message


def _fill_result(message: pb.Trial, trial: TrialRecord) -> None:
    set_time(message.end_time, trial.end_time or 0)
    message.outputs.update(trial.outputs)
    message.feasible = trial.state == State.COMPLETED and trial.counts and trial.violation == 0
    message.violation, message.folder = trial.violation, trial.folder
    message.reason, message.detail = trial.reason, trial.detail
    if trial.discarded:  # As a failure, since a released client knows no other state for it.
        message.discarded, message.state = True, pb.TRIAL_STATE_FAILED
        message.reason = f"discarded: {trial.reason}" if trial.reason else "discarded"
    for name, estimate in (trial.estimate or {}).items():
        message.estimate[name].CopyFrom(pb.Estimate(**estimate._asdict()))


def fill_residuals(message: pb.Trial, history: History) -> None:
    curves = history.curves(message.id)
    for name, values in history.residuals([message.id]).get(message.id, {}).items():
        message.residuals[name].values.extend(values.tolist())
        message.residuals[name].curves.extend(pb.Curve(**vars(c)) for c in curves.get(name, ()))


@cache
def _values_header(size: int) -> bytes:
    """What comes before `size` bytes of `Trial.values` on the wire."""
    return pb.Trial(values=[0.0] * (size // 8)).SerializeToString()[:-size]


def set_time(message: Timestamp, seconds: float) -> None:
    message.seconds, message.nanos = int(seconds), int(seconds % 1 * 1e6) * 1000


def trials_per_reply(spec: StudySpec, by_name: bool) -> int:
    """How many leased trials are sure to fit."""
    size = _TRIAL_BYTES + 8 * len(spec.variables)
    if by_name:
        size += sum(
            20 + len(name.encode()) + (4 * limits.NAME if variable.choices else 0)
            for name, variable in spec.variables.items()
        )
        size += sum(20 + len(name.encode()) + 4 * limits.NAME for name in spec.derived)
    return max(1, _REPLY_BYTES // size)


def fitting(items: Iterable[M]) -> list[M]:
    """As many of the first items as fit in a reply, and at least one."""
    kept: list[M] = []
    room = _REPLY_BYTES
    for item in items:
        room -= item.ByteSize() + 8
        if room < 0 and kept:
            break
        kept.append(item)
    return kept


def change(record: ChangeRecord) -> pb.Change:
    message = pb.Change(
        number=record.number, kind=record.kind, summary=record.summary, author=record.author
    )
    set_time(message.time, record.time)
    return message
