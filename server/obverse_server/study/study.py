"""One study's trials: leasing them, recording their results, and knowing when to stop."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from obverse import limits
from obverse.spec import StudySpec
from obverse_server.storage import parts
from obverse_server.storage.records import (
    ChangeRecord,
    State,
    StudyRecord,
    TrialRecord,
    spec_to_json,
)
from obverse_server.storage.store import Store
from obverse_server.study import id_ranges, residuals, stopping, tally
from obverse_server.study.clock import Clock
from obverse_server.study.front import Front, widen_range
from obverse_server.study.history import History
from obverse_server.study.leases import OpenTrials
from obverse_server.study.models import Models
from obverse_server.study.point_index import PointIndex
from obverse_server.study.results import Failure, Result

_SAVE_ELAPSED_EVERY = 5.0
_LEASES_REMEMBERED = 20


class Request(NamedTuple):
    """A worker's ask."""

    most: int = 1
    request_id: str = ""
    worker: str = ""
    lease_seconds: float | None = None
    model: str = ""


class Study:
    """Holds the open trials and the front in memory, and leaves the rest in the store.

    Each public method leaves the store's transaction fit to commit. One that refuses its input has
    changed nothing.
    """

    def __init__(self, record: StudyRecord, store: Store, clock: Clock, since: float = 0) -> None:
        """Reads all that it keeps in memory, and writes nothing, so any thread can make one.

        `since` is the time from which workers have been able to reach the server.
        """
        self.key, self.name, self.uid = record.key, record.name, record.uid
        self.history = history = History(store, record)
        self.progress, self.clock, self.space = record.progress, clock, history.space
        self.open = OpenTrials(history.open_after(0, limits.BUDGET), since)
        self.point_index = PointIndex(history)
        self.models = Models(history)
        self.lacking: dict[str, TrialRecord] = {}
        """By worker, a result of its own which shows that it has other formulas than the study."""
        self.front = Front(len(self.spec.objectives))
        if leaders := list(history.trials(store.front(self.key)).values()):
            f, _ = history.score([trial.outputs for trial in leaders])
            self.front = Front.of(np.array([t.id for t in leaders]), f, leaders[0].violation)
        self._ticked = self._saved = clock.latest

    def write_to(self, store: Store) -> None:
        """Call once, before any change, if it was read through another store."""
        self.history.store, self._ticked = store, self.clock.now()
        store.drop_trials_after(self.key, self.progress.trials)

    @property
    def spec(self) -> StudySpec:
        return self.history.spec

    @property
    def store(self) -> Store:
        return self.history.store

    @property
    def finished(self) -> bool:
        return self.progress.stop_reason is not None

    @property
    def active(self) -> bool:
        return not (self.finished or self.progress.paused)

    @property
    def at_once(self) -> int:
        """How many results it can record without holding up other calls."""
        return min(self.history.at_once, self.front.at_once)

    # Leases

    @property
    def free(self) -> int:
        """The pending trials that can be leased. A revision can leave more than the budget pays."""
        paid = self.spec.budget - self.progress.spent - self.open.running
        return max(0, min(self.open.pending, paid)) if self.active else 0

    def lease(self, request: Request) -> list[TrialRecord]:
        """The trials that this request already holds, or else any that are pending."""
        now = self.clock.now()
        if held := self.open.leased_to(request.request_id):
            for trial in held:
                self.open.renew(trial, now)
            return held
        trials = self.open.take(min(request.most, self.free))
        started, revision = self.clock.wall(), self.progress.revision
        seconds = request.lease_seconds or self.spec.lease
        for trial in trials:
            if trial.attempt and trial.worker != request.worker:
                earlier = (trial.earlier_leases or {}) | {trial.worker: trial.leased}
                trial.earlier_leases = dict(list(earlier.items())[-_LEASES_REMEMBERED:])
            trial.state, trial.attempt, trial.start_time = State.RUNNING, trial.attempt + 1, started
            trial.worker, trial.request_id = request.worker, request.request_id
            trial.lease_seconds, trial.leased, trial.model = seconds, revision, request.model
            self.open.add(trial, now)
        if trials:
            self.store.save_lease(self.key, trials)
            self._count_time()
            self.progress.started = True
            self.save()
        return trials

    def heartbeat(
        self, ids: Sequence[int], worker: str, folders: Mapping[int, str] | None = None
    ) -> list[int]:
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
                trial.folder = folders.get(trial.id, trial.folder) if folders else trial.folder
        ended = [trial for trial in ids if trial not in self.open]
        given_up = self.store.given_up(self.key, ended)
        return [trial for trial in ended if trial not in given_up]

    def hand_back(self, attempts: Mapping[int, int], fault: Failure | None) -> None:
        """Ends leases, given as trial and attempt. With a `fault`, they count as lost."""
        trials = [
            trial
            for trial in filter(None, map(self.open.get, attempts))
            if trial.state == State.RUNNING and attempts[trial.id] in (0, trial.attempt)
        ]
        self._release(trials, fault)

    def due(self) -> bool:
        """Counts the time that has passed, and says whether `tick` may have something to do."""
        now, limit = self._count_time(), self.spec.max_time
        if self.open.any_overdue(now):
            return True
        if limit is None or not (self.active and self.progress.started):
            return False
        return self.progress.elapsed >= limit or now - self._saved > _SAVE_ELAPSED_EVERY

    def tick(self) -> None:
        """Ends leases that have run out, and a study whose time has."""
        if overdue := self.open.overdue(self.clock.now(), self.at_once):
            self.progress.expired_leases += len(overdue)
            self._release(overdue, None if self.finished else Failure("its worker went silent"))
        elif self.spec.max_time is not None:
            self.save()

    def _release(self, trials: list[TrialRecord], fault: Failure | None) -> None:
        again, given_up = [], []
        for trial in trials:
            trial.lost += fault is not None
            if fault is not None and trial.lost >= self.spec.max_attempts:
                trial.given_up = True
                reason = f"given up after {trial.lost} attempts: {fault.reason}"
                given_up.append((trial, Result({}, Failure(reason, fault.detail).tidy())))
            else:
                again.append(trial)
        if trials:
            self.make_pending(again)
            self.record(given_up)

    def make_pending(self, trials: Sequence[TrialRecord]) -> None:
        """Takes running trials, or ended ones that have been counted out."""
        for trial in trials:
            self.open.remove(trial)
            trial.state, trial.request_id, trial.folder = State.PENDING, "", ""
            trial.end_time, trial.outputs, trial.reason, trial.detail = None, {}, "", ""
            trial.given_up = False
        self.history.translate(trials)
        for trial in trials:
            self.open.add(trial, 0)
        self.store.save_release(self.key, trials)

    # Results

    def record(self, results: list[tuple[TrialRecord, Result]]) -> None:
        """Closes trials that the store already has."""
        progress, ended = self.progress, self.clock.wall()
        trials = sorted((trial for trial, _ in results), key=lambda trial: trial.id)
        for trial, (outputs, failure, fitted, discarded) in results:
            self.open.remove(trial)
            trial.discarded = discarded or self.models.left(trial.model)
            if fitted and not trial.discarded and (why := residuals.miscount(progress, fitted)):
                failure = Failure(why).tidy()
            elif fitted:
                residuals.save(self.store, self.key, progress, trial, fitted)
            trial.state = State.FAILED if failure else State.COMPLETED
            trial.reason, trial.detail = failure or ("", "")
            trial.outputs, trial.end_time, trial.request_id = outputs, ended, ""
            tally.count(progress, trial)
            progress.fruitless_steps = 0
            progress.most_outputs = max(progress.most_outputs, len(outputs))
        if progress.revision == 1:  # Only then is the stored violation used.
            self.history.judge(trials)
        self.store.save_results(self.key, trials)
        if progress.revision > 1:  # The store keeps outputs as they were told.
            self.history.translate(trials)
            self.history.judge(trials)
        if void := [trial for trial in trials if trial.discarded or trial.incomplete]:
            progress.spare += sum(not trial.outside for trial in void)
            self.set_aside([trial.id for trial in void if trial.discarded])
        self._rank([t for t in trials if t.state == State.COMPLETED and t.holds_point])
        self.save()

    def set_aside(self, ids: list[int]) -> None:
        """Marks as discarded results that never led, and so need no recount."""
        if ids:
            self.history.discarded = marked = self.history.discarded.changed(ids, True)
            parts.save(self.store, self.key, self.progress, "discarded", marked.to_bytes())

    def _rank(self, trials: list[TrialRecord]) -> None:
        if not (trials and self.spec.objectives):
            return
        f, _ = self.history.score([trial.outputs for trial in trials])
        violation = np.array([trial.violation for trial in trials])
        if self.spec.pareto:
            widen_range(self.progress, f[violation == 0])
        joined, left = self.front.admit([trial.id for trial in trials], f, violation)
        if joined:
            self.progress.improved_at, won = self.progress.spent, set(joined)
            self.store.move_front(self.key, self.progress.spent, joined, left)
            if folders := [(t.id, t.folder) for t in trials if t.folder and t.id in won]:
                self.store.save_folders(self.key, folders)

    # New trials

    def add(self, trials: list[TrialRecord]) -> None:
        """Opens trials whose ids follow on from `progress.trials`."""
        self.progress.trials += len(trials)
        for trial in trials:
            trial.revision = trial.leased = self.progress.revision
            self.open.add(trial, 0)
        self.point_index.add(trials)
        self.store.add_trials(self.key, trials)

    def show_later(self, ids: Sequence[int]) -> None:
        """Notes trials that the algorithm is not waiting for, and should see once they end."""
        id_ranges.extend(self.progress.unadopted, ids)

    # Steering

    def pause(self, paused: bool, author: str = "", *, stop: bool = False) -> None:
        self._count_time()
        progress = self.progress
        stopped = paused and (stop or progress.stopped)
        if (paused, stopped) != (progress.paused, progress.stopped):
            progress.paused, progress.stopped = paused, stopped
            kind = "stop" if stopped else "pause" if paused else "resume"
            self.log(kind, "stopped" if stopped else f"{kind}d", author)
        self.save()

    def extend(self, rules: Mapping[str, float], author: str = "") -> None:
        """Sets any of `budget`, `target` and `max_time`."""
        old = self.spec
        spec = stopping.with_rules(old, rules)
        stopping.require_budget(spec, self.progress.made)
        if moved := [key for key in rules if getattr(spec, key) != getattr(old, key)]:
            self.history.spec = spec
            self.store.save_spec(self.key, spec_to_json(spec))
            summary = ", ".join(f"{key} set to {getattr(spec, key):,.10g}" for key in moved)
            self.log("extend", summary, author)
        self.reopen()

    def log(self, kind: str, summary: str, author: str) -> None:
        """The caller saves."""
        self.progress.changes += 1
        change = ChangeRecord(self.progress.changes, self.clock.wall(), kind, summary, author)
        self.store.add_change(self.key, change)

    def reopen(self) -> None:
        """Lets a finished study carry on, if its stop rules now allow it."""
        self._count_time()
        stopping.reopen(self.progress)
        self.save()

    def save(self) -> None:
        progress = self.progress
        self._saved = self._count_time()
        progress.running, progress.shelved = self.open.running, len(self.open.shelved)
        if not progress.stop_reason:
            progress.stop_reason = stopping.reason(
                self.history, self.front, bool(self.open.retries)
            )
        self.store.save_progress(self.key, progress)

    def _count_time(self) -> float:
        now = self.clock.now()
        if self.active and self.progress.started:
            self.progress.elapsed += now - self._ticked
        self._ticked = now
        return now
