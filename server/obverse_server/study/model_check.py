"""What a study makes of a model that is new to it: whether the earlier results still stand."""

import shlex
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from typing import Literal, NamedTuple

from obverse.errors import StateError, counted
from obverse_server.storage.records import State, TrialRecord
from obverse_server.study import check_result, id_ranges, residuals, turning_away
from obverse_server.study.discarding import MOST_RANGES
from obverse_server.study.draft import Caller, Draft, how_many_again
from obverse_server.study.history import History
from obverse_server.study.models import Model, Models, short
from obverse_server.study.recount import best_first
from obverse_server.study.results import Told
from obverse_server.study.writer import Correction

Verdict = Literal["accepted", "check", "agrees", "replaced", "unchecked", "refused"]

_MOST_NAMED = 5


class Ruling(NamedTuple):
    verdict: Verdict
    differences: list[str]
    message: str = ""
    trial: int = 0
    """With "check": the one to simulate again."""


def is_settled(history: History, known: Model, model: Model) -> bool:
    """Whether a worker may go on with a model that the study has, and nothing is to be noted."""
    return (
        not turning_away.objection(history, replace(model, left=known.left))
        and _better_known(known, model) == known
        and history.progress.unchecked_model in ("", known.deck)
    )


def warnings(history: History) -> list[str]:
    """For whoever reads the study's results."""
    if not history.progress.unchecked_model:
        return []
    differences = history.progress.unchecked_parts
    remedy = (
        "If they hold for it, run again with --keep-results, and if not, with --discard-results"
    )
    changed = "the model has changed" + (f" in {', '.join(differences)}" if differences else "")
    return [f"{changed}, and the earlier results were not checked against it. {remedy}"]


def introduce(
    history: History, model: Model, check: Told | None, rivals: Sequence[str], caller: Caller
) -> Correction[Ruling]:
    """`rivals` are the workers that are at work with another model."""
    draft = Draft(history)
    differences = draft.models.differences(model)

    def ruling(verdict: Verdict, message: str = "", trial: int = 0) -> Correction[Ruling]:
        return Correction(Ruling(verdict, differences, message, trial))

    known = draft.models.get(model.id)
    if why := turning_away.objection(history, replace(model, left=bool(known and known.left))):
        return ruling("refused", why)
    if known:
        again = check is not None and known.verdict == "replaced"  # The reply may have been lost.
        said = Ruling("replaced", [], known.message) if again else Ruling("accepted", [])
        return _recognize(draft, known, model, said, settled=False)
    best = _best_of_others(history, model.id)
    if best is None and rivals:
        draft.models.note(model)
        message = f"{_at_work(rivals)}, and there is no result yet to compare"
        return draft.finish("", "", caller, Ruling("unchecked", differences, message))
    if best is None:
        draft.models.keep_only_left()
        return _admit(draft, model, Ruling("accepted", []), "", caller)
    model.family = draft.models.family(best)
    if draft.models.vouch_for(model, best):  # Only its formulas or cases are new.
        doubtful = history.progress.unchecked_model == model.deck
        return _admit(draft, model, Ruling("accepted", []), "", caller, doubtful)
    if history.progress.stop_reason:
        return _too_late(draft, model, differences, caller)
    if history.spec.noisy or best.outside:
        why = "the study is noisy" if history.spec.noisy else "none is within the study's bounds"
        message = f"the earlier results are kept unchecked, since {why}; if they no longer stand"
        kept = Ruling("unchecked", differences, f"{message}, give --discard-results")
        doubtful = bool(draft.models.current) and not best.outside
        return _admit(draft, model, kept, "earlier results kept unchecked", caller, doubtful)
    earlier = check_result.trial_of(history, check)
    if not (check and earlier and check_result.can_compare(history, earlier, check)):
        if earlier != best and check_result.can_compare(history, best, None):
            return ruling("check", trial=best.id)
        model.family = history.progress.revision  # It is checked if those results come back.
        return _admit(draft, model, Ruling("accepted", differences), "", caller)
    outputs, failure = check_result.outputs_of(history, model, earlier, check)
    if failure:
        return ruling("refused", failure)
    change = check_result.disagreement(history, earlier, outputs)
    if not (change := change or residuals.miscount(history.progress, check.residuals)):
        message = f"trial {earlier.id} gives the same outputs, so the earlier results stand"
        model.family = draft.models.family(earlier)
        if earlier.incomplete:
            message = f"trial {earlier.id} gives the same for each output that it still has"
            if history.computed.cases.changed_since(earlier.leased):
                model.family = history.progress.revision
        return _admit(draft, model, Ruling("agrees", differences, message), message, caller)
    if rivals:
        message = (
            f"{change}. {_at_work(rivals)}, so this one has stopped, and spent nothing. Give it "
            "the same files, or stop the others first (`obverse stop`)"
        )
        return ruling("refused", message)
    alike = [each for each in draft.models.current if each.deck == model.deck]
    model.family = alike[-1].family if alike else 0
    return _replace(draft, model, {each.id for each in alike}, f"{change}. ", caller)


def try_out(old: History, new: History, model: Model, check: Told | None) -> Ruling | None:
    """Holds up a model whose formulas would revise `old` to `new`, until it is seen to work.

    A check that is due anyway is asked for now, so that a slip in either changes nothing.
    """
    best = _best_of_others(old, model.id)
    if best is None or best.outside or new.progress.stop_reason:
        return None
    if check and (earlier := check_result.trial_of(new, check)):
        _, failure = check_result.outputs_of(new, model, earlier, check)
        return Ruling("refused", [], failure) if failure else None
    models = Models(old)
    unproven = new.computed.formulas - new.trials([best.id])[best.id].outputs.keys()
    if unproven or not (new.spec.noisy or models.vouch_for(model, best)):
        return Ruling("check", models.differences(model), trial=best.id)
    return None


def settle(history: History, model: Model, discard: bool, caller: Caller) -> Correction[Ruling]:
    """A model that the study has already is settled, so the same command can be run again."""
    draft = Draft(history)
    differences, known = draft.models.differences(model), draft.models.get(model.id)
    if why := turning_away.objection(history, model):
        raise StateError(why)
    others = _best_of_others(history, model.id)
    if discard and others and not (known and known.verdict == "replaced" and not known.left):
        return _replace(draft, model, set(), "", caller)
    draft.models.unite()
    if known and not known.left:
        return _recognize(draft, known, model, Ruling("accepted", []), settled=True)
    message = "the earlier results are kept, unchecked" if others else ""
    return _admit(draft, model, Ruling("accepted", differences, message), message, caller)


def review(draft: Draft, front: list[int]) -> None:
    """After a revision, which may bring back results that the latest deck was never held to."""
    history, progress, models = draft.history, draft.history.progress, draft.models
    latest = next(reversed(models.current), None)
    if not (latest and latest.family):
        return
    unchecked = any(m.verdict == "unchecked" and m.deck == latest.deck for m in models.current)
    if not progress.unchecked_model or (progress.unchecked_model == latest.deck and not unchecked):
        strange = any(models.family(t) != latest.family for t in history.trials(front[:1]).values())
        progress.unchecked_model = latest.deck if strange else ""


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


def _recognize(
    draft: Draft, known: Model, model: Model, ruling: Ruling, settled: bool
) -> Correction[Ruling]:
    """Going back to a model that the study has ends any doubt about another."""
    progress, better = draft.history.progress, _better_known(known, model)
    in_doubt = progress.unchecked_model in (known.deck, better.deck)
    doubt_ends = bool(progress.unchecked_model) and (settled or not in_doubt)
    if not doubt_ends and better == known:
        return Correction(ruling)
    known.cases_digest, known.id_without_formulas = better.cases_digest, better.id_without_formulas
    if doubt_ends:
        progress.unchecked_model, progress.unchecked_parts = "", []
        draft.models.admit(known)
    elif in_doubt:
        progress.unchecked_model = known.deck
    return draft.finish("", "", Caller(), ruling)


def _better_known(known: Model, model: Model) -> Model:
    """A released worker says less about the same model."""
    return replace(
        known,
        cases_digest=known.cases_digest if model.cases_digest is None else model.cases_digest,
        id_without_formulas=model.id_without_formulas or known.id_without_formulas,
    )


def _too_late(
    draft: Draft, model: Model, differences: list[str], caller: Caller
) -> Correction[Ruling]:
    """A finished study spends no simulation on a check. Whoever reads its results is warned."""
    progress = draft.history.progress
    outcome = "the study has finished, so its results were not checked against this model"
    message = f"{outcome}, and may not hold for it{_about_failures(draft.history)}"
    ruling = Ruling("unchecked", differences, message)
    draft.models.note(model)
    if not draft.models.current or progress.unchecked_model == model.deck:
        return draft.finish("", "", caller, ruling)
    progress.unchecked_model, progress.unchecked_parts = model.deck, differences[:_MOST_NAMED]
    return draft.finish("model", _news(model, differences, outcome), caller, ruling)


def _admit(
    draft: Draft, model: Model, ruling: Ruling, outcome: str, caller: Caller, doubtful: bool = False
) -> Correction[Ruling]:
    history, progress, differences = draft.history, draft.history.progress, ruling.differences
    if ruling.verdict != "replaced":
        message = (ruling.message + _about_failures(history)).removeprefix(". ")
        ruling = ruling._replace(message=message)
    model.verdict, model.message = ruling.verdict, ruling.message
    draft.models.admit(model)
    parts = sorted({*progress.unchecked_parts, *differences})[:_MOST_NAMED]
    progress.unchecked_model = model.deck if doubtful else ""
    progress.unchecked_parts = parts if doubtful else []
    return draft.finish("model", outcome and _news(model, differences, outcome), caller, ruling)


def _about_failures(history: History) -> str:
    """A sentence to add, since an edit is often made to cure them."""
    if not (failed := history.progress.failed):
        return ""
    return (
        f". If this model cures what made {counted(failed, 'trial')} fail, have "
        f"{'it' if failed == 1 else 'them'} simulated again: "
        f"`obverse retry {shlex.quote(history.record.name)} --failed`"
    )


def _news(model: Model, differences: list[str], outcome: str) -> str:
    changed = f" ({', '.join(differences[:_MOST_NAMED])} changed)" if differences else ""
    return f"new model {short(model.id)}{changed}: {outcome}"


def _replace(
    draft: Draft, model: Model, spared: set[str], why: str, caller: Caller
) -> Correction[Ruling]:
    """Discards the results of all other models but the `spared`."""
    history, differences, kept = draft.history, draft.models.differences(model), {model.id, *spared}
    void = {
        trial.id: trial.model
        for page in history.pages()
        for trial in page
        if trial.state >= State.COMPLETED and trial.model not in kept and not trial.discarded
    }
    best = list(islice((t for t in best_first(history) if t in void), how_many_again(len(void))))
    running = {trial.model for trial in history.open_after(0, history.at_once) if trial.attempt}
    current = {each.id for each in draft.models.current}
    draft.models.leave({*void.values(), *running, *current} - kept)
    draft.mark(void, True)
    draft.recount()
    draft.start_search_anew()
    found = history.trials(best)
    again = len(draft.queue([found[trial] for trial in best]))
    outcome = f"discarded {counted(len(void), 'earlier result')}"
    first = f", and simulates the best {again} again first" if again else ""
    message = (
        f"{why}Obverse has {outcome}{first}. To undo it: {_undoing(history.record.name, void)}"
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
