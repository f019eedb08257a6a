"""Finding the trial that has a given point."""

from collections.abc import Iterable, Sequence
from functools import cached_property

from obverse_server.storage.records import FINGERPRINT_BITS, TrialRecord
from obverse_server.storage.store import Store

Key = tuple[int, bytes]
"""A point's fingerprint, and its codes."""

# Both are part of the database format: a trial is in the stored index once this many follow it.
_SLICE_BITS, _TRIALS_PER_SLICE = 6, 512
_LAG = _TRIALS_PER_SLICE << _SLICE_BITS


class PointIndex:
    """An index of fingerprints, of which the latest are still in memory.

    Fingerprints are random, so storing each at once would rewrite a page of the index for every
    trial. They wait instead, sorted into slices, and the slices take turns to be stored. Those that
    were waiting at a restart are read back from the latest trials.
    """

    def __init__(self, store: Store, study: int, trials: int) -> None:
        self._store, self._study, self._trials = store, study, trials

    @cached_property
    def _waiting(self) -> list[dict[int, int]]:
        slices: list[dict[int, int]] = [{} for _ in range(1 << _SLICE_BITS)]
        for fingerprint, trial in self._store.fingerprints_after(self._study, self._trials - _LAG):
            slices[_slice(fingerprint)].setdefault(fingerprint, trial)
        return slices

    def find(self, keys: Iterable[Key]) -> dict[Key, int]:
        """The trial of each of those points that has one."""
        wanted, waiting = set(keys), self._waiting
        ids = [trial for mark, _ in wanted if (trial := waiting[_slice(mark)].get(mark))]
        if self._trials >= _TRIALS_PER_SLICE:
            ids += self._store.indexed(self._study, (mark for mark, _ in wanted))
        found = self._store.trials(self._study, ids).values()
        return {key: t.id for t in found if (key := (t.fingerprint or 0, t.codes)) in wanted}

    def add(self, trials: Sequence[TrialRecord]) -> None:
        """Takes in the next trials, in order."""
        waiting = self._waiting
        for trial in trials:
            if trial.fingerprint is not None:
                waiting[_slice(trial.fingerprint)].setdefault(trial.fingerprint, trial.id)
            if trial.id % _TRIALS_PER_SLICE == 0:
                due = waiting[trial.id // _TRIALS_PER_SLICE % len(waiting)]
                self._store.index(self._study, sorted(due.items()))
                due.clear()
        self._trials += len(trials)


def _slice(fingerprint: int) -> int:
    return fingerprint >> (FINGERPRINT_BITS - _SLICE_BITS)
