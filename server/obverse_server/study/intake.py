"""Points that come from the user: the baseline, queued points and imported results."""

import struct
from collections.abc import Mapping, Sequence
from functools import cache, partial
from typing import NamedTuple

from obverse import limits
from obverse.spec import StudySpec
from obverse_server.storage.records import IMPORTED, State, TrialRecord, fingerprint
from obverse_server.study import tally
from obverse_server.study.models import short
from obverse_server.study.point_index import Key, key_if_discarded
from obverse_server.study.results import Receipt, Result, Told, judge
from obverse_server.study.study import Study

Point = list[float] | Mapping[str, object]
"""Codes by position, or values by name."""


class Offer(NamedTuple):
    point: Point
    told: Told | None = None
    discarded: bool = False


class Checked(NamedTuple):
    """An offer that the study could take."""

    key: Key
    result: Result | None
    model: str = ""


def queue_baseline(study: Study) -> None:
    if study.spec.has_start:
        take_in(study, check(study.spec, [Offer(study.spec.baseline)], "start"), "start")


def check(spec: StudySpec, offers: Sequence[Offer], request_id: str) -> list[Checked | str]:
    """For each offer, what to take in or why not. It needs no study, so any thread can do it."""
    checked: list[Checked | str] = []
    for row, (point, told, discarded) in enumerate(offers):
        try:
            codes = _codes(spec, point)
            result = told and judge(spec, told)._replace(discarded=discarded)
        except ValueError as error:
            checked.append(str(error))
            continue
        # A noisy study takes a point many times, so it is the request that must not repeat.
        salt = f"{request_id} {row}".encode() if spec.noisy else b""
        key = fingerprint(codes + salt), codes
        checked.append(Checked(key, result, told.model if told else ""))
    return checked


def take_in(study: Study, items: Sequence[Checked | str], origin: str) -> list[Receipt]:
    """Makes a trial of each point: a closed one if it comes with its result, else a pending one."""
    items = [item if isinstance(item, str) else _if_discarded(study, item) for item in items]
    batch = _Batch(study, origin, [item.key for item in items if isinstance(item, Checked)])
    receipts = [Receipt(0, "refused", i) if isinstance(i, str) else batch.add(i) for i in items]
    batch.save()
    return receipts


def _of_other_cases(study: Study, label: str) -> str:
    """As when a study's own export from before a revision is imported."""
    model, history = study.models.seen(label), study.history
    if model is None or model.left or model.cases_digest is None:
        return ""
    if not history.revisions[-1].formulas or history.computed.cases.runs_stand(model.cases_digest):
        return ""
    return f"it is of the model {short(label)}, whose cases had other values than the study's"


def _if_discarded(study: Study, item: Checked) -> Checked:
    """A result of a model that the study has left behind comes in as discarded too."""
    key, result, model = item
    if not (result and (result.discarded or study.models.left(model))):
        return item
    if not study.spec.noisy:
        reason = result.failure.reason if result.failure else ""
        key = key_if_discarded(key[1], result.outputs, reason, model)
    return Checked(key, result._replace(discarded=True), model)


class _Batch:
    def __init__(self, study: Study, origin: str, keys: list[Key]) -> None:
        self._study, self._origin = study, origin
        self._known = study.point_index.find(keys)
        self._new: list[TrialRecord] = []
        self._results: dict[int, tuple[TrialRecord, Result]] = {}
        self._replaced: list[TrialRecord] = []
        self._of_other_cases = cache(partial(_of_other_cases, study))

    def add(self, item: Checked) -> Receipt:
        study, (key, result, model) = self._study, item
        if why := self._of_other_cases(model):
            had = self._known.get(key)
            repeats = had and had.state >= State.COMPLETED and had.model == model
            return Receipt(had.id, "repeated") if had and repeats else Receipt(0, "refused", why)
        if known := self._holder(key, result):
            trial = study.open.get(known.id)
            if trial is None or result is None or trial.id in self._results:
                return Receipt(known.id, "repeated")
            # The import saves this simulation, and its share of the budget.
            trial.origin, trial.leased = IMPORTED, study.progress.revision
        elif result is None and (obstacle := _no_room(study, len(self._new))):
            return Receipt(0, "refused", obstacle)
        else:
            number = study.progress.trials + len(self._new) + 1
            self._known[key] = trial = TrialRecord(number, key[1], key[0], self._origin)
            self._new.append(trial)
        if result is not None:
            trial.model, trial.folder = model, ""
            if not (result.failure or result.discarded):
                outputs = study.history.computed.as_imported(trial, result.outputs)
                result = result._replace(outputs=outputs)
            self._results[trial.id] = trial, result
        return Receipt(trial.id, "accepted")

    def _holder(self, key: Key, result: Result | None) -> TrialRecord | None:
        """The trial that has this key, unless it is void or is a failure that `result` replaces."""
        trial = self._known.get(key)
        if trial is None or self._study.spec.noisy or (result and result.discarded):
            return trial
        if not trial.holds_point:
            return None
        if result is None or result.failure:
            return trial
        if trial.id in self._results and self._results[trial.id][1].failure:
            failed, outcome = self._results[trial.id]
            self._results[trial.id] = failed, outcome._replace(discarded=True)
            return None
        if trial.state == State.FAILED:
            self._replaced.append(trial)
            return None
        return trial

    def save(self) -> None:
        study = self._study
        if not (self._new or self._results):
            return
        for trial in self._replaced:
            tally.count(study.progress, trial, -1)
            trial.discarded = True
            tally.count(study.progress, trial)
        study.progress.spare += len(self._replaced)
        study.set_aside([trial.id for trial in self._replaced])
        study.add(self._new)
        study.show_later([trial.id for trial in self._new])
        study.record(list(self._results.values()))
        study.reopen()


def _no_room(study: Study, queued: int) -> str:
    if study.progress.stop_reason in ("target", "time"):
        return f"the study has reached its {study.progress.stop_reason}; extend it first"
    if study.progress.made + queued >= study.spec.budget:
        return f"the budget of {study.spec.budget:,} is all given out; extend it first"
    if len(study.open) + queued >= limits.OPEN_TRIALS:
        return f"the study is at the limit of {limits.OPEN_TRIALS:,} open trials"
    return ""


def _codes(spec: StudySpec, point: Point) -> bytes:
    if isinstance(point, Mapping):
        codes = spec.codes(point)
    elif len(point) != len(spec.variables):
        raise ValueError(f"{len(point)} values for {len(spec.variables)} variables")
    else:
        codes = []
        for (name, variable), code in zip(spec.variables.items(), point, strict=True):
            try:
                codes.append(variable.checked_code(code))
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None
        codes = spec.collapsed(codes)
    if (spec.rules or spec.expressions) and (why := spec.broken_rule(spec.params(codes))):
        raise ValueError(why)
    return struct.pack(f"<{len(codes)}d", *(code + 0.0 for code in codes))
