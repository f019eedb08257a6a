"""Storing a least-squares study's residuals, and the measured curves that they share."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from obverse.residuals import Curve
from obverse_server.algorithms.points import Floats
from obverse_server.storage import snapshots
from obverse_server.storage.records import Progress, TrialRecord, fingerprint
from obverse_server.storage.store import Store

_ARRAYS = "x", "measured", "sigma"


class Residuals(NamedTuple):
    values: Floats
    curves: tuple[Curve, ...] = ()


def miscount(progress: Progress, told: Mapping[str, Residuals]) -> str:
    """Why these cannot be compared with the study's other residuals, if they cannot."""
    for name, (values, _) in told.items():
        usual = progress.residuals.get(name, [0])[0]
        if usual and len(values) != usual:
            return f"{name} has {len(values):,} residuals, and earlier results have {usual:,}"
    return ""


def save(
    store: Store, study: int, progress: Progress, trial: TrialRecord, told: Mapping[str, Residuals]
) -> None:
    """The caller saves `progress`."""
    entries = {}
    for name, (values, given) in told.items():
        usual = progress.residuals.setdefault(name, [0, 0])
        mark = usual[1]
        if given and (new := fingerprint(data := _encode(given))) != mark:
            store.save_data("curves", study, [(mark := new, data)])
        if not trial.discarded:
            usual[:] = len(values), mark
        entries[name] = [values, mark]
    row = trial.id, snapshots.encode({"by": list(entries.items())})
    store.save_data("residuals", study, [row])


def read(store: Store, study: int, ids: Iterable[int]) -> dict[int, dict[str, Floats]]:
    return {
        trial: {name: values for name, (values, _) in snapshots.decode(data)["by"]}
        for trial, data in store.data("residuals", study, ids).items()
    }


def curves(store: Store, study: int, progress: Progress, trial: int) -> dict[str, list[Curve]]:
    found = {}
    for data in store.data("residuals", study, [trial]).values() if progress.residuals else ():
        for name, (values, own) in snapshots.decode(data)["by"]:
            for stored in store.data(
                "curves", study, [own or progress.residuals[name][1]]
            ).values():
                if sum(len(curve.x) for curve in _decode(stored)) == len(values):
                    found[name] = _decode(stored)
    return found


def _encode(measured: Iterable[Curve]) -> bytes:
    rows = [
        [curve.name, curve.against, *(np.array(getattr(curve, key), "<f8") for key in _ARRAYS)]
        for curve in measured
    ]
    return snapshots.encode({"curves": rows})


def _decode(data: bytes) -> list[Curve]:
    rows = snapshots.decode(data)["curves"]
    return [Curve(name, against, *(a.tolist() for a in arrays)) for name, against, *arrays in rows]
