"""One table in a printout, whose columns are counted in words or in characters."""

import sys
from collections.abc import Iterator, Sequence
from itertools import chain, islice, takewhile
from typing import NamedTuple

from obverse.simulator.outputs import fields, patterns
from obverse.simulator.outputs.fields import Field
from obverse.simulator.outputs.keys import OutputSpec
from obverse.simulator.outputs.printout import Cursor, Line, Printout, UnreadableError
from obverse.simulator.outputs.reading import Doubt
from obverse.simulator.outputs.rows import Entry, Sorter
from obverse.simulator.outputs.shapes import Kind, Shape, kinds

Spot = tuple[str, int]
"""A line's text, and how many of its characters come before the columns."""

_ABOVE = 10
"""The lines above `after` that a page break may repeat."""
_HEADING = 40
_FULLEST_WITHIN = 2_000


class Place(NamedTuple):
    start: int
    """The first line to read."""
    anchor: Line | None = None
    """What `after` found."""
    skipped: int = 0
    stop: int = sys.maxsize
    among_others: bool = False


class PlainTable:
    def __init__(
        self, printout: Printout, spec: OutputSpec, wanted: Sequence[Field], place: Place
    ) -> None:
        self._printout, self._spec, self._place = printout, spec, place
        self._field = wanted[0]
        self._wanted = [field.position for field in (wanted[:1] if spec.chars else wanted)]
        self._heading: list[str] = []
        self._first = Line(place.start, "")
        # Of rows that end in a total, either could be meant by "the last".
        totals = Kind.UNSURE if spec.reduce == "last" else Kind.TEXT
        self._sorter = Sorter(bool(spec.until), totals, trusting=bool(spec.until))

    def rows(self, cursor: Cursor) -> Iterator[Entry[Spot]]:
        place = self._place
        lines = self._lines(cursor)
        if (first := next(lines, None)) is None:
            raise UnreadableError(f"{self._printout.name} ends before line {place.start}")
        self._first = first
        if self._spec.until and self._ends(first.text[place.skipped :]):
            raise UnreadableError("the table has no rows", self._printout.quote(first))
        if self._spec.until == "":
            yield Entry(first, (first.text, place.skipped))
            rest = takewhile(lambda line: line.text.strip(), lines)
            yield from (Entry(line, (line.text, 0)) for line in rest)
            return
        judged = self._judged(first, self._until(lines) if self._spec.until else lines)
        if place.skipped and not self._spec.until:
            judged = self._in_a_column(judged)
        yield from self._sorter.rows(judged)

    def doubts(self) -> Iterator[Doubt]:
        if line := self._sorter.resumes:
            cause = (
                "the table is read to its first blank line, but seems to go on after it;"
                ' give `until` to read on, or until = "" to stop there'
            )
            yield Doubt(cause, self._printout.quote(line))

    def check_like(self, model: "PlainTable") -> None:
        """Refuses a table with other columns. ngspice, for one, prints wide tables in parts."""
        if self._place.skipped or self._spec.chars or self is model:
            return
        (ours, width), (theirs, other) = self._columns(), model._columns()
        gaps = self._spec.empty == "skip"
        if (ours and theirs and ours != theirs) or (
            width != other and not (gaps or ours == theirs != "")
        ):
            quotes = (self._printout.quote(t._place.anchor or t._first) for t in (model, self))
            cause = f"'{self._spec.after}' stands over tables with different columns"
            raise UnreadableError(cause, *quotes, "give `after` text that only the right ones have")

    def _columns(self) -> tuple[str, int]:
        """The heading of the wanted column if that is plain, and how many numbers a row has."""
        cells = self._field.cells(self._first.text)
        for line in self._heading[::-1] if self._place.anchor else ():
            words = line.split()
            named = set(kinds(words)) == {"T"} and any(map(str.isalpha, line))
            if named and len(words) == len(cells) > self._field.position:
                return words[self._field.position], len(cells)
        return "", kinds(cells).count("N")

    def _lines(self, cursor: Cursor) -> Iterator[Line]:
        place = self._place
        top = min(place.start, place.anchor.number if place.anchor else 1)
        top = max(top - (0 if place.among_others else _ABOVE), place.start - _HEADING, 1)
        lines = cursor.lines(top, place.stop)
        for line in lines:
            if line.number >= place.start:
                return chain([place.anchor if place.skipped and place.anchor else line], lines)
            self._heading.append(line.text)
        return iter(())

    def _ends(self, text: str) -> bool:
        return patterns.literal(self._spec.until or "").search(text) is not None

    def _until(self, lines: Iterator[Line]) -> Iterator[Line]:
        for line in lines:
            if self._ends(line.text):
                return
            yield line
        if self._place.stop == sys.maxsize:
            cause = f"no '{self._spec.until}' below line {self._place.start}"
            raise UnreadableError(f"{cause} of {self._printout.name} (until)")

    def _judged(self, first: Line, lines: Iterator[Line]) -> Iterator[tuple[Line, Spot, Kind]]:
        field, place, spec = self._field, self._place, self._spec
        model = field.rest(first.text, place.skipped)
        if spec.empty == "skip" and not place.skipped:
            ahead = list(islice(lines, _FULLEST_WITHIN))
            model, lines = self._fullest(model, ahead), chain([first], ahead, lines)
        else:
            yield first, (first.text, place.skipped), Kind.ROW
        shape = Shape(field.cells(model), self._wanted, self._heading, delimited=bool(spec.chars))
        usual = None if spec.chars or (shape.labelled and self._heading) else shape.usual.match
        again = patterns.literal(spec.after) if spec.after and not spec.until else None
        previous, open_ = model, True
        for line in lines:
            text = line.text
            if usual and usual(text):
                kind = Kind.ROW
            else:
                kind = shape.judge(text, field.cells(text), field.cells(previous))
                if kind is not Kind.ROW and line is not first and again and again.search(text):
                    return
                if open_ and kind in (Kind.ROW, Kind.LIKELY, Kind.UNSURE):
                    kind = self._with_gaps(line, kind, model)
                open_ = open_ and kind not in (Kind.TEXT, Kind.TOTAL)
                open_ = open_ and bool(spec.until or text.strip())
            if kind is Kind.ROW:
                previous, open_ = text, True
            yield line, (text, 0), kind

    def _fullest(self, first: str, ahead: list[Line]) -> str:
        """Where rows have gaps, the one that shows the columns best."""
        fullest, most = first, kinds(self._field.cells(first))
        for line in takewhile(lambda line: line.text.strip(), ahead):
            found = kinds(self._field.cells(line.text))
            if found[:1] != most[:1]:
                break
            if found.count("N") > most.count("N") and found.count("T") <= most.count("T"):
                fullest, most = line.text, found
        return fullest

    def _with_gaps(self, line: Line, kind: Kind, model: str) -> Kind:
        """A gap between aligned columns moves the words after it to other places in the count."""
        field, skip = self._field, self._spec.empty == "skip"
        if field.chars or self._place.skipped:
            return kind
        found, expected = kinds(field.cells(line.text)), kinds(field.cells(model))
        if found.count("T") > expected.count("T"):
            return kind
        if len(found) > len(expected) and fields.has_moved(model, line.text, max(self._wanted)):
            line = self._first
        elif not fields.has_moved(line.text, model, max(self._wanted)):
            return Kind.ROW if skip and kind is Kind.LIKELY and "T" not in found else kind
        elif skip and fields.is_blank_under(line.text, model, field.position):
            return Kind.NOTE
        cause = f"line {line.number} of {self._printout.name} has a gap, so its columns cannot be"
        advice = "read it with `chars`, or end the table above it with `until`"
        raise UnreadableError(f"{cause} counted", self._printout.quote(line), advice)

    def _in_a_column(
        self, judged: Iterator[tuple[Line, Spot, Kind]]
    ) -> Iterator[tuple[Line, Spot, Kind]]:
        """With no `line`, a table begins in the rest of a line, and there may be no more of it."""
        for count, (line, spot, kind) in enumerate(judged):
            if self._place.among_others and kind is not Kind.ROW:
                return
            if count == 1 and kind is Kind.TEXT:
                cause = f"no rows follow '{self._spec.after}' in {self._printout.name}"
                advice = 'give `line` to count down to a table, or match = "all" for every match'
                raise UnreadableError(cause, self._printout.quote(self._first), advice)
            yield line, spot, kind
