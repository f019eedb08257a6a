"""What `--json` prints. Numbers keep every digit."""

import json
import math
from dataclasses import fields
from datetime import datetime
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from obverse.changes import Change
    from obverse.status import Status
    from obverse.trial import Trial


def show(value: object) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


def trial(trial: "Trial") -> dict[str, Any]:
    entry = {
        "id": trial.id,
        "state": trial.state,
        "origin": trial.origin,
        "opposite_of": trial.opposite_of,
        "params": trial.params,
        "outputs": trial.outputs,
        "feasible": trial.feasible,
        "violation": trial.violation,
        "attempt": trial.attempt,
        "worker": trial.worker,
        "start_time": _time(trial.start_time),
        "end_time": _time(trial.end_time),
        "model": trial.model or None,
    }
    if trial.state == "failed" or trial.reason:
        entry |= {"reason": trial.reason, "detail": trial.detail}
    if trial.estimate:
        entry["estimate"] = {name: each._asdict() for name, each in trial.estimate.items()}
    if trial.outside:
        entry["outside"] = True
    if trial.incomplete:
        entry["incomplete"] = True
    if trial.folder:
        entry["folder"] = trial.folder
    return entry


def status(status: "Status") -> dict[str, Any]:
    volume = status.hypervolume
    return {
        **{field.name: getattr(status, field.name) for field in fields(status)},
        "finished": status.finished,
        "evaluations": status.evaluations,
        "best": status.best and trial(status.best),
        "hypervolume": volume if volume is not None and math.isfinite(volume) else None,
        "reference": {name: v for name, v in status.reference.items() if math.isfinite(v)},
        "opposites": status.opposites._asdict(),
        "failures": [group._asdict() for group in status.failures],
        "models": [model._asdict() for model in status.models],
        "changes": list(map(change, status.changes)),
    }


def change(change: "Change") -> dict[str, Any]:
    return {**change._asdict(), "time": _time(change.time)}


def _time(moment: datetime | None) -> str | None:
    return moment.isoformat(timespec="milliseconds") if moment else None
