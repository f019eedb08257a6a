"""A study's definition and status, as a wire message."""

from functools import lru_cache

from obverse.rpc import wire
from obverse.v1 import optimizer_pb2 as pb
from obverse_server.api import messages
from obverse_server.storage.records import Progress, StudyRecord, parse_spec
from obverse_server.storage.store import Store
from obverse_server.study import model_check
from obverse_server.study.history import History
from obverse_server.study.models import Models
from obverse_server.study.reader_pool import DAMAGE, damaged
from obverse_server.study.standing import standing
from obverse_server.study.tally import MOST_MODELS

_LATEST_CHANGES = 10


def study(store: Store, record: StudyRecord, by_name: bool = False) -> pb.Study:
    """A study that cannot be read is given as broken, so that it can be listed with the rest."""
    try:
        message = _sound(History(store, record), by_name)
    except DAMAGE as error:
        message = pb.Study(spec=pb.StudySpec(name=record.name))
        message.status.state = pb.STUDY_STATE_BROKEN
        message.status.error = str(damaged(record.name, error))
    message.uid = record.uid
    messages.set_time(message.create_time, record.create_time)
    return message


def _sound(history: History, by_name: bool) -> pb.Study:
    spec, progress, found = history.spec, history.progress, standing(history)
    status = _status(progress)
    status.front_size = found.front_size
    status.reference.extend(found.reference)
    if found.hypervolume is not None:
        status.hypervolume = found.hypervolume
    if found.best is not None:
        messages.fill_trial(status.best, spec, found.best, by_name)
    status.models.extend(_models(history))
    status.warnings.extend(model_check.warnings(history))
    latest = history.changes(max(0, progress.changes - _LATEST_CHANGES), _LATEST_CHANGES)
    status.changes.extend(map(messages.change, latest))
    return pb.Study(
        spec=_spec_message(history.record.spec_json),
        output_names=spec.output_names,
        status=status,
        revision=progress.revision,
        formulas=wire.formulas_to_message(history.revisions[-1].formulas),
    )


@lru_cache(maxsize=32)
def _spec_message(spec_json: str) -> pb.StudySpec:
    return wire.spec_to_message(parse_spec(spec_json))


def _status(progress: Progress) -> pb.StudyStatus:
    state = "FINISHED" if progress.stop_reason else "PAUSED" if progress.paused else "ACTIVE"
    # A released client fails on an enum value that it does not know.
    reason = (progress.stop_reason or "unspecified").replace("stalled", "collapsed")
    groups = sorted(progress.failures.values(), key=lambda group: (-group[1], group[2]))
    return pb.StudyStatus(
        state=f"STUDY_STATE_{state}",
        stop_reason=f"STOP_REASON_{reason.upper()}",
        stopped_by=progress.stop_reason,
        stopped=progress.stopped,
        pending=progress.pending,
        running=progress.running,
        completed=progress.completed,
        failed=progress.failed + progress.discarded,
        discarded=progress.discarded,
        imported=progress.imported,
        discarded_imports=progress.discarded_imports,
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


def _models(history: History) -> list[pb.ModelTally]:
    """None, if no result has a model."""
    progress, models = history.progress, Models(history)
    tallies = dict(progress.models)
    if len(tallies) < MOST_MODELS:  # Or the rest may be of models that it no longer lists.
        discarded = progress.discarded + progress.discarded_imports
        totals = progress.spent + progress.imported - discarded, discarded
        rest = [total - sum(each[i] for each in tallies.values()) for i, total in enumerate(totals)]
        tallies = {"": rest, **tallies} if any(rest) else tallies
    return [
        pb.ModelTally(id=id, trials=trials, discarded=discarded, current=not models.left(id))
        for id, (trials, discarded) in (tallies.items() if any(tallies) else ())
    ]
