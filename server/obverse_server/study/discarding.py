"""Setting results aside, bringing them back, and having their points simulated again."""

from obverse.errors import InvalidInputError, NotFoundError, counted
from obverse_server.storage.records import IMPORTED, TrialRecord
from obverse_server.study import id_ranges
from obverse_server.study.draft import Caller, Draft
from obverse_server.study.history import History
from obverse_server.study.id_ranges import Ranges
from obverse_server.study.leases import CHOSEN
from obverse_server.study.selection import Selection
from obverse_server.study.writer import Correction

MOST_RANGES = 12
"""Of ids, in a message for people."""


def discard(history: History, chosen: Selection, undo: bool, caller: Caller) -> Correction[Ranges]:
    """Answers with the trials that it changes."""
    if (answer := caller.earlier_answer(history)) is not None:
        return Correction(answer)
    found = {trial.id: trial.model for trial in chosen.results(history) if trial.discarded == undo}
    if not found:
        why = f"no {chosen} is discarded" if undo else f"each {chosen} is discarded already"
        raise NotFoundError(why)
    draft = Draft(history)
    draft.mark(found, not undo)
    if undo:
        draft.models.forget_left(set(found.values()))
    draft.recount()
    draft.start_search_anew()
    ids = id_ranges.extend([], found)
    summary = f"{'brought back' if undo else 'discarded'} {listed(ids)}"
    return draft.finish("undo" if undo else "discard", summary, caller, ids)


def retry(history: History, chosen: Selection, caller: Caller) -> Correction[Ranges]:
    """Answers with the new trials."""
    if (answer := caller.earlier_answer(history)) is not None:
        return Correction(answer)
    found = []
    for trial in chosen.results(history):
        if history.can_run(trial):
            trial.outputs, trial.detail = {}, ""  # There may be very many to hold.
            found.append(trial)
        elif trial.id in chosen.ids:
            raise InvalidInputError(
                f"trial {trial.id} is outside the study's bounds or rules, and cannot be run"
            )
    if not found:
        raise NotFoundError(f"each {chosen} is outside the study's bounds or rules")
    if history.spec.noisy:
        found = _not_yet_retried(history, found)
    draft = Draft(history)
    draft.mark((trial.id for trial in found), True)
    draft.recount()
    draft.start_search_anew()
    new = id_ranges.extend([], draft.queue(found))
    if not new and all(trial.discarded for trial in found):
        raise NotFoundError(f"each {chosen} is retried already: a later trial has its point")
    old = listed(id_ranges.extend([], (trial.id for trial in found)))
    summary = f"retried {old}" + (f", as {' '.join(id_ranges.words(new))}" if new else "")
    return draft.finish("retry", summary, caller, new)


def forget_failures(history: History) -> Correction[None]:
    """For a search that has heard of failures which were then taken back.

    If it has heard of nothing else, its proposals were blind. They are dropped, unless a worker
    that went silent may still tell one, and it starts as it would in a new study.
    """
    draft, progress = Draft(history), history.progress
    if blind := not (progress.spent or progress.running or progress.expired_leases):
        given = (t.id for page in history.pages() for t in page if t.origin in (*CHOSEN, IMPORTED))
        progress.trials = last = max(given, default=0)
        draft.writes.append(lambda store: store.drop_trials_after(history.key, last))
        draft.recount()
    draft.start_search_anew()
    progress.searches -= blind
    return draft.finish("", "", Caller(), None)


def _not_yet_retried(history: History, found: list[TrialRecord]) -> list[TrialRecord]:
    """A noisy study has no index of points to tell it."""
    again = {t.codes: t.id for page in history.pages() for t in page if t.origin == "retry"}
    return [t for t in found if not (t.discarded and again.get(t.codes, 0) > t.id)]


def listed(ids: Ranges) -> str:
    size = sum(last - first + 1 for first, last in ids)
    shown = " ".join(id_ranges.words(ids[:MOST_RANGES])) + (" ..." if ids[MOST_RANGES:] else "")
    return f"trial {shown}" if size == 1 else f"{counted(size, 'trial')}: {shown}"
