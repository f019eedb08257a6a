"""How far a study has come."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple, Self

from obverse.changes import Change
from obverse.spec import StudySpec
from obverse.trial import Trial
from obverse.v1 import optimizer_pb2 as pb


class Opposites(NamedTuple):
    jumps: int
    evaluated: int
    survived: int


class Jump(NamedTuple):
    """One batch of opposites, judged when `evaluations` of the budget were spent."""

    number: int
    evaluations: int
    evaluated: int
    survived: int


class FailureGroup(NamedTuple):
    """Failed trials whose reasons differ in their numbers at most. `trial_id` is the first."""

    reason: str
    trials: int
    trial_id: int


class ModelTally(NamedTuple):
    """One model, with how many of its results count and how many are discarded."""

    id: str
    trials: int
    discarded: int
    current: bool


class WorkerStatus(NamedTuple):
    name: str
    last_seen: datetime | None
    running: int
    told: int


@dataclass(frozen=True)
class Status:
    """See `StudyStatus` in the wire contract for each field's meaning."""

    name: str
    algorithm: str
    state: str
    """One of "active", "paused", "finished" and "broken"."""
    stop_reason: str | None
    """Once finished: "budget", "target", "time", "exhausted", "collapsed" or "stalled"."""
    budget: int
    completed: int
    failed: int
    running: int
    pending: int
    imported: int
    reused: int
    expired_leases: int
    elapsed: float
    best: Trial | None
    front_size: int
    hypervolume: float | None
    reference: dict[str, float]
    opposites: Opposites
    failures: list[FailureGroup]
    error: str
    discarded: int = 0
    """Results that are set aside, imported ones included."""
    discarded_imports: int = 0
    stopped: bool = False
    revision: int = 1
    models: list[ModelTally] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)
    """The latest few. `Study.changes` gives all."""
    warnings: list[str] = field(default_factory=list)
    """Why the results may not hold."""

    @property
    def finished(self) -> bool:
        return self.stop_reason is not None

    @property
    def evaluations(self) -> int:
        """The budget spent."""
        return self.completed + self.failed + self.discarded - self.discarded_imports

    @classmethod
    def from_message(cls, spec: StudySpec | None, study: pb.Study) -> Self:
        status, tally = study.status, study.status.opposites
        stop = pb.StopReason.Name(status.stop_reason).removeprefix("STOP_REASON_").lower()
        return cls(
            name=study.spec.name,
            algorithm=study.spec.algorithm.name,
            state=pb.StudyState.Name(status.state).removeprefix("STUDY_STATE_").lower(),
            stop_reason=(status.stopped_by or stop) if status.stop_reason else None,
            budget=study.spec.budget,
            completed=status.completed,
            failed=status.failed - status.discarded,
            running=status.running,
            pending=status.pending,
            imported=status.imported,
            reused=status.reused,
            expired_leases=status.expired_leases,
            elapsed=status.elapsed_seconds,
            best=Trial.from_message(spec, status.best)
            if spec and status.HasField("best")
            else None,
            front_size=status.front_size,
            hypervolume=status.hypervolume if status.HasField("hypervolume") else None,
            reference={
                o.name: r for o, r in zip(study.spec.objectives, status.reference, strict=False)
            },
            opposites=Opposites(tally.jumps, tally.evaluated, tally.survived),
            failures=[FailureGroup(g.reason, g.count, g.trial_id) for g in status.failures],
            error=status.error,
            discarded=status.discarded + status.discarded_imports,
            discarded_imports=status.discarded_imports,
            stopped=status.stopped,
            revision=study.revision or 1,
            models=[ModelTally(m.id, m.trials, m.discarded, m.current) for m in status.models],
            changes=list(map(Change.from_message, status.changes)),
            warnings=status.warnings[:],
        )
