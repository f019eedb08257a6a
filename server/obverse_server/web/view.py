"""What a page shows of a study, as plain data for its scripts.

No user's name is a key here: a script's objects put "1" before "2", and lose "__proto__".
"""

import json
import math
import time
from collections.abc import Iterable, Sequence
from typing import Any, Protocol

from obverse.cli import as_text
from obverse.cli.words import number
from obverse.spec import StudySpec, Variable
from obverse.status import Jump, Status, WorkerStatus
from obverse.trial import Trial
from obverse_server.study.models import short
from obverse_server.web import sampling, trends

Data = dict[str, Any]
_WORKERS = 200
_LINES = 200
_VARIABLE_AXES, _OUTPUT_AXES = 30, 8


class History(Protocol):
    """A study's past, wherever it is kept."""

    @property
    def total(self) -> int:
        """The greatest trial id."""

    def trials(self, ids: Iterable[int]) -> list[Trial]:
        """Those of `ids` that exist, by id."""

    def leaders(self) -> list[int]:
        """The ids of the trials that have been the best, or on the front."""

    def front(self) -> list[int]: ...

    def jumps(self, after: int, limit: int) -> Sequence[Jump]: ...


def to_json(data: Data) -> str:
    """With no "<", so that it can stand inside a page as well."""
    return json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")


def total_trials(status: Status) -> int:
    return status.evaluations + status.running + status.pending + status.imported


def counts(trial: Trial) -> bool:
    """Whether it is a result that could be best."""
    return trial.state == "completed" and not (trial.outside or trial.incomplete)


def codes(spec: StudySpec, result: Trial) -> list[float]:
    """Where to draw a result that counts. An inactive variable may have had any value."""
    return spec.codes({name: result.params[name] for name in spec.variables})


def summary(status: Status) -> Data:
    """A study's line in the list, and all that there is to show of one that cannot be loaded."""
    return {
        "name": status.name,
        "state": status.state,
        "why": as_text.state(status).partition(": ")[2],
        "algorithm": status.algorithm,
        "lead": as_text.lead(status),
        "budget": status.budget,
        "completed": status.completed,
        "failed": status.failed,
        "discarded": status.discarded - status.discarded_imports,
        "spent": status.evaluations,
        "running": status.running,
        "imported": status.imported,
        "trials": total_trials(status),
        "elapsed": status.elapsed,
    }


def study(spec: StudySpec, status: Status, workers: list[WorkerStatus], history: History) -> Data:
    now, most = time.time(), sampling.allowance(spec)
    sample = history.trials(sampling.spread(history.total, most))
    front_ids = set(history.front())
    beaten = [each for each in sample if counts(each) and each.id not in front_ids]
    front = history.trials(sampling.sift(front_ids, most))
    front.sort(key=lambda each: each.outputs[spec.output_names[0]])
    shown_front = sampling.thin(front, most // 3)
    crew = _workers(workers, now)
    idle = not status.running and all(worker["silence"] > 2 * spec.lease for worker in crew)
    return {
        **summary(status),
        "trials": history.total,
        "time": now,
        "spec": _definition(spec),
        "idle": idle,
        "left": None if idle else trends.time_left(spec, status, sample),
        "expiredLeases": status.expired_leases,
        "hypervolume": _finite(status.hypervolume),
        "frontSize": len(front_ids),
        "front": [trial(spec, each) for each in shown_front],
        "sample": len(sample),
        "points": [_point(spec, each) for each in beaten],
        "convergence": spec.objectives and _convergence(spec, status, sample, front, history),
        "parallel": _parallel(spec, beaten, shown_front),
        "changes": [
            {"time": c.time and c.time.timestamp(), "summary": c.summary, "author": c.author}
            for c in status.changes
        ],
        "warnings": status.warnings,
        "models": [model._replace(id=short(model.id))._asdict() for model in status.models],
        "opposites": _opposites(status, history),
        "workerCount": len(crew),
        "workers": crew[:_WORKERS],
        "failures": [
            {"reason": group.reason, "count": group.trials, "trial": group.trial_id}
            for group in status.failures
        ],
    }


def trial(spec: StudySpec, shown: Trial) -> Data:
    start, end = shown.start_time, shown.end_time
    return {
        "id": shown.id,
        "state": shown.state,
        "origin": shown.origin,
        "oppositeOf": shown.opposite_of,
        "feasible": shown.feasible,
        "values": [
            _value(
                shown.params.get(name),
                name in spec.variables and bool(spec.variables[name].choices),
            )
            for name in spec.param_names
        ],
        "outside": shown.outside,
        "incomplete": shown.incomplete,
        "estimate": [[name, each._asdict()] for name, each in shown.estimate.items()],
        "model": short(shown.model),
        "folder": shown.folder,
        "outputs": list(shown.outputs.items()),
        "worker": shown.worker,
        "seconds": max(0, (end - start).total_seconds()) if start and end else None,
        "reason": shown.reason,
        "detail": shown.detail,
    }


def _definition(spec: StudySpec) -> Data:
    settings = sorted(spec.algorithm.settings.items())
    return {
        "settings": [f"{key} {number(value)}" for key, value in settings],
        "seed": str(spec.seed),  # A script's numbers end at 2^53.
        "target": spec.target,
        "maxTime": spec.max_time,
        "lease": spec.lease,
        "variables": [_variable(name, variable) for name, variable in spec.variables.items()],
        "objectives": [{"name": name, "goal": goal} for name, goal in spec.objectives.items()],
        "constraints": [
            {"name": n, "min": c.min, "max": c.max, "equals": c.equals}
            for n, c in spec.constraints.items()
        ],
        "outputs": spec.output_names,
        "derived": list(spec.derived),
        "units": list(spec.units.items()),
        "sweep": spec.algorithm.sweep,
    }


def _variable(name: str, variable: Variable) -> Data:
    low, high = variable.bounds
    choices = variable.choices and list(map(choice_text, variable.choices))
    return {
        "name": name,
        "min": low,
        "max": high,
        "log": variable.scale == "log",
        "choices": choices,
    }


def _value(value: object, is_choice: bool) -> object:
    return choice_text(value) if is_choice or isinstance(value, bool) else value


def choice_text(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def _point(spec: StudySpec, shown: Trial) -> Data:
    return {
        "id": shown.id,
        "f": [shown.outputs[name] for name in spec.objectives],
        "feasible": shown.feasible,
        "origin": shown.origin,
    }


def _convergence(
    spec: StudySpec, status: Status, sample: list[Trial], front: list[Trial], history: History
) -> Data:
    leaders, most = history.leaders(), sampling.allowance(spec)
    known = [*sample, *history.trials(sampling.sift(leaders, most)), *front]
    results = sorted({t.id: t for t in known if counts(t)}.values(), key=lambda t: t.id)
    if spec.pareto:
        volumes = trends.hypervolumes(spec, status, results)
        steps = [{"id": id, "f": [volume]} for id, volume in volumes]
        return {"steps": steps, "sampled": len(leaders) > most}
    records = trends.records(spec, results)
    steps = [_point(spec, record) for record in sampling.thin(records, most // 3)]
    return {"steps": steps, "sampled": len(leaders) > most or len(steps) < len(records)}


def _parallel(spec: StudySpec, beaten: list[Trial], front: list[Trial]) -> Data:
    """Lines from the worst to the best, by the first objective if there are several."""
    variables = list(spec.variables.items())[:_VARIABLE_AXES]
    outputs = spec.output_names[: max(_OUTPUT_AXES, len(spec.objectives))]
    best = {each.id for each in front}
    chosen = [beaten[place - 1] for place in sampling.spread(len(beaten), _LINES)]
    if spec.objectives:
        chosen.sort(key=lambda each: trends.rank(spec, each), reverse=True)
    lines = [
        {
            "id": each.id,
            "feasible": each.feasible,
            "best": each.id in best,
            "codes": codes(spec, each)[: len(variables)] + [each.outputs[n] for n in outputs],
        }
        for each in [*chosen, *sampling.thin(front, _LINES // 2)]
    ]
    return {"variables": len(variables), "outputs": len(outputs), "lines": lines}


def _opposites(status: Status, history: History) -> Data:
    tally = status.opposites
    runs = [history.jumps(after, limit) for after, limit in sampling.jump_windows(tally.jumps)]
    pools = [
        {
            "evaluations": run[-1].evaluations,
            "jumps": len(run),
            "evaluated": sum(jump.evaluated for jump in run),
            "survived": sum(jump.survived for jump in run),
        }
        for run in runs
        if any(jump.evaluated for jump in run)
    ]
    return {**tally._asdict(), "pools": pools, "sampled": sum(map(len, runs)) < tally.jumps}


def _workers(workers: list[WorkerStatus], now: float) -> list[Data]:
    """Those that hold trials come first, so that a silent one is not lost in a long list."""
    return [
        {
            "name": worker.name,
            "running": worker.running,
            "told": worker.told,
            "silence": max(0, now - worker.last_seen.timestamp()),
        }
        for worker in sorted(workers, key=lambda worker: (not worker.running, worker.name))
        if worker.last_seen
    ]


def _finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None
