"""One study's trials: leasing them, recording their results, and knowing when to stop."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from obverse import limits
from obverse.errors import InvalidInputError
from obverse.spec import StudySpec
from obverse_server.space import Scoring, Space
from obverse_server.storage.records import (
    State,
    StopReason,
    StudyRecord,
    TrialRecord,
    spec_to_json,
)
from obverse_server.storage.store import Store
from obverse_server.study.clock import Clock
from obverse_server.study.front import Front, widen_range
from obverse_server.study.leases import CHOSEN, OpenTrials
from obverse_server.study.point_index import PointIndex
from obverse_server.study.results import Failure, Receipt, Result, Told, count_failure, judge

IMPORTED = "imported"
COLLAPSE_STEPS = 300
"""A search has collapsed once this many steps in a row propose nothing new."""
_SAVE_ELAPSED_EVERY = 5.0


class Request(NamedTuple):
    """A worker's ask."""

    most: int = 1
    request_id: str = ""
    worker: str = ""
    lease_seconds: float | None = None


class Study:
    """Holds the open trials and the front in memory, and leaves the rest in the store.

    Each public method leaves the store's transaction fit to commit. One that refuses its input has
    changed nothing.
    """

    def __init__(self, record: StudyRecord, store: Store, clock: Clock, since: float = 0) -> None:
        """`since` is the time from which workers have been able to reach the server."""
        self.key, self.name, self.uid = record.key, record.name, record.uid
        self.spec, self.progress = record.spec, record.progress
        self.store, self.clock = store, clock
        self.space, self.score = Space(self.spec), Scoring(self.spec)
        self.open = OpenTrials(store.open_trials(self.key, 0, limits.BUDGET), since)
        self.point_index = PointIndex(store, self.key, self.progress.trials)
        self._front = Front(len(self.spec.objectives))
        leaders = list(store.trials(self.key, store.front(self.key)).values())
        if leaders:
            self._front.ids = np.array([trial.id for trial in leaders])
            self._front.f = self.score([trial.outputs for trial in leaders])[0]
            self._front.violation = leaders[0].violation
        self._ticked = self._saved = clock.now()

    @property
    def finished(self) -> bool:
        return self.progress.stop_reason is not None

    @property
    def active(self) -> bool:
        return not (self.finished or self.progress.paused)

    # Leases

    def lease(self, request: Request) -> list[TrialRecord]:
        """The trials that this request already holds, or else any that are pending."""
        now = self.clock.now()
        if held := self.open.leased_to(request.request_id):
            for trial in held:
                self.open.renew(trial, now)
            return held
        trials = self.open.take(request.most) if self.active else []
        started = self.clock.wall()
        for trial in trials:
            trial.state, trial.attempt, trial.start_time = State.RUNNING, trial.attempt + 1, started
            trial.worker, trial.request_id = request.worker, request.request_id
            trial.lease_seconds = request.lease_seconds or self.spec.lease
            self.open.add(trial, now)
        if trials:
            self.store.save_lease(self.key, trials)
            self._count_time()
            self.progress.started = True
            self.save()
        return trials

    def heartbeat(self, ids: Sequence[int], worker: str) -> list[int]:
        """Renews leases. Returns the trials whose result is no longer wanted."""
        if self.finished:
            return list(ids)
        now = self.clock.now()
        for trial in filter(None, map(self.open.get, ids)):
            # Whoever lost a lease may still finish first, but does not keep another's alive.
            if trial.state == State.RUNNING and (
                trial.worker == worker or not (trial.worker and worker)
            ):
                self.open.renew(trial, now)
        closed = self.store.trials(self.key, (trial for trial in ids if trial not in self.open))
        late = {trial.id for trial in closed.values() if self._given_up(trial)}
        return [trial for trial in ids if trial not in self.open and trial not in late]

    def hand_back(self, attempts: Mapping[int, int], fault: Failure | None) -> None:
        """Ends leases, given as trial and attempt. With a `fault`, they count as lost."""
        trials = [
            trial
            for trial in filter(None, map(self.open.get, attempts))
            if trial.state == State.RUNNING and attempts[trial.id] in (0, trial.attempt)
        ]
        self._release(trials, fault)

    def tick(self) -> bool:
        """Lets time pass. True if that changed anything."""
        now = self._count_time()
        if overdue := self.open.overdue(now):
            self.progress.expired_leases += len(overdue)
            self._release(overdue, None if self.finished else Failure("its worker went silent"))
            return True
        timed = self.active and self.progress.started and self.spec.max_time is not None
        if timed and (self._stop_reason() or now - self._saved > _SAVE_ELAPSED_EVERY):
            self.save()
            return True
        return False

    def _release(self, trials: list[TrialRecord], fault: Failure | None) -> None:
        again, given_up = [], []
        for trial in trials:
            trial.lost += fault is not None
            if fault is not None and trial.lost >= self.spec.max_attempts:
                reason = f"given up after {trial.lost} attempts: {fault.reason}"
                given_up.append((trial, Result({}, Failure(reason, fault.detail).tidy())))
                continue
            self.open.remove(trial)
            trial.state, trial.request_id = State.PENDING, ""
            self.open.add(trial, self.clock.now())
            again.append(trial)
        if trials:
            self.store.save_release(self.key, again)
            self.record(given_up)

    def _given_up(self, trial: TrialRecord) -> bool:
        """Whether the trial failed for want of a result, so that a late one is still welcome."""
        return trial.state == State.FAILED and trial.lost >= self.spec.max_attempts

    # Results

    def tell(self, batch: Sequence[Told], worker: str) -> list[Receipt]:
        closed = self.store.trials(self.key, (t.trial for t in batch if t.trial not in self.open))
        accepted: dict[int, tuple[TrialRecord, Result]] = {}
        receipts = []
        for told in batch:
            trial = self.open.get(told.trial) or closed.get(told.trial)
            if trial is None:
                receipts.append(Receipt(told.trial, "refused", f"there is no trial {told.trial}"))
            elif told.point and list(told.point) != np.frombuffer(trial.codes, "<f8").tolist():
                receipts.append(Receipt(trial.id, "refused", "the result is of another point"))
            elif trial.id in self.open and not trial.attempt and trial.origin not in CHOSEN:
                # Most likely the id is off by one, and the result is another design's.
                receipts.append(Receipt(trial.id, "refused", "it has not been handed out"))
            elif trial.id in accepted or (trial.id in closed and not self._given_up(trial)):
                receipts.append(Receipt(trial.id, "repeated"))
            else:
                try:
                    accepted[trial.id] = trial, judge(self.spec, told)
                    receipts.append(Receipt(trial.id, "accepted"))
                except ValueError as error:
                    receipts.append(Receipt(trial.id, "refused", str(error)))
        for trial, _ in accepted.values():
            trial.worker = worker or trial.worker
            if trial.id in closed:
                count_failure(self.progress, trial, -1)
                trial.lost = 0
                self.show_later([trial.id])
        if accepted:
            self.record(list(accepted.values()))
        return receipts

    def record(self, results: list[tuple[TrialRecord, Result]]) -> None:
        """Closes trials that the store already has."""
        progress, ended = self.progress, self.clock.wall()
        trials = sorted((trial for trial, _ in results), key=lambda trial: trial.id)
        for trial, (outputs, failure) in results:
            self.open.remove(trial)
            trial.state = State.FAILED if failure else State.COMPLETED
            trial.reason, trial.detail = failure or ("", "")
            trial.outputs, trial.end_time, trial.request_id = outputs, ended, ""
            if trial.origin == IMPORTED:
                progress.imported += 1
            elif failure:
                count_failure(progress, trial)
            else:
                progress.completed += 1
            progress.fruitless_steps = 0
        self._rank([trial for trial in trials if trial.state == State.COMPLETED])
        self.store.save_results(self.key, trials)
        self.save()

    def _rank(self, trials: list[TrialRecord]) -> None:
        if not trials:
            return
        f, g = self.score([trial.outputs for trial in trials])
        violation = np.maximum(g, 0).sum(axis=1)
        for trial, amount in zip(trials, violation.tolist(), strict=True):
            trial.violation = amount
        if self.spec.pareto:
            widen_range(self.progress, f[violation == 0])
        joined, left = self._front.admit([trial.id for trial in trials], f, violation)
        if joined:
            self.store.move_front(self.key, self.progress.spent, joined, left)

    # New trials

    def add(self, trials: list[TrialRecord]) -> None:
        """Opens trials whose ids follow on from `progress.trials`."""
        self.progress.trials += len(trials)
        self.point_index.add(trials)
        self.store.add_trials(self.key, trials)
        for trial in trials:
            self.open.add(trial, 0)

    def show_later(self, ids: Sequence[int]) -> None:
        """Notes trials that the algorithm is not waiting for, and should see once they end."""
        ranges = self.progress.unadopted
        for trial in ids:
            if ranges and ranges[-1][1] + 1 == trial:
                ranges[-1][1] = trial
            else:
                ranges.append([trial, trial])

    # Pausing and stopping

    def pause(self, paused: bool) -> None:
        self._count_time()
        self.progress.paused = paused
        self.save()

    def extend(self, rules: Mapping[str, float]) -> None:
        """Sets any of `budget`, `target` and `max_time`."""
        spec = StudySpec.parse({**self.spec.model_dump(exclude_none=True), **rules})
        if spec.budget < self.progress.made:
            raise InvalidInputError(
                f"budget: {spec.budget:,} is below the {self.progress.made:,} trials that the "
                "study has made; give the new total, not the amount to add"
            )
        self.spec = spec
        self.store.save_spec(self.key, spec_to_json(spec))
        self.reopen()

    def reopen(self) -> None:
        """Lets a finished study carry on, if its stop rules now allow it."""
        self._count_time()
        self.progress.stop_reason, self.progress.fruitless_steps = None, 0
        self.save()

    def save(self) -> None:
        self._saved = self._count_time()
        self.progress.running = self.open.running
        self.progress.stop_reason = self.progress.stop_reason or self._stop_reason()
        self.store.save_progress(self.key, self.progress)

    @property
    def exhausted(self) -> bool:
        """Whether every point of a finite space has a trial."""
        size = self.space.size
        return size is not None and not self.spec.noisy and self.progress.trials >= size

    def _stop_reason(self) -> StopReason | None:
        spec, progress, front = self.spec, self.progress, self._front
        feasible = front.violation == 0
        if (
            spec.target is not None
            and feasible
            and front.f[0, 0] <= spec.target * self.score.signs[0]
        ):
            return "target"
        if progress.spent >= spec.budget:
            return "budget"
        if spec.max_time is not None and progress.elapsed >= spec.max_time:
            return "time"
        if not self.open and self.exhausted:
            return "exhausted"
        if not self.open and progress.fruitless_steps >= COLLAPSE_STEPS:
            return "collapsed"
        return None

    def _count_time(self) -> float:
        now = self.clock.now()
        if self.active and self.progress.started:
            self.progress.elapsed += now - self._ticked
        self._ticked = now
        return now
