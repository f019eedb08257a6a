"""Records to wire messages, and wire messages to what the rules take."""

from collections.abc import Iterable
from functools import cache
from typing import TypeVar

from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp

from obverse import limits
from obverse.errors import InvalidInputError
from obverse.rpc import wire
from obverse.spec import StudySpec
from obverse.v1 import optimizer_pb2 as pb
from obverse_server.storage.records import Progress, State, StudyRecord, TrialRecord
from obverse_server.storage.store import Store
from obverse_server.study.intake import Point
from obverse_server.study.reader_pool import DAMAGE, damaged, standing
from obverse_server.study.results import Failure, Receipt, Told

M = TypeVar("M", bound=Message)

_REPLY_BYTES = limits.MESSAGE_BYTES - (1 << 16)
_TRIAL_BYTES = 200 + 4 * limits.NAME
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


def told(result: pb.Result) -> Told:
    fault = failure(result.failure) if result.HasField("failure") else None
    return Told(
        result.trial_id,
        result.values[:],
        dict(result.outputs) if result.outputs else {},
        fault,
        result.point,
    )


def failure(message: pb.Failure) -> Failure:
    return Failure(message.reason, message.detail)


def point(message: pb.Point) -> Point:
    if message.values and message.HasField("params"):
        raise InvalidInputError("a point has either values or params, not both")
    return wire.plain(message.params) if message.HasField("params") else message.values[:]


def receipts(batch: Iterable[Receipt]) -> list[pb.Receipt]:
    return [
        pb.Receipt(
            trial_id=trial, verdict=_VERDICTS[verdict], error=error and clip(error, _ERROR_BYTES)
        )
        for trial, verdict, error in batch
    ]


def fill_trial(message: pb.Trial, spec: StudySpec, trial: TrialRecord, by_name: bool) -> pb.Trial:
    """Fills a message where it lies, which is much quicker than copying one in."""
    # Stored codes are already packed doubles as the wire has them.
    message.MergeFromString(_values_header(len(trial.codes)) + trial.codes)
    if by_name:
        message.params.update(spec.params(message.values[:]))
    message.id, message.origin, message.opposite_of = trial.id, trial.origin, trial.opposite_of
    message.state = trial.state  # type: ignore[assignment]
    message.attempt = trial.attempt
    if trial.state != State.PENDING:
        message.worker = trial.worker
    if trial.start_time is not None:
        set_time(message.start_time, trial.start_time)
    if trial.end_time is not None:
        set_time(message.end_time, trial.end_time)
        message.outputs.update(trial.outputs)
        message.feasible = trial.state == State.COMPLETED and trial.violation == 0
        message.violation, message.reason, message.detail = (
            trial.violation,
            trial.reason,
            trial.detail,
        )
    return message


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


def study(store: Store, record: StudyRecord, by_name: bool = False) -> pb.Study:
    message = pb.Study(uid=record.uid)
    set_time(message.create_time, record.create_time)
    try:
        spec, found = record.spec, standing(store, record)
        message.status.CopyFrom(_status(record.progress))
    except DAMAGE as error:
        message.spec.name = record.name
        message.status.state = pb.STUDY_STATE_BROKEN
        message.status.error = str(damaged(record, error))
        return message
    message.spec.CopyFrom(wire.spec_to_message(spec))
    message.output_names.extend(spec.output_names)
    message.status.front_size = found.front_size
    message.status.reference.extend(found.reference)
    if found.hypervolume is not None:
        message.status.hypervolume = found.hypervolume
    if found.best is not None:
        fill_trial(message.status.best, spec, found.best, by_name)
    return message


def _status(progress: Progress) -> pb.StudyStatus:
    state = "FINISHED" if progress.stop_reason else "PAUSED" if progress.paused else "ACTIVE"
    groups = sorted(progress.failures.values(), key=lambda group: (-group[1], group[2]))
    return pb.StudyStatus(
        state=f"STUDY_STATE_{state}",
        stop_reason=f"STOP_REASON_{(progress.stop_reason or 'unspecified').upper()}",
        pending=progress.made - progress.spent - progress.running,
        running=progress.running,
        completed=progress.completed,
        failed=progress.failed,
        imported=progress.imported,
        reused=progress.reused,
        expired_leases=progress.expired_leases,
        elapsed_seconds=progress.elapsed,
        opposites=pb.OppositeTally(
            jumps=progress.jumps,
            evaluated=progress.opposites_evaluated,
            survived=progress.opposites_survived,
        ),
        failures=[pb.FailureGroup(reason=r, count=n, trial_id=first) for r, n, first in groups],
    )
