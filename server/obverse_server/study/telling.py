"""Taking results from workers, and taking failures back."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from obverse.errors import counted
from obverse_server.storage.records import IMPORTED, State, TrialRecord
from obverse_server.study import tally
from obverse_server.study.leases import CHOSEN
from obverse_server.study.results import Receipt, Result, Told, judge
from obverse_server.study.study import Study


def tell(study: Study, batch: Sequence[Told], worker: str) -> list[Receipt]:
    closed = study.history.trials(t.trial for t in batch if not study.open.get(t.trial))
    accepted: dict[int, tuple[TrialRecord, Result]] = {}
    receipts = []
    for told in batch:
        trial = study.open.get(told.trial) or closed.get(told.trial)
        try:
            if trial is None:
                raise ValueError(f"there is no trial {told.trial}")
            leased = _leased_under(study, trial, worker)
            if told.point and list(told.point) not in _points(study, trial, told, leased):
                raise ValueError("the result is of another point")
            if trial.id not in closed and not trial.attempt and trial.origin not in CHOSEN:
                # Most likely the id is off by one, and the result is another design's.
                raise ValueError("it has not been handed out")
            awaited = trial.id not in closed or (trial.given_up and not trial.discarded)
            if trial.id in accepted or not awaited:
                receipts.append(Receipt(trial.id, "repeated"))
                continue
            accepted[trial.id] = trial, _result(study, told, leased)
        except ValueError as error:
            receipts.append(Receipt(told.trial, "refused", str(error)))
            continue
        receipts.append(Receipt(trial.id, "accepted"))
        if trial.id in closed:
            tally.count(study.progress, trial, -1)
            trial.lost, trial.given_up = 0, False
        if trial.id in closed or trial.id in study.open.shelved:
            study.show_later([trial.id])
        trial.worker, trial.model = worker or trial.worker, told.model or trial.model
        trial.leased, trial.folder = _simulated_under(told, leased), told.folder
    if accepted:
        study.record(list(accepted.values()))
        for trial, _ in accepted.values():
            if trial.incomplete and trial.leased == study.progress.revision:
                study.lacking[trial.worker] = trial
    leading = study.front.holding([receipt.trial for receipt in receipts])
    return [r._replace(leads=True) if r.trial in leading and not r.error else r for r in receipts]


def _result(study: Study, told: Told, leased: int) -> Result:
    """A result that was on its way during a revision is read as its worker meant it."""
    progress, revisions = study.progress, study.history.revisions
    if progress.revision == 1 and told.revision in (0, 1):
        return judge(study.spec, told)
    followed = _followed(study, told, leased)
    if told.values and not told.revision and 0 < progress.outputs_moved_at <= followed:
        raise ValueError(
            "a revision has rearranged the study's outputs, so `values` could be misread; give "
            "the outputs by name, or say which `revision` they follow"
        )
    then = revisions[_simulated_under(told, leased) - 1]
    return judge(revisions[followed - 1].spec, told, then.spec, study.spec)


def _leased_under(study: Study, trial: TrialRecord, worker: str) -> int:
    """The revision under which that worker was given the trial."""
    if not trial.attempt:
        return study.progress.revision
    earlier = trial.earlier_leases if worker != trial.worker else None
    return (earlier or {}).get(worker, trial.leased)


def _simulated_under(told: Told, leased: int) -> int:
    return min(leased, told.revision or leased)


def _followed(study: Study, told: Told, leased: int) -> int:
    if not 0 <= told.revision <= study.progress.revision:
        raise ValueError(f"the study has no revision {told.revision}")
    return told.revision or leased


def _points(study: Study, trial: TrialRecord, told: Told, leased: int) -> list[list[float]]:
    """The values that an ask may have given for it, under the revision that the result follows."""
    followed, given = _followed(study, told, leased), [trial.codes]
    if trial.made:
        made, codes = trial.made
        waiting = replace(trial, codes=codes)
        if made < followed:
            study.history.points(made, followed).translate([waiting], simulated=False)
        given = [waiting.codes]
        if followed == study.progress.revision:  # An ask that is repeated gives it as it runs.
            given.append(trial.shown_codes)
    return [np.frombuffer(each, "<f8").tolist() for each in given]


def withdraw(study: Study, ids: Sequence[int], worker: str) -> int:
    """Makes that worker's failures pending again. Returns how many they were."""
    failed = [
        trial
        for _, trial in sorted(study.history.trials(ids).items())
        if trial.state == State.FAILED
        and trial.worker == worker
        and not (trial.discarded or trial.origin == IMPORTED)
    ]
    if failed:
        for trial in failed:
            tally.count(study.progress, trial, -1)
            trial.lost = min(trial.lost, study.spec.max_attempts - 1)
        study.make_pending(failed)
        study.show_later([trial.id for trial in failed])
        study.progress.improved_at = min(study.progress.improved_at, study.progress.spent)
        summary = f"took back {counted(len(failed), 'failure')} of a machine that did not work"
        study.log("withdraw", summary, worker)
        study.reopen()
    return len(failed)
