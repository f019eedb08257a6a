"""Telling a study which model a worker simulates, and checking that earlier results stand."""

import logging
import threading
from collections.abc import Callable
from typing import Any, Literal

from obverse.changes import author
from obverse.errors import SimulatorError, StateError, joined, too_old
from obverse.rpc import wire
from obverse.rpc.calls import Assignment, WorkCalls
from obverse.simulator import Cancelled, Completed, Model, Outcome, Retry
from obverse.spec import Params
from obverse.v1 import optimizer_pb2 as pb
from obverse.worker.delivery import as_result

Results = Literal["check", "keep", "discard"]
"""What becomes of earlier results if the model has changed."""
Simulate = Callable[[Params, int], Outcome]

_log = logging.getLogger(__name__)
_MOST_NAMED = 8
_REST_SECONDS = 0.5


def introduce(
    calls: WorkCalls, model: Model, results: Results, simulate: Simulate, cancel: threading.Event
) -> None:
    """Returns once the worker may go on, or `cancel` is set. Raises an error if it must stop."""
    if not calls.revision:
        if results == "discard":
            raise too_old("--discard-results")
        return
    message = pb.Model(
        id=model.id,
        parts=model.parts,
        formulas=wire.formulas_to_message(model.formulas),
        id_without_formulas=model.id_without_formulas,
    )
    if results != "check":
        discard = results == "discard"
        reply = calls.call("SettleModel", model=message, discard_results=discard, author=author())
        _say(logging.INFO, _changed(reply), reply.message)
        calls.model = model.id
        return
    reply = calls.call("IntroduceModel", worker=calls.worker, model=message)
    changed = _changed(reply)
    while reply.verdict == pb.MODEL_VERDICT_CHECK:
        best = calls.assignment(reply.trial)
        _say(logging.WARNING, "", reply.message)
        doing = f"Simulating trial {best.trial.id} again, to check this model against it"
        _say(logging.INFO, changed or "this model is new to the study.", doing)
        outcome = _check(best, simulate, cancel)
        if outcome is None:
            return
        check = as_result(best, outcome, curves=False)
        reply = calls.call("IntroduceModel", worker=calls.worker, model=message, check=check)
        changed = ""
    if reply.verdict == pb.MODEL_VERDICT_REFUSED:
        raise StateError(joined(_changed(reply), reply.message))
    calm = reply.verdict in (pb.MODEL_VERDICT_ACCEPTED, pb.MODEL_VERDICT_AGREES)
    _say(logging.INFO if calm else logging.WARNING, changed, reply.message)
    calls.model = model.id


def _check(best: Assignment, simulate: Simulate, cancel: threading.Event) -> Completed | None:
    """A failure settles nothing: a slip in a deck, or a broken machine, would look the same."""
    trial = best.trial
    outcome = simulate(trial.params, trial.id)
    for attempt in range(best.definition.spec.max_attempts - 1):
        if not isinstance(outcome, Retry) or cancel.wait(_REST_SECONDS * 3 ** min(attempt, 5)):
            break
        _log.info("trying again: %s", outcome.reason)
        outcome = simulate(trial.params, trial.id)
    if isinstance(outcome, Cancelled) or cancel.is_set():
        return None
    if isinstance(outcome, Completed):
        return outcome
    words = f"{outcome.reason}\n{outcome.detail}".strip()
    raise SimulatorError(
        f"trial {trial.id} worked before, and fails with this worker's files: {words}\n"
        "This worker has stopped, and the study is unchanged. Find the cause with `obverse check`. "
        "If the files are right, give --discard-results or --keep-results."
    )


def _changed(reply: Any) -> str:
    names = list(reply.differences)
    if not names or all(name in reply.message for name in names[:3]):
        return ""
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return f"the model differs from the study's in {', '.join(names[:_MOST_NAMED])}{more}."


def _say(level: int, first: str, then: str) -> None:
    if words := joined(first, then):
        _log.log(level, "%s", words)
