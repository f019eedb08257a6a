"""Finding the trial that has a given point."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from obverse_server.storage.records import FINGERPRINT_BITS, TrialRecord, fingerprint
from obverse_server.study.history import History

Key = tuple[int, bytes]
"""A point's fingerprint, and its codes."""

# Both are part of the database format: a trial is in the stored index once this many follow it.
_SLICE_BITS, _TRIALS_PER_SLICE = 6, 512
_LAG = _TRIALS_PER_SLICE << _SLICE_BITS


def key_of(codes: bytes) -> Key:
    return fingerprint(codes), codes


def key_if_discarded(codes: bytes, outputs: Mapping[str, float], reason: str, model: str) -> Key:
    """A discarded result holds no point. This finds it all the same, if it is imported again."""
    return fingerprint(codes + repr((sorted(outputs.items()), reason, model)).encode()), codes


def pack(trials: Mapping[int, int]) -> bytes:
    """The index that a recount makes, from trial ids by fingerprint."""
    marks, ids = (np.fromiter(each, "<i8", len(trials)) for each in (trials, trials.values()))
    order = np.argsort(marks)
    return marks[order].tobytes() + ids[order].tobytes()


class PointIndex:
    """An index of fingerprints, of which the latest are still in memory.

    Fingerprints are random, so storing each at once would rewrite a page of the index for every
    trial. They wait instead, sorted into slices, and the slices take turns to be stored. Those that
    were waiting at a restart are read back from the latest trials.

    A recount makes a sorted array of all the trials so far, which is then used for those.
    """

    def __init__(self, history: History) -> None:
        self._history, progress = history, history.progress
        packed = np.frombuffer(history.part("index") or b"", "<i8")
        self._marks, self._ids = packed.reshape(2, -1)
        self._waiting: list[dict[int, int]] = [{} for _ in range(1 << _SLICE_BITS)]
        after = max(progress.indexed, progress.trials - _LAG)
        for mark, trial in history.store.fingerprints_after(history.key, after):
            self._waiting[_slice(mark)][mark] = trial

    def find(self, keys: Iterable[Key]) -> dict[Key, TrialRecord]:
        """The latest trial of each of those keys that has one. See its `holds_point`."""
        history, wanted = self._history, dict(keys)
        ids: dict[int, int] = {}
        if len(self._marks):
            marks = np.fromiter(wanted, np.int64)
            rows = np.searchsorted(self._marks, marks).clip(max=len(self._marks) - 1)
            rows = rows[self._marks[rows] == marks]
            ids.update(zip(self._marks[rows].tolist(), self._ids[rows].tolist(), strict=True))
        if history.progress.trials >= _TRIALS_PER_SLICE:
            stored = history.store.indexed(history.key, wanted)
            ids |= {mark: trial for mark, trial in stored if trial > history.progress.indexed}
        ids |= {mark: trial for mark in wanted if (trial := self._waiting[_slice(mark)].get(mark))}
        found = history.trials(ids.values())
        return {
            (mark, wanted[mark]): found[trial]
            for mark, trial in ids.items()
            if trial in found and found[trial].codes == wanted[mark]
        }

    def add(self, trials: Sequence[TrialRecord]) -> None:
        """Takes in the next trials, in order."""
        waiting = self._waiting
        for trial in trials:
            if trial.fingerprint is not None:
                waiting[_slice(trial.fingerprint)][trial.fingerprint] = trial.id
            if trial.id % _TRIALS_PER_SLICE == 0:
                due = waiting[trial.id // _TRIALS_PER_SLICE % len(waiting)]
                self._history.store.index(self._history.key, sorted(due.items()))
                due.clear()


def _slice(mark: int) -> int:
    return mark >> (FINGERPRINT_BITS - _SLICE_BITS)
