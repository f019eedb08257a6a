"""When a study has finished."""

from collections.abc import Mapping

from obverse.errors import InvalidInputError
from obverse.spec import StudySpec
from obverse_server.storage.records import Progress, StopReason
from obverse_server.study.front import Front
from obverse_server.study.history import History

COLLAPSE_STEPS = 300
"""A search has collapsed once this many steps in a row propose nothing new."""
_SCANS = 1_000
"""A finite space is then looked through. Only rules can hide its last points from so many steps."""


def exhausted(history: History) -> bool:
    """Whether every point of a finite space, or of a sweep, has a trial."""
    size, progress = history.space.size, history.progress
    return progress.swept or (finite(history) and progress.trials - progress.spare >= (size or 0))


def finite(history: History) -> bool:
    """Whether its points can run out. A noisy study may simulate each again and again."""
    return history.space.size is not None and not history.spec.noisy


def meets_target(history: History, front: Front) -> bool:
    target = history.spec.target
    if target is None or front.violation > 0:
        return False
    return bool(front.f[0, 0] <= target * history.score.signs[0])


def reason(history: History, front: Front, retrying: bool) -> StopReason | None:
    """A noisy study's target goes by estimates, which take too long to make here.

    While trials that were retried are open, only the budget or the time can end it.
    """
    spec, progress = history.spec, history.progress
    if not (spec.noisy or retrying) and meets_target(history, front):
        return "target"
    if progress.spent >= spec.budget:
        return "budget"
    if spec.max_time is not None and progress.elapsed >= spec.max_time:
        return "time"
    idle = progress.made == progress.spent
    if idle and exhausted(history):
        return "exhausted"
    since = progress.spent - progress.improved_at
    if (
        spec.stall_after is not None
        and len(front.ids)
        and since >= spec.stall_after
        and not retrying
    ):
        return "stalled"
    patience = COLLAPSE_STEPS + (_SCANS if finite(history) or spec.algorithm.sweep else 0)
    return "collapsed" if idle and progress.fruitless_steps >= patience else None


def reopen(progress: Progress) -> None:
    """Has the stop rules judged again."""
    if progress.stop_reason == "stalled":
        progress.improved_at = progress.spent
    progress.stop_reason, progress.fruitless_steps = None, 0


def with_rules(spec: StudySpec, rules: Mapping[str, object]) -> StudySpec:
    """`spec` with another `budget`, `target` or `max_time`. Its variables are not checked again."""
    small: dict[str, object] = {"variables": {"x": {"min": 0, "max": 1}}}
    small["objectives"] = {f"f{j}": "minimize" for j in range(len(spec.objectives))}
    rest = {key: getattr(spec, key) for key in ("name", "budget", "algorithm")}
    checked = StudySpec.parse({**rest, **small, **rules})
    return spec.model_copy(update={key: getattr(checked, key) for key in rules})


def require_budget(spec: StudySpec, made: int) -> None:
    if spec.budget < made:
        raise InvalidInputError(
            f"budget: {spec.budget:,} is below the {made:,} trials that the study has made; "
            "give the new total, not the amount to add"
        )
