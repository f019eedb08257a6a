"""The best that a study has found. In a noisy study it goes by estimates, not by lucky results.

This can take a second, so it is for reader threads. Its cost does not grow with the history.
"""

import math
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field, replace
from threading import Lock
from typing import Any, NamedTuple, TypeVar

import numpy as np

from obverse.trial import Estimate
from obverse_server.algorithms.ranking import unbeaten
from obverse_server.storage.records import TrialRecord
from obverse_server.study import stopping
from obverse_server.study.blas import one_thread
from obverse_server.study.front import Front, hypervolume, reference_point
from obverse_server.study.history import History
from obverse_server.study.recount import Recount

T = TypeVar("T")
_REMEMBERED = 64
_LEADERS = 200
_remembered: dict[Hashable, Any] = {}
_lock = Lock()


@dataclass
class Standing:
    front_size: int
    best: TrialRecord | None = None
    hypervolume: float | None = None
    reference: list[float] = field(default_factory=list)


class Estimated(NamedTuple):
    """The front of a noisy study, with the estimates of each member's outputs."""

    front: Front
    outputs: dict[int, dict[str, Estimate]]


def best_ids(history: History) -> list[int]:
    """The best trial or the Pareto front, in order."""
    if history.spec.noisy:
        return sorted(estimated(history).outputs)
    if history.miscounted:  # It is recounted for good when it is next written to.
        return _remember(history, "front", lambda: _recounted_front(history))
    return history.store.front(history.key)


def _recounted_front(history: History) -> list[int]:
    own = History(history.store, replace(history.record), history.revisions)
    return sorted(Recount(own).front.ids.tolist())


def best_trials(history: History, ids: Iterable[int]) -> list[TrialRecord]:
    """Those of `best_ids`, in order."""
    return with_estimates(history, [trial for _, trial in sorted(history.trials(ids).items())])


def with_estimates(history: History, trials: list[TrialRecord]) -> list[TrialRecord]:
    """Gives a noisy study's best trials their estimates, which also decide what is feasible."""
    if history.spec.noisy and any(trial.result for trial in trials):
        front, outputs = estimated(history)
        for trial in trials:
            if trial.id in outputs:
                trial.estimate, trial.violation = outputs[trial.id], front.violation
    return trials


def standing(history: History) -> Standing:
    ids = best_ids(history)
    first = next(iter(best_trials(history, ids[:1])), None)
    if not history.spec.pareto:
        return Standing(len(ids), best=first)
    signs = history.score.signs
    reference = reference_point(history.spec, history.progress, signs)
    if reference is None:
        return Standing(len(ids))

    def volume() -> float | None:
        if first is None or first.violation > 0:  # Then all the front is infeasible.
            return 0.0
        if history.spec.noisy:
            return hypervolume(estimated(history).front.f, reference)
        return hypervolume(history.score(history.outputs(ids))[0], reference)

    found = _remember(history, ("volume", *reference.tolist()), volume)
    return Standing(len(ids), None, found, (reference * signs).tolist())


def estimated(history: History) -> Estimated:
    return _remember(history, "estimates", lambda: _estimate(history))


def reaches_target(history: History) -> bool:
    """Whether a noisy study's best does. A result that nothing confirms may be luck."""
    front, outputs = estimated(history)
    name = next(iter(history.spec.objectives))
    sure = all(each[name].standard_error is not None for each in outputs.values())
    return sure and stopping.meets_target(history, front)


def _remember(history: History, what: Hashable, compute: Callable[[], T]) -> T:
    """Until the study has another result, or is changed."""
    progress = history.progress
    results = progress.completed, progress.imported, progress.discarded, progress.changes
    key = history.record.uid, what, *results, *history.store.front(history.key)[-8:]
    with _lock:
        if key in _remembered:
            return _remembered[key]  # type: ignore[no-any-return]
    found = compute()
    with _lock:
        _remembered[key] = found
        if len(_remembered) > _REMEMBERED:
            del _remembered[next(iter(_remembered))]
    return found


@one_thread()
def _estimate(history: History) -> Estimated:
    from obverse_server.analysis.estimates import estimate  # Its SciPy takes a while to load.

    spec, trials = history.spec, _evidence(history)
    if not (trials and spec.objectives):
        return Estimated(Front(len(spec.objectives)), {})
    names = spec.output_names
    codes = np.frombuffer(b"".join(trial.codes for trial in trials), "<f8").reshape(len(trials), -1)
    y = np.array([[trial.outputs[name] for name in names] for trial in trials])
    means, errors, repeats = estimate(history.space.unit(codes), y)
    f, g = history.score([dict(zip(names, row, strict=True)) for row in means.tolist()])
    violation = np.maximum(g, 0).sum(axis=1)
    rows = unbeaten(f, violation)
    outputs = {
        trials[row].id: {
            name: Estimate(mean, None if math.isnan(error) else error, int(repeats[row]))
            for name, mean, error in zip(
                names, means[row].tolist(), errors[row].tolist(), strict=True
            )
        }
        for row in rows
    }
    return Estimated(Front.of(np.array(list(outputs)), f[rows], float(violation[rows[0]])), outputs)


def _evidence(history: History) -> list[TrialRecord]:
    """The latest results, and those made about the time of each of the last few leaders.

    A leader alone would be chosen for its luck, and then look like a good design.
    """
    most, last = history.at_once, history.progress.trials
    ids = set(range(max(1, last - most + 1), last + 1))
    older = [trial for trial in history.leaders() if trial not in ids][-_LEADERS:]
    reach = most // (2 * max(1, len(older)))
    for leader in older:
        ids.update(range(leader - reach, leader + reach + 1))
    return [t for _, t in sorted(history.trials(ids).items()) if t.result and t.holds_point]
