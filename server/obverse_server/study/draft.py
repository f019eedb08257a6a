"""A correction while it is worked out: the study, changed in memory alone, on a reader's thread."""

import json
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

from obverse import limits
from obverse.errors import StateError
from obverse_server.storage import parts
from obverse_server.storage.records import (
    ChangeRecord,
    TrialRecord,
    fingerprint,
    spec_to_json,
)
from obverse_server.storage.store import Store
from obverse_server.study import point_index, stopping
from obverse_server.study.clock import Clock
from obverse_server.study.history import History
from obverse_server.study.models import Models
from obverse_server.study.recount import Recount
from obverse_server.study.writer import Correction

T = TypeVar("T")


class Caller(NamedTuple):
    author: str = ""
    request_id: str = ""

    def earlier_answer(self, history: History) -> Any | None:
        """What this request was told, if it is a retry of one that took effect."""
        if not (self.request_id and history.progress.changes):
            return None
        change = history.store.change_by(history.key, self.request_id)
        return change and json.loads(change.answer)


class Draft:
    """Change it, `recount`, `queue` any points to simulate again, and then `finish`."""

    def __init__(self, history: History) -> None:
        self.history, self.models = history, Models(history)
        self.writes: list[parts.Write] = []
        """Further short writes, which take effect with the rest."""
        self._counted: Recount | None = None
        self._new: list[TrialRecord] = []

    def mark(self, ids: Iterable[int], discarded: bool) -> None:
        self.history.discarded = self.history.discarded.changed(ids, discarded)

    def recount(self) -> Recount:
        self._counted = Recount(self.history)
        return self._counted

    def start_search_anew(self) -> None:
        """The algorithm is built afresh, and shown each trial as if it had been imported."""
        history, progress = self.history, self.history.progress
        progress.searches += 1
        progress.unadopted = [[1, progress.trials]] if progress.trials else []
        progress.placed, progress.swept, progress.scanned = [], False, 0
        progress.improved_at = progress.spent
        progress.parts.pop("snapshot", None)
        self.writes.append(lambda store: store.save_snapshot(history.key, b""))

    def queue(self, earlier: Sequence[TrialRecord]) -> list[int]:
        """Has their points simulated next, but for any that another trial now answers for.

        Each adds one to the budget. Returns the new trials' ids.
        """
        assert self._counted is not None
        history, progress, holders = self.history, self.history.progress, self._counted.holders
        new = []
        for trial in filter(history.can_run, earlier):
            mark = None if history.spec.noisy else fingerprint(trial.codes)
            if mark not in holders:
                progress.trials += 1
                new.append(TrialRecord(progress.trials, trial.codes, mark, "retry"))
                new[-1].revision = new[-1].leased = progress.revision
                if mark is not None:
                    holders[mark] = progress.trials
        if progress.made - progress.spent > limits.OPEN_TRIALS:
            raise StateError(
                f"{len(new):,} more trials would pass the limit of {limits.OPEN_TRIALS:,} open "
                "trials; retry fewer at once"
            )
        if new:
            budget = min(history.spec.budget + len(new), limits.BUDGET)
            history.spec = history.spec.model_copy(update={"budget": budget})
            progress.unadopted.append([new[0].id, new[-1].id])
        self._new += new
        return [trial.id for trial in new]

    def drop_needless(self, least_budget: int) -> int:
        """Takes back what `queue` did, where those trials are the last. Returns how many.

        Queue nothing in the same draft, since its rows would be written before these are gone.
        """
        assert self._counted is not None
        history, progress, counted = self.history, self.history.progress, self._counted
        had = progress.trials
        while progress.trials in counted.needless:
            progress.trials -= 1
        dropped = had - progress.trials
        progress.spare -= dropped
        counted.retrying -= dropped
        if dropped:
            self.writes.append(lambda store: store.drop_trials_after(history.key, had - dropped))
            budget = max(least_budget, progress.made, history.spec.budget - dropped)
            history.spec = history.spec.model_copy(update={"budget": budget})
        return dropped

    def finish(self, kind: str, summary: str, caller: Caller, answer: T) -> Correction[T]:
        """`answer` is kept as JSON, for a retry. With no `summary`, nothing is logged."""
        history, progress, key = self.history, self.history.progress, self.history.key
        values: dict[parts.Kind, bytes] = {"models": self.models.to_bytes()}
        staged: list[parts.Write] = []
        if counted := self._counted:
            values["discarded"] = history.discarded.to_bytes()
            values["index"] = point_index.pack(counted.findable | counted.holders)
            progress.indexed = progress.trials
            self.writes.append(self._move_leaders(counted))
            stopping.reopen(progress)
            retrying = bool(counted.retrying or self._new)
            progress.stop_reason = stopping.reason(history, counted.front, retrying)
        for part, data in values.items():
            writes, progress.parts[part] = parts.stage(key, progress, part, data)
            staged += writes
        for start in range(0, len(self._new), history.at_once):
            some = self._new[start : start + history.at_once]
            staged.append(partial(Store.add_trials, study=key, trials=some))
        if summary:
            progress.changes += 1
            said = kind, summary, caller.author, caller.request_id, json.dumps(answer)
            change = ChangeRecord(progress.changes, Clock().wall(), *said)
            self.writes.append(lambda store: store.add_change(key, change))
        spec_json = spec_to_json(history.spec)

        def final(store: Store) -> None:
            for write in self.writes:
                write(store)
            store.save_spec(key, spec_json)
            store.save_progress(key, progress)

        return Correction(answer, staged, final)

    def read_anew(self, answer: T) -> Correction[T]:
        """Recounts and finishes, with nothing logged. If its best still stands, so does its end."""
        history, progress = self.history, self.history.progress
        ended, front = progress.stop_reason, history.store.front(history.key)
        counted = self.recount()
        self.start_search_anew()
        correction = self.finish("", "", Caller(), answer)
        if ended and sorted(counted.front.ids.tolist()) == front:
            progress.stop_reason = ended
        return correction

    def _move_leaders(self, counted: Recount) -> Callable[[Store], None]:
        """Writes only the rows that differ, since a front can have tens of thousands."""
        store, key = self.history.store, self.history.key
        was_front, front = set(store.front(key)), set(counted.front.ids.tolist())
        was = {trial: trial not in was_front for _, trial in store.leaders(key)}
        gone = was.keys() - counted.leaders.keys()
        moved = [
            (trial, spent, trial not in front)
            for trial, spent in counted.leaders.items()
            if was.get(trial) != (trial not in front)
        ]

        def write(store: Store) -> None:
            store.drop_leaders(key, gone)
            store.save_leaders(key, moved)

        return write


def how_many_again(results: int) -> int:
    """How many of the best designs to simulate again, when their results no longer serve."""
    return max(3, min(10, results // 10))
