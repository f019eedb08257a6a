"""A study's view in one file, made through the client API."""

from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from obverse.errors import StateError, TooOldError
from obverse.exchange.exporting import csv_lines
from obverse.status import Jump, Status
from obverse.study import Study
from obverse.trial import Trial
from obverse_server.space import Scoring
from obverse_server.study.front import Front
from obverse_server.web import page, sampling, view
from obverse_server.web.findings import findings

_TABLE_TRIALS, _TABLE_VALUES = 10_000, 150_000
"""With more, the file would be too large to send."""
_BATCH = 1_000


def report(study: Study) -> str:
    status = study.status()
    if status.changes:
        status = replace(status, changes=study.changes())
    spec, history = study.spec, _StreamedHistory(study, status)
    examples = history.trials(group.trial_id for group in status.failures)
    table = {trial.id: trial for trial in [*examples, *history.latest]}
    whole = len(history.latest) == history.total
    front = set(history.front()) if spec.pareto else None
    data = {
        "study": view.study(spec, status, study.workers(), history),
        "findings": _findings(study, history),
        "trials": [view.trial(spec, trial) for trial in table.values()],
        "firstListed": history.latest[0].id if history.latest else 1,
        "csvName": f"{page.file_name(study.name)}.csv",
        "csv": "".join(csv_lines(spec, history.latest, front)) if whole else None,
    }
    return page.report(study.name, view.to_json(data))


def _findings(study: Study, history: view.History) -> view.Data | None:
    """None from a server that is too old to have any."""
    call, fit, fitted = study.calls.call, None, None
    try:
        explained = call("ExplainStudy")
    except TooOldError:
        return None
    with suppress(StateError):  # The study is no fit, or has no result yet.
        fit = call("GetFit").fit
        fitted = call("GetTrial", trial_id=fit.trial_id, with_residuals=True).trial
    return findings(study.spec, history, explained, fit, fitted)


class _StreamedHistory:
    """Reads the history once, and keeps only the trials that the view will ask for."""

    def __init__(self, study: Study, status: Status) -> None:
        spec, total = study.spec, view.total_trials(status)
        if status.revision > 1:  # Pending trials that a revision has left outside are in no count.
            total += sum(trial.outside for trial in study.iter_history("pending"))
        self.total = total
        self.latest = deque[Trial](maxlen=min(_TABLE_TRIALS, _TABLE_VALUES // sampling.width(spec)))
        self._jumps = study.jumps()
        self._score, self._front = Scoring(spec), Front(len(spec.objectives))
        self._leaders: list[int] = []
        self._kept: dict[int, Trial] = {}
        wanted = set(sampling.spread(total, sampling.allowance(spec)))
        wanted |= {group.trial_id for group in status.failures}
        trials = islice(study.iter_history(), total)  # The study may be growing.
        while batch := list(islice(trials, _BATCH)):
            self.latest += batch
            self._kept |= {trial.id: trial for trial in batch if trial.id in wanted}
            if spec.objectives:
                self._rank(list(filter(view.counts, batch)))
        self._best = {trial.id: trial for trial in study.pareto()}
        self._kept |= self._best

    def _rank(self, results: list[Trial]) -> None:
        """Admits results one by one, since the front of a batch would hide who led within it."""
        front, (f, _) = self._front, self._score([trial.outputs for trial in results])
        for trial, objectives in zip(results, f, strict=True):
            beaten = trial.violation > front.violation or (
                trial.violation == front.violation and (front.f <= objectives).all(axis=1).any()
            )
            if not beaten:
                front.admit([trial.id], objectives[None], np.array([trial.violation]))
                self._leaders.append(trial.id)
                self._kept[trial.id] = trial

    def trials(self, ids: Iterable[int]) -> list[Trial]:
        return [self._kept[id] for id in sorted(self._kept.keys() & ids)]

    def leaders(self) -> list[int]:
        return self._leaders

    def front(self) -> list[int]:
        return sorted(self._best)

    def jumps(self, after: int, limit: int) -> list[Jump]:
        return self._jumps[after : after + limit]
