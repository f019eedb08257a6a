"""Reading the result of a model's check, and comparing it with the trial that it repeats."""

import math
import statistics
from dataclasses import replace
from itertools import islice

from obverse.errors import InvalidInputError
from obverse_server.storage.records import IMPORTED, State, TrialRecord
from obverse_server.study import turning_away
from obverse_server.study.history import History
from obverse_server.study.models import Model
from obverse_server.study.recomputing import TABLE_ROUNDING
from obverse_server.study.results import Told, judge

_TOLERANCE = 1e-6
"""Relative. A parallel solver's last digits vary."""
_SAMPLE = 30
"""The first results, whose spread sets the tolerance near zero. Later ones crowd at the best."""


def trial_of(history: History, check: Told | None) -> TrialRecord | None:
    found = history.trials([check.trial]).get(check.trial) if check else None
    return found if found and found.state == State.COMPLETED and not found.discarded else None


def can_compare(history: History, earlier: TrialRecord, check: Told | None) -> bool:
    """A revision may have left it no output of the simulator's that a check gives too."""
    read = earlier.outputs.keys() - history.computed.formulas
    if check and not check.failure:
        read &= {*check.outputs, *history.spec.output_names}
    return bool(read) or not earlier.incomplete


def outputs_of(
    history: History, model: Model, earlier: TrialRecord, check: Told
) -> tuple[dict[str, float], str]:
    """As they would count, or else why they would not."""
    try:
        result = judge(history.spec, check)
    except ValueError as error:
        raise InvalidInputError(f"check: {error}") from None
    if result.failure:
        return {}, f"trial {earlier.id} worked before, and now fails: {result.failure.reason}"
    again = replace(earlier, outputs=result.outputs, origin="retry", incomplete=False)
    again.leased, again.model = history.progress.revision, model.id
    history.judge([again])
    if again.incomplete or _by_other_formulas(history, model, result.outputs, again.outputs):
        return {}, (
            f"this worker's outputs for trial {earlier.id} are not those of the study's formulas. "
            f"{turning_away.REMEDY}"
        )
    return again.outputs, ""


def _by_other_formulas(
    history: History, model: Model, told: dict[str, float], read: dict[str, float]
) -> bool:
    """A released worker gives no formulas. But one with a study file tells all that they use."""
    if model.cases_digest is None or history.progress.revision == 1:
        return False
    computed_anew = any(read[name] != told.get(name) for name in history.spec.output_names)
    return computed_anew or not history.computed.inputs <= told.keys()


def disagreement(history: History, earlier: TrialRecord, outputs: dict[str, float]) -> str:
    rounded = earlier.origin == IMPORTED and not earlier.model
    tolerance = TABLE_ROUNDING if rounded else _TOLERANCE
    trials = (trial for page in history.pages() for trial in page)
    results = (t.outputs for t in trials if t.state == State.COMPLETED and not t.discarded)
    sample = list(islice(results, _SAMPLE))

    def is_alike(name: str, was: float) -> bool:
        # A median, so that a solver's mark for "diverged" does not count as spread.
        values = {each[name] for each in sample if name in each} | {was}
        spread = statistics.median_low(abs(value - was) for value in values)
        return math.isclose(outputs[name], was, rel_tol=tolerance, abs_tol=_TOLERANCE * spread)

    moved = [
        f"{name} = {outputs[name]:.8g} (it was {was:.8g})"
        for name, was in earlier.outputs.items()
        if name in outputs and not is_alike(name, was)
    ]
    return f"trial {earlier.id} now gives {', '.join(moved[:3])}" if moved else ""
