"""Rebuilding all that follows from a study's trials: its totals, its front and its index.

Every correction ends here, so none needs rules of its own for what it disturbs.
"""

from collections.abc import Iterator

import numpy as np

from obverse_server.algorithms.ranking import unbeaten
from obverse_server.storage.records import READING, State, TrialRecord, fingerprint
from obverse_server.study import tally
from obverse_server.study.front import Front, widen_range
from obverse_server.study.history import History
from obverse_server.study.point_index import key_if_discarded

_FINENESS = 100
"""Results are ranked in batches of this share of those before, which keeps early leaders."""


class Recount:
    """Reads every trial once. It changes `history.progress`, and writes nothing."""

    def __init__(self, history: History) -> None:
        self._history = history
        self.front = Front(len(history.spec.objectives))
        self.leaders: dict[int, int] = {}
        """For each trial that has led, the budget that was spent when it took the lead."""
        self.holders: dict[int, int] = {}
        """By fingerprint, the trial that answers for each point."""
        self.findable: dict[int, int] = {}
        """Other trials that an import must know again: discarded ones, or a noisy study's."""
        self.needless: set[int] = set()
        """Retries that were never handed out, and whose points have a result again."""
        self.counting = self.outside = self.incomplete = self.retrying = 0
        self._ranked = self._latest_result = 0

        progress = history.progress
        tally.clear(progress)
        progress.reading = READING
        progress.shelved, progress.feasible_range, progress.missing = 0, [], progress.trials
        for page in history.pages():
            progress.missing -= len(page)
            spent = {trial.id: self._count(trial) for trial in page}
            self._rank([trial for trial in page if trial.result and trial.holds_point], spent)
        progress.spare = progress.trials - len(self.holders)
        latest = history.residuals([self._latest_result]).get(self._latest_result, {})
        for name, usual in progress.residuals.items():
            usual[0] = len(latest.get(name, ()))

    def _count(self, trial: TrialRecord) -> int:
        """Returns the budget spent up to this trial."""
        progress = self._history.progress
        if trial.state >= State.COMPLETED:
            tally.count(progress, trial)
            self.counting += trial.counts
            if not trial.discarded:
                self.outside += bool(trial.outside)
                self.incomplete += trial.incomplete and not trial.outside
        elif trial.outside:
            progress.shelved += trial.state == State.PENDING
        else:
            self.retrying += trial.origin == "retry"
        self._index(trial)
        return progress.spent

    def _index(self, trial: TrialRecord) -> None:
        if self._history.spec.noisy:
            if trial.fingerprint is not None:
                self.findable[trial.fingerprint] = trial.id
        elif trial.discarded:
            mark, _ = key_if_discarded(trial.codes, trial.outputs, trial.reason, trial.model)
            self.findable[mark] = trial.id
        elif trial.holds_point:
            mark = fingerprint(trial.codes)
            if mark in self.holders and trial.origin == "retry" and not trial.attempt:
                self.needless.add(trial.id)
            elif trial.state != State.FAILED or mark not in self.holders:
                self.holders[mark] = trial.id

    def _rank(self, results: list[TrialRecord], spent: dict[int, int]) -> None:
        history = self._history
        self._latest_result = results[-1].id if results else self._latest_result
        if not (results and history.spec.objectives):
            return
        ids = [trial.id for trial in results]
        f, _ = history.score([trial.outputs for trial in results])
        violation = np.array([trial.violation for trial in results])
        if history.spec.pareto:
            widen_range(history.progress, f[violation == 0])
        start = 0
        while start < len(ids):
            rows = slice(start, start + 1 + (self._ranked + start) // _FINENESS)
            joined, _ = self.front.admit(ids[rows], f[rows], violation[rows])
            self.leaders |= {trial: spent[trial] for trial in joined}
            start = rows.stop
        self._ranked += len(ids)


def best_first(history: History) -> Iterator[int]:
    """The ids of the results that count: the best or the front, then the best of the rest, ..."""
    found, scores = [], []
    for page in history.pages():
        if results := [trial for trial in page if trial.result and trial.holds_point]:
            found += [(trial.id, trial.violation) for trial in results]
            scores.append(history.score([trial.outputs for trial in results])[0])
    if not (found and history.spec.objectives):
        return (trial for trial, _ in found)
    ids, violation = map(np.array, zip(*found, strict=True))
    f = np.vstack(scores)
    front = unbeaten(f, violation)
    # The ends of a front come first, and then points ever closer together along it.
    along = front[np.argsort(f[front, 0], kind="stable")]
    spread = np.argsort([-(place & -place or len(along)) for place in range(len(along))])
    order = [along[0], along[-1], *along[spread], *np.lexsort((f[:, 0], violation))]
    return iter(dict.fromkeys(ids[order].tolist()))
