"""Points that come from the user: the baseline, queued points and imported results."""

import struct
from collections.abc import Mapping, Sequence

from obverse import limits
from obverse.spec import StudySpec
from obverse_server.storage.records import TrialRecord, fingerprint
from obverse_server.study.point_index import Key
from obverse_server.study.results import Receipt, Result, Told, judge
from obverse_server.study.study import IMPORTED, Study

Point = list[float] | Mapping[str, object]
"""Codes by position, or values by name."""


def queue_baseline(study: Study) -> None:
    if any(variable.start is not None for variable in study.spec.variables.values()):
        take_in(study, [(study.spec.baseline, None)], "start", "")


def take_in(
    study: Study, items: Sequence[tuple[Point, Told | None]], origin: str, request_id: str
) -> list[Receipt]:
    """Makes a trial of each point: a closed one if it comes with its result, else a pending one."""
    receipts: dict[int, Receipt] = {}
    valid: dict[int, tuple[Key, Result | None]] = {}
    for row, (point, told) in enumerate(items):
        try:
            codes = _codes(study.spec, point)
            # A noisy study takes a point many times, so it is the request that must not repeat.
            salt = f"{request_id or study.progress.trials} {row}" if study.spec.noisy else ""
            valid[row] = (
                (fingerprint(codes + salt.encode()), codes),
                told and judge(study.spec, told),
            )
        except ValueError as error:
            receipts[row] = Receipt(0, "refused", str(error))

    known = study.point_index.find(key for key, _ in valid.values())
    new: list[TrialRecord] = []
    results: dict[int, tuple[TrialRecord, Result]] = {}
    for row, (key, result) in valid.items():
        if key in known:
            trial = study.open.get(known[key])
            if trial is None or result is None or trial.id in results:
                receipts[row] = Receipt(known[key], "repeated")
                continue
            trial.origin = (
                IMPORTED  # The import saves this simulation, and its share of the budget.
            )
        elif result is None and (obstacle := _no_room(study, len(new))):
            receipts[row] = Receipt(0, "refused", obstacle)
            continue
        else:
            known[key] = study.progress.trials + len(new) + 1
            new.append(trial := TrialRecord(known[key], key[1], key[0], origin))
        if result is not None:
            results[trial.id] = trial, result
        receipts[row] = Receipt(trial.id, "accepted")

    if new or results:
        study.add(new)
        study.show_later([trial.id for trial in new])
        study.record(list(results.values()))
        study.reopen()
    return [receipts[row] for row in range(len(items))]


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
    return struct.pack(f"<{len(codes)}d", *(code + 0.0 for code in codes))
