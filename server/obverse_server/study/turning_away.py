"""Turning away a worker that would misread a study, or whose results the study would misread."""

from obverse.errors import StateError
from obverse_server.study import cases
from obverse_server.study.history import History
from obverse_server.study.models import Model, short
from obverse_server.study.study import Study

_RESTART = "Start it again with the study's present file"
REMEDY = (
    f"{_RESTART}. If this worker's file is the right one, upgrade Obverse here, and give that file "
    "to `obverse revise`"
)


def require_fit(study: Study, worker: str, model: str, follows_revisions: bool) -> None:
    """Before each ask. It also stops a worker that does not compare formulas by itself."""
    if (known := study.models.seen(model)) and (why := objection(study.history, known)):
        raise StateError(why)
    # It is told once, since a worker of that name may be started again with the right file.
    if (trial := study.lacking.pop(worker, None)) and model in ("", trial.model):
        name = next(name for name in study.spec.output_names if name not in trial.outputs)
        raise StateError(
            f"the study {study.name!r} was revised, and this worker's result of trial {trial.id} "
            f"lacks what {name} is now computed from, so it cannot count. {_RESTART}"
        )
    if follows_revisions:
        return
    if study.spec.derived:
        why = "has fixed or derived values, which are not among a trial's `values`"
    elif study.progress.variables_moved or study.progress.outputs_moved_at:
        why = "was revised, so its variables or outputs may not be those that this worker knows"
    else:
        return
    raise StateError(
        f"the study {study.name!r} {why}. Upgrade Obverse on this worker; one of your own must "
        "set `by_name` or `revision` in Ask"
    )


def objection(history: History, model: Model) -> str:
    """Why no worker may simulate this model, if that is so."""
    name = history.record.name
    if model.left:
        return (
            f"the study {name!r} has left this worker's model ({short(model.id)}) behind, and "
            "discarded its results. Give the worker the study's present files, or give "
            "--discard-results to go back to this model"
        )
    if model.cases_digest is not None and _are_other_cases(history, model.cases_digest):
        return f"the study {name!r} has other cases than this worker. {REMEDY}"
    return ""


def _are_other_cases(history: History, digest: str) -> bool:
    given = [revision.formulas for revision in history.revisions if revision.formulas]
    if not given or cases.has_digest(given[-1], digest):
        return False
    # A released client's revision does not say its cases. Then only superseded ones are wrong.
    return bool(history.revisions[-1].formulas) or any(cases.has_digest(f, digest) for f in given)
