"""Making one number of many."""

import copy
import math
from collections.abc import Callable, Iterable
from typing import TypeVar

from obverse.simulator.outputs.keys import Reduction
from obverse.simulator.outputs.printout import Line, Printout, UnreadableError
from obverse.simulator.outputs.reading import Doubt, Reading, RowsUsed
from obverse.simulator.outputs.rows import Entry, Query

_Item = TypeVar("_Item")
_NO_LINE = Line(0, "")


class Tally:
    def __init__(self, how: Reduction) -> None:
        self._how, self._absolute = how, how.endswith("_abs")
        self._sign = {"min": -1.0, "max": 1.0}.get(how.removesuffix("_abs"), 0.0)
        self.count, self._sum, self._norm, self._best = 0, 0.0, 0.0, 0.0
        self.first = self.last = self.deciding = _NO_LINE

    def add(self, value: float, line: Line) -> None:
        self.count += 1
        self._sum, self._norm = self._sum + value, math.hypot(self._norm, value)
        value, self.last = abs(value) if self._absolute else value, line
        if self.count == 1:
            self.first = line
        elif self._sign * value <= self._sign * self._best if self._sign else self._how == "first":
            return
        self._best, self.deciding = value, line

    @property
    def value(self) -> float:
        count = self.count or math.nan
        sums = {"sum": self._sum, "mean": self._sum / count, "rms": self._norm / math.sqrt(count)}
        return sums.get(self._how, self._best) if self.count else math.nan

    def reading(self, quote: Callable[[Line], str], warnings: Iterable[Doubt] = ()) -> Reading:
        if not math.isfinite(self.value):
            raise UnreadableError(f"the {self._how} overflows")
        source = f"{quote(self.deciding)}  ({self._how} of {self.count:,})"
        rows = RowsUsed(self.count, quote(self.first), quote(self.last))
        return Reading(self.value, source, tuple(warnings), rows)


def tally(
    how: Reduction,
    entries: Iterable[Entry[_Item]],
    number: Callable[[_Item], float | None],
    printout: Printout,
) -> Tally:
    """Of the rows that are beyond doubt, provided that the others would not change it.

    `number` gives None for a gap that may be skipped, and raises ValueError for any other.
    """
    sure = Tally(how)
    possible: Tally | None = None
    asked: Query | None = None
    for line, item, query in entries:
        try:
            value = number(item)
        except ValueError as error:
            raise unreadable(error, line, query, printout) from None
        if value is None:
            continue
        if query is None:
            sure.add(value, line)
        elif possible is None:
            possible, asked = copy.copy(sure), query
        if possible is not None:
            possible.add(value, line)
    if asked and possible and possible.value != sure.value:
        raise undecided(asked, printout)
    return sure


_WAY_OUT = (
    'give `until` some text of the line that follows the table, or until = "" to take every line'
)


def unreadable(
    error: Exception, line: Line, query: Query | None, printout: Printout
) -> UnreadableError:
    advice = [f"if that is no row of the table, {_WAY_OUT}"] if query else []
    return UnreadableError(str(error), printout.quote(line), *advice)


def undecided(query: Query, printout: Printout) -> UnreadableError:
    cause = f"line {query.line.number} of {printout.name} {query.cause}"
    return UnreadableError(cause, printout.quote(query.line), _WAY_OUT)
