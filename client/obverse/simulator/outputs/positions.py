"""Numbers that are found by where they stand: so many lines from some text, in such a column."""

import math
import re
import sys
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice, pairwise

from obverse.parsing import numerals
from obverse.simulator.outputs import patterns, reduction
from obverse.simulator.outputs.fields import Field
from obverse.simulator.outputs.keys import OutputSpec
from obverse.simulator.outputs.plain_tables import Place, PlainTable, Spot
from obverse.simulator.outputs.printout import Cursor, Hit, Line, Printout, UnreadableError
from obverse.simulator.outputs.reading import Doubt, Reading
from obverse.simulator.outputs.rows import Entry

_EARLIER_LINES = 20_000
"""How much of the earlier tables is read to see whether they matter."""


class PositionReader:
    def __init__(self, spec: OutputSpec, style: numerals.Style) -> None:
        self._spec = spec
        self._fields = [Field(style, spec.column, spec.chars)]
        if isinstance(spec.against, int):
            self._fields.append(Field(style, spec.against))

    def read(self, printout: Printout) -> Reading:
        spec = self._spec
        if spec.match == "all":
            assert spec.reduce
            return self._tally(printout, self._all_rows(printout)).reading(printout.quote)
        place = self._place(printout)
        if spec.reduce:
            table = self._table(printout, place)
            tally = self._tally(printout, table.rows(Cursor(printout)))
            doubts = chain(table.doubts(), self._earlier_tables(printout, place, tally))
            reading = tally.reading(printout.quote, doubts)
        else:
            reading = self._one(printout, place)
        if place.anchor is None:
            return reading
        if place.anchor.number == place.start:
            return replace(reading, warnings=(*reading.warnings, *self._twice(printout, place)))
        side = "below" if place.anchor.number < place.start else "above"
        return replace(reading, source=f"{reading.source}\n{side} {printout.quote(place.anchor)}")

    def rows(self, printout: Printout) -> Iterator[Entry[Spot]]:
        if self._spec.match == "all":
            return self._all_rows(printout)
        return self._table(printout, self._place(printout)).rows(Cursor(printout))

    def number(self, spot: Spot) -> float | None:
        """None for a gap that is to be skipped."""
        field = self._fields[0]
        if self._spec.empty == "skip" and field.is_gap(field.rest(*spot)):
            return None
        return field.read(*spot)

    def against(self, spot: Spot) -> float:
        return self._fields[1].read(*spot)

    def _table(self, printout: Printout, place: Place) -> PlainTable:
        return PlainTable(printout, self._spec, self._fields, place)

    def _tally(self, printout: Printout, rows: Iterable[Entry[Spot]]) -> reduction.Tally:
        assert self._spec.reduce
        tally = reduction.tally(self._spec.reduce, rows, self.number, printout)
        if not tally.count:
            raise UnreadableError(f"the table in {printout.name} has no value in that column")
        return tally

    def _one(self, printout: Printout, place: Place) -> Reading:
        line = place.anchor if place.skipped else next(printout.lines(place.start), None)
        if line is None:
            raise UnreadableError(f"{printout.name} ends before line {place.start}")
        try:
            return Reading(self._fields[0].read(line.text, place.skipped), printout.quote(line))
        except ValueError as error:
            raise UnreadableError(str(error), printout.quote(line)) from None

    def _place(self, printout: Printout) -> Place:
        after, down = self._spec.after, self._spec.line or 0
        if after is None:
            return Place(down if down > 0 else _from_the_end(printout, -down))
        hit = printout.match(patterns.literal(after), self._spec.match)
        if hit is None:
            raise self._absent(printout)
        return self._at(printout, hit)

    def _absent(self, printout: Printout) -> UnreadableError:
        after = self._spec.after or ""
        return UnreadableError(f"no '{after}' in {printout.name}", *printout.nearest(after))

    def _at(self, printout: Printout, hit: Hit) -> Place:
        (line, found), down = hit, self._spec.line or 0
        edge = line.text[found.end() - 1 : found.end() + 2]
        if not down and re.match(r"\w[0-9]|[0-9]\.[0-9]", edge):
            cause = f"'{self._spec.after}' ends in the middle of a word"
            raise UnreadableError(cause, printout.quote(line))
        if line.number + down < 1:
            cause = f"{printout.name} has only {line.number - 1} lines above '{self._spec.after}'"
            raise UnreadableError(cause, printout.quote(line))
        stop = line.number if down < 0 else sys.maxsize
        return Place(line.number + down, line, 0 if down else found.end(), stop)

    def _places(self, printout: Printout) -> Iterator[Place]:
        """Of every table. Each ends where the text of `after` comes again, if not before."""
        hits: Iterable[Hit] = printout.matches(patterns.literal(self._spec.after or ""))
        if self._spec.line:
            hits = _one_a_line(hits)
        places = chain((self._at(printout, hit) for hit in hits), [None])
        for place, following in pairwise(places):
            assert place and place.anchor
            if following is None or following.anchor is None:
                yield place._replace(among_others=True)
            elif following.anchor.number > place.start or place.skipped:
                stop = min(place.stop, max(following.anchor.number, place.start + 1))
                yield place._replace(stop=stop, among_others=True)

    def _all_rows(self, printout: Printout) -> Iterator[Entry[Spot]]:
        cursor, model, reached = Cursor(printout), None, 0
        for place in self._places(printout):
            if place.start < reached and not place.skipped:
                cause = f"the tables above '{self._spec.after}' overlap; check `line`"
                raise UnreadableError(cause, printout.quote(place.anchor or Line(place.start, "")))
            table, reached = self._table(printout, place), place.stop
            rows = table.rows(cursor)
            for first in islice(rows, 1):
                model = model or table
                table.check_like(model)
                yield first
            yield from rows
        if not reached:
            raise self._absent(printout)

    def _earlier_tables(
        self, printout: Printout, last: Place, tally: reduction.Tally
    ) -> Iterator[Doubt]:
        spec = self._spec
        if "match" in spec.given or last.anchor is None or spec.reduce in (None, "last"):
            return
        cause = (
            f"'{spec.after}' is found more than once, and only the last is read;"
            ' give match = "all" to read each, or match = "last"'
        )
        cursor, room, end = Cursor(printout), _EARLIER_LINES, last.anchor.number
        try:
            for place in self._places(printout):
                if place.anchor is None or place.anchor.number >= end:
                    return
                if room <= 0:
                    yield Doubt(cause, f"{printout.quote(place.anchor)}, and many others")
                    return
                rows = islice(self._table(printout, place).rows(cursor), room)
                try:
                    earlier = self._tally(printout, rows)
                except UnreadableError:
                    room -= 10
                    continue
                if _would_change(spec.reduce, earlier.value, tally.value):
                    at = printout.quote(earlier.deciding)
                    yield Doubt(cause, f"an earlier {spec.reduce} is {earlier.value!r}; {at}")
                    return
                if (room := room - earlier.count - 10) <= -10:
                    yield Doubt(cause, f"{printout.quote(place.anchor)} is too long to compare")
                    return
        except UnreadableError:
            return

    def _twice(self, printout: Printout, place: Place) -> Sequence[Doubt]:
        assert place.anchor and self._spec.after
        line, field = place.anchor, self._fields[0]
        first = patterns.literal(self._spec.after).search(line.text)
        if "match" in self._spec.given or first is None or first.end() == place.skipped:
            return ()
        try:
            if field.read(line.text, first.end()) == field.read(line.text, place.skipped):
                return ()
        except ValueError:
            return ()
        return [twice(self._spec.after, printout.quote(line))]


def twice(words: str, quote: str) -> Doubt:
    cause = f"'{words}' stands more than once in its line, and the last is read"
    return Doubt(f'{cause}; give more of the text in `after`, or match = "last"', quote)


def _would_change(how: str | None, earlier: float, last: float) -> bool:
    if how in ("max", "max_abs", "min", "min_abs"):
        return earlier > last if how.startswith("max") else earlier < last
    return earlier != 0 if how == "sum" else not math.isclose(earlier, last, rel_tol=1e-12)


def _one_a_line(hits: Iterable[Hit]) -> Iterator[Hit]:
    number = 0
    for hit in hits:
        if number != (number := hit[0].number):
            yield hit


def _from_the_end(printout: Printout, count: int) -> int:
    """The number of the line that is `count` from the end, among those that are not blank."""
    last: deque[int] = deque(maxlen=min(count, sys.maxsize))
    for first, block in printout.blocks():
        found: list[int] = []
        number, end = first + block.count("\n"), len(block)
        while end >= 0 and len(found) < count:
            start = block.rfind("\n", 0, end) + 1
            found += [number] if block[start:end].strip() else []
            number, end = number - 1, start - 1
        last.extend(reversed(found))
    if len(last) < count:
        raise UnreadableError(f"{printout.name} has only {len(last)} lines of text")
    return last[0]
