"""What a study's results say about its course."""

import moocore
import numpy as np

from obverse.spec import StudySpec
from obverse.status import Status
from obverse.trial import Trial
from obverse_server.space import Scoring
from obverse_server.study.front import hypervolume
from obverse_server.web import sampling

_RECENT = 20
_VOLUMES, _VOLUMES_OF_MANY_OBJECTIVES = 60, 10


def rank(spec: StudySpec, trial: Trial) -> tuple[float, float]:
    """Sorts completed trials best first, by their violation and then the first objective."""
    name, goal = next(iter(spec.objectives.items()))
    return trial.violation, trial.outputs[name] * (1 if goal == "minimize" else -1)


def records(spec: StudySpec, results: list[Trial]) -> list[Trial]:
    """The results that beat all before them."""
    kept: list[Trial] = []
    for trial in results:
        if not kept or rank(spec, trial) < rank(spec, kept[-1]):
            kept.append(trial)
    return kept


def hypervolumes(spec: StudySpec, status: Status, results: list[Trial]) -> list[tuple[int, float]]:
    """The volume that the results dominate up to some of their ids, from today's reference."""
    feasible = [trial for trial in results if trial.feasible]
    if not (feasible and status.reference):
        return []
    score = Scoring(spec)
    f, _ = score([trial.outputs for trial in feasible])
    reference = score.signs * np.array([status.reference[name] for name in spec.objectives])
    most = _VOLUMES if len(spec.objectives) <= 3 else _VOLUMES_OF_MANY_OBJECTIVES
    volumes = {
        feasible[row].id: hypervolume(moocore.filter_dominated(f[: row + 1]), reference)
        for row in sampling.thin(range(len(feasible)), most)
    }
    return [(trial, volume) for trial, volume in volumes.items() if volume is not None]


def time_left(spec: StudySpec, status: Status, sample: list[Trial]) -> float | None:
    """Seconds until the budget or the time runs out, if there is a pace to go by."""
    if status.state != "active":
        return None
    estimates = [spec.max_time - status.elapsed] if spec.max_time else []
    if status.evaluations:
        estimates.append((status.budget - status.evaluations) * _pace(status, sample))
    return max(0, min(estimates)) if estimates else None


def _pace(status: Status, sample: list[Trial]) -> float:
    """Seconds per evaluation: lately, since workers come and go, or else over the whole run."""
    ends = [(t.id, t.end_time) for t in sample if t.end_time and t.origin != "imported"]
    recent = ends[-max(_RECENT, 3 * status.running, len(ends) // 10) :]
    if len(recent) < len(ends):
        times = [end for _, end in recent]
        seconds = (max(times) - min(times)).total_seconds()
        if 0 < seconds <= status.elapsed:  # Or a pause lies within them.
            return seconds / (recent[-1][0] - recent[0][0])
    return status.elapsed / status.evaluations
