"""Sorting and filtering a study's trials for the dashboard. `table.js` does it for a report."""

import heapq
import operator
from collections.abc import Callable, Iterator
from typing import Annotated, Any, Literal

from pydantic import Field

from obverse.spec import StudySpec
from obverse.spec.validation import Model
from obverse_server.storage.records import State, TrialRecord
from obverse_server.study.history import History
from obverse_server.web.view import choice_text

Column = tuple[Literal["trial", "output", "variable"], str]
_ROWS, _DEEPEST = 15, 100_000
_TESTS: dict[str, Callable[[Any, Any], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "!=": operator.ne,
}


class Query(Model):
    sort: Column = ("trial", "id")
    descending: bool = True
    tests: list[tuple[Column, Literal["<", "<=", ">", ">=", "=", "!="], float | str]] = Field([])
    words: list[str] = Field([])
    """Each must be a trial's state, or be in its origin, worker or reason."""
    offset: Annotated[int, Field(ge=0, le=_DEEPEST)] = 0

    def find(self, history: History) -> tuple[list[int], int]:
        """The ids of one page, and how many trials match. It reads every trial."""
        matching = 0

        def keyed() -> Iterator[tuple[bool, bool, Any, int]]:
            nonlocal matching
            for trial in (trial for page in history.pages() for trial in page):
                if self._matches(history.spec, trial):
                    matching += 1
                    value = _cell(history.spec, trial, self.sort)
                    last = (value is None) != self.descending
                    yield last, isinstance(value, str), 0 if value is None else value, trial.id

        first = heapq.nlargest if self.descending else heapq.nsmallest
        return [key[-1] for key in first(self.offset + _ROWS, keyed())[self.offset :]], matching

    def _matches(self, spec: StudySpec, trial: TrialRecord) -> bool:
        for column, test, wanted in self.tests:
            value = _cell(spec, trial, column)
            if value is None or isinstance(value, str) != isinstance(wanted, str):
                return False
            if not _TESTS[test](value.lower() if isinstance(value, str) else value, wanted):
                return False
        state = _state(trial)
        said = f"{trial.origin} {trial.worker} {trial.reason}".lower()
        states = {state, "feasible"} if state == "completed" else {state}
        return all(word in states or word in said for word in self.words)


def _state(trial: TrialRecord) -> str:
    if trial.discarded:
        return "discarded"
    if trial.outside or trial.incomplete:
        return "outside" if trial.outside else "incomplete"
    return "infeasible" if trial.violation > 0 else State(trial.state).name.lower()


def _cell(spec: StudySpec, trial: TrialRecord, column: Column) -> float | str | None:
    kind, name = column
    if kind == "output":
        return trial.outputs.get(name)
    if kind == "variable":
        value = trial.params(spec).get(name)
        return choice_text(value) if isinstance(value, bool) else value
    if name == "seconds":
        return trial.end_time and trial.start_time and trial.end_time - trial.start_time
    own = {"id": trial.id, "state": _state(trial), "origin": trial.origin, "worker": trial.worker}
    return own.get(name)  # type: ignore[return-value]
