"""What a study makes of a worker whose formulas or cases are not its own."""

import shlex
from collections.abc import Sequence
from typing import NamedTuple

from obverse.errors import counted
from obverse.spec.formulas import Formulas
from obverse_server.storage.records import TrialRecord
from obverse_server.study import formulas
from obverse_server.study.draft import Caller
from obverse_server.study.history import History
from obverse_server.study.revising import Effect, Revision
from obverse_server.study.writer import Correction

_MOST_NAMED = 5


class Meeting(NamedTuple):
    message: str = ""
    refused: bool = False

    def before(self, words: str) -> str:
        """Its message, and then those words."""
        return f"{self.message} {words[:1].upper()}{words[1:]}".strip() if self.message else words


def are_known(history: History, offered: Formulas) -> bool:
    own = history.revisions[-1].formulas
    return own is not None and not own.differences(offered)


def meet(
    history: History, offered: Formulas, rivals: Sequence[str], insists: bool, caller: Caller
) -> Correction[Meeting]:
    """Takes them as a revision, unless they may come from a file that is out of date.

    A worker `insists` if it was told what to do with the earlier results.
    """
    if are_known(history, offered):
        return Correction(Meeting())
    revision = Revision(history, history.spec, offered, witness=_is_simulated)
    revision.record.by_worker = True
    if lines := revision.other_formulas:
        keys = ", ".join(line.partition(": ")[0] for line in lines[:_MOST_NAMED])
        if why := _objection(history, offered, rivals, insists):
            return Correction(Meeting(_refusal(history, keys, why), refused=True))
        if history.progress.stop_reason and not insists:
            return Correction(Meeting())  # The check of its model warns.
    effect, staged, final = revision.make(caller)
    return Correction(Meeting(_taken(effect)), staged, final)


def _is_simulated(trial: TrialRecord) -> bool:
    return bool(trial.model and trial.end_time) and not trial.discarded


def _objection(history: History, offered: Formulas, rivals: Sequence[str], insists: bool) -> str:
    revisions, progress = history.revisions, history.progress
    if any(
        not revisions[index].by_worker and formulas.differences(revisions[: index + 1])
        for index in range(1, len(revisions))
    ):
        return "which `obverse revise` has changed"
    if rivals:
        return f"with which other workers are at work ({', '.join(rivals[:3])})"
    had = any(each.formulas and not each.formulas.differences(offered) for each in revisions)
    if had and (progress.completed or progress.imported) and not insists:
        return "which are newer"
    return ""


def _refusal(history: History, keys: str, why: str) -> str:
    name = history.record.name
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
        message += (
            f" That leaves {counted(effect.incomplete, 'earlier result')} without an output, and "
            f"the best {effect.queued:,} are simulated again first."
        )
    return message
