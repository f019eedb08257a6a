"""What a study makes of a model that is new to it: whether the earlier results still stand."""

import math
import shlex
from collections.abc import Sequence
from itertools import islice
from typing import Literal, NamedTuple

from obverse.errors import InvalidInputError, counted
from obverse_server.storage.records import IMPORTED, State, TrialRecord
from obverse_server.study import id_ranges, residuals
from obverse_server.study.discarding import MOST_RANGES
from obverse_server.study.draft import Caller, Draft, how_many_again
from obverse_server.study.history import History
from obverse_server.study.models import Model, short
from obverse_server.study.recount import best_first
from obverse_server.study.results import Told, judge
from obverse_server.study.writer import Correction

Verdict = Literal["accepted", "check", "agrees", "replaced", "unchecked", "refused"]

_TOLERANCE, _TOLERANCE_OF_IMPORTS = 1e-6, 1e-3
"""Relative. A parallel solver's last digits vary, and a table may have been rounded."""


class Ruling(NamedTuple):
    verdict: Verdict
    differences: list[str]
    message: str = ""
    trial: int = 0
    """With "check": the one to simulate again."""


def left_behind(study: str, model: str) -> str:
    return (
        f"the study {study!r} has left this worker's model ({short(model)}) behind, and discarded "
        "its results. Give the worker the study's present files, or give --discard-results to go "
        "back to this model"
    )


def introduce(
    history: History, model: Model, check: Told | None, rivals: Sequence[str], caller: Caller
) -> Correction[Ruling]:
    """`rivals` are the workers that are at work with another model."""
    draft = Draft(history)
    differences = draft.models.differences(model)

    def ruling(verdict: Verdict, message: str = "", trial: int = 0) -> Correction[Ruling]:
        return Correction(Ruling(verdict, differences, message, trial))

    if known := draft.models.get(model.id):
        if known.left:
            return ruling("refused", left_behind(history.record.name, model.id))
        again = check is not None and known.verdict == "replaced"  # The reply may have been lost.
        return Correction(
            Ruling("replaced", [], known.message) if again else Ruling("accepted", [])
        )
    best = _best_of_others(history, model.id)
    if best is None and rivals:
        return ruling("unchecked", f"{_at_work(rivals)}, and there is no result yet to compare")
    if best is None:
        draft.models.keep_only_left()
        return _admit(draft, model, Ruling("accepted", []), "", caller)
    if history.progress.stop_reason:
        message = "the study has finished, so its results were not checked against this model"
        return ruling("unchecked", f"{message}, and may not hold for it")
    if history.spec.noisy or best.outside:
        why = "the study is noisy" if history.spec.noisy else "none is within the study's bounds"
        message = f"the earlier results are kept unchecked, since {why}; if they no longer stand"
        kept = Ruling("unchecked", differences, f"{message}, give --discard-results")
        return _admit(draft, model, kept, "earlier results kept unchecked", caller)
    if check is None:
        return ruling("check", trial=best.id)
    earlier = history.trials([check.trial]).get(check.trial)
    if earlier is None or earlier.state != State.COMPLETED or earlier.discarded:
        return ruling("check", trial=best.id)
    outputs, failure = _checked_outputs(history, check)
    if failure:
        return ruling("refused", f"trial {earlier.id} worked before, and now fails: {failure}")
    if not (change := _disagreement(earlier, outputs) or _recounted(history, check)):
        message = f"trial {earlier.id} gives the same outputs, so the earlier results stand"
        return _admit(draft, model, Ruling("agrees", differences, message), message, caller)
    if rivals:
        message = (
            f"{change}. {_at_work(rivals)}, so this one has stopped, and spent nothing. Give it "
            "the same files, or stop the others first (`obverse stop`)"
        )
        return ruling("refused", message)
    return _replace(draft, model, differences, f"{change}. ", caller)


def settle(history: History, model: Model, discard: bool, caller: Caller) -> Correction[Ruling]:
    """A model that the study has already is settled, so the same command can be run again."""
    draft = Draft(history)
    differences, known = draft.models.differences(model), draft.models.get(model.id)
    others = _best_of_others(history, model.id)
    if discard and others and not (known and known.verdict == "replaced" and not known.left):
        return _replace(draft, model, differences, "", caller)
    if known and not known.left:
        return Correction(Ruling("accepted", []))
    message = "the earlier results are kept, unchecked" if others else ""
    return _admit(draft, model, Ruling("accepted", differences, message), message, caller)


def _best_of_others(history: History, model: str) -> TrialRecord | None:
    """The result to check a model against: the best one that another model made."""
    for trial in history.trials(history.store.front(history.key)[:1]).values():
        if trial.model != model:
            return trial
    others = {
        trial.id: (bool(trial.outside), -trial.id)
        for page in history.pages()
        for trial in page
        if trial.state == State.COMPLETED and trial.model != model and not trial.discarded
    }
    if not others:
        return None
    best = next((trial for trial in best_first(history) if trial in others), None)
    best = best or min(others, key=others.__getitem__)
    return history.trials([best])[best]


def _checked_outputs(history: History, check: Told) -> tuple[dict[str, float], str]:
    try:
        result = judge(history.spec, check)
    except ValueError as error:
        raise InvalidInputError(f"check: {error}") from None
    return result.outputs, result.failure.reason if result.failure else ""


def _disagreement(earlier: TrialRecord, outputs: dict[str, float]) -> str:
    rounded = earlier.origin == IMPORTED and not earlier.model
    tolerance = _TOLERANCE_OF_IMPORTS if rounded else _TOLERANCE
    moved = [
        f"{name} = {outputs[name]:.8g} (it was {was:.8g})"
        for name, was in earlier.outputs.items()
        if name in outputs and not math.isclose(outputs[name], was, rel_tol=tolerance)
    ]
    return f"trial {earlier.id} now gives {', '.join(moved[:3])}" if moved else ""


def _recounted(history: History, check: Told) -> str:
    return residuals.miscount(history.progress, check.residuals)


def _admit(
    draft: Draft, model: Model, ruling: Ruling, outcome: str, caller: Caller
) -> Correction[Ruling]:
    model.verdict, model.message = ruling.verdict, ruling.message
    draft.models.admit(model)
    changed = f" ({', '.join(ruling.differences[:5])} changed)" if ruling.differences else ""
    summary = outcome and f"new model {short(model.id)}{changed}: {outcome}"
    return draft.finish("model", summary, caller, ruling)


def _replace(
    draft: Draft, model: Model, differences: list[str], why: str, caller: Caller
) -> Correction[Ruling]:
    history = draft.history
    void = {
        trial.id: trial.model
        for page in history.pages()
        for trial in page
        if trial.state >= State.COMPLETED and trial.model != model.id and not trial.discarded
    }
    best = list(islice((t for t in best_first(history) if t in void), how_many_again(len(void))))
    running = {trial.model for trial in history.open_after(0, history.at_once) if trial.attempt}
    current = {each.id for each in draft.models.current}
    draft.models.leave({*void.values(), *running, *current} - {model.id})
    draft.mark(void, True)
    draft.recount()
    draft.start_search_anew()
    found = history.trials(best)
    again = len(draft.queue([found[trial] for trial in best]))
    outcome = f"discarded {counted(len(void), 'earlier result')}"
    message = (
        f"{why}Obverse has {outcome}, and simulates the best {again} again first. "
        f"To undo it: {_undoing(history.record.name, void)}"
    )
    return _admit(draft, model, Ruling("replaced", differences, message), outcome, caller)


def _undoing(study: str, void: dict[int, str]) -> str:
    ids = id_ranges.extend([], void)
    choices = [" ".join(id_ranges.words(ids))]
    if len(ids) > MOST_RANGES:
        choices = [f"--model {shlex.quote(short(model))}" for model in sorted(set(void.values()))]
    return " and ".join(f"`obverse discard {shlex.quote(study)} {each} --undo`" for each in choices)


def _at_work(rivals: Sequence[str]) -> str:
    return f"Workers with another model are at work ({', '.join(rivals[:3])})"
