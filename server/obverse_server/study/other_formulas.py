"""What a study makes of a worker whose formulas or cases are not its own.

It takes them as a revision, unless they may come from a file that is out of date.
"""

import shlex
from collections.abc import Sequence
from itertools import islice

from obverse.errors import StateError, counted
from obverse.spec.formulas import Formulas
from obverse_server.storage.records import State, TrialRecord
from obverse_server.study import formulas, model_check
from obverse_server.study.draft import Caller
from obverse_server.study.history import History
from obverse_server.study.model_check import Ruling
from obverse_server.study.models import Model
from obverse_server.study.results import Told
from obverse_server.study.revising import Effect, RevisionDraft
from obverse_server.study.writer import Correction

_MOST_NAMED = 5


def are_known(history: History, offered: Formulas) -> bool:
    own = history.revisions[-1].formulas
    return own is not None and not own.differences(offered)


def introduce(
    history: History,
    offered: Formulas,
    model: Model,
    check: Told | None,
    rivals: Sequence[str],
    caller: Caller,
) -> Correction[Ruling]:
    """With "accepted", the study has them, and the model is to be introduced as any other."""
    revision = _revision(history, offered)
    differs = bool(revision.other_formulas)
    why = differs and (
        _revised(history, revision) or _in_use(rivals) or _superseded(history, offered)
    )
    if why:
        return Correction(Ruling("refused", [], _refusal(history, revision, why)))
    effect, staged, final = revision.make(caller)
    if differs and (ruling := model_check.try_out(history, revision.draft.history, model, check)):
        return Correction(ruling)
    return Correction(Ruling("accepted", [], _taken(effect)), staged, final)


def settle(history: History, offered: Formulas, caller: Caller) -> Correction[str]:
    """For a worker that was told what to do with the earlier results. It says what was done."""
    if are_known(history, offered):
        return Correction("")
    revision = _revision(history, offered)
    if revision.other_formulas and (why := _revised(history, revision)):
        raise StateError(_refusal(history, revision, why))
    effect, staged, final = revision.make(caller)
    return Correction(_taken(effect), staged, final)


def _revision(history: History, offered: Formulas) -> RevisionDraft:
    revision = RevisionDraft(history, history.spec, offered, witness=_is_simulated)
    revision.record.by_worker = True
    return revision


def _is_simulated(trial: TrialRecord) -> bool:
    return bool(trial.model and trial.end_time) and not trial.discarded


def _revised(history: History, revision: RevisionDraft) -> str:
    revisions = history.revisions
    only_cases = all(key.startswith("simulator.cases") for key in revision.other_formulas)
    if only_cases and not any(each.formulas for each in revisions):
        return ""  # A released client has revised it, and gave no cases.
    by_hand = (each.number for each in revisions[1:] if not each.by_worker)
    changed = any(formulas.differences(revisions[:number]) for number in by_hand)
    return "which `obverse revise` has changed" if changed else ""


def _in_use(rivals: Sequence[str]) -> str:
    return f"with which other workers are at work ({', '.join(rivals[:3])})" if rivals else ""


def _superseded(history: History, offered: Formulas) -> str:
    """Whether the study had them once, and has results of later ones."""
    had = [
        r.number for r in history.revisions if r.formulas and not r.formulas.differences(offered)
    ]
    results = (
        trial for page in history.pages() for trial in page if trial.state == State.COMPLETED
    )
    return "which are newer" if had and any(trial.leased > had[-1] for trial in results) else ""


def _refusal(history: History, revision: RevisionDraft, why: str) -> str:
    name, keys = history.record.name, ", ".join(islice(revision.other_formulas, _MOST_NAMED))
    return (
        f"this worker's file differs in {keys} from the formulas and cases of the study {name!r}, "
        f"{why}. Give it the study's present file; `obverse status {shlex.quote(name)}` shows what "
        "was changed. If this file is the right one, give it to the study: "
        "`obverse revise STUDY.toml`"
    )


def _taken(effect: Effect) -> str:
    if not effect.differences:
        return ""
    message = f"the study is revised by this file ({'; '.join(effect.differences[:_MOST_NAMED])})."
    if effect.incomplete:
        message += f" That leaves {counted(effect.incomplete, 'earlier result')} without an output."
    if effect.queued:
        message += (
            f" It starts with {counted(effect.queued, 'design')} that had been among the best."
        )
    return message
