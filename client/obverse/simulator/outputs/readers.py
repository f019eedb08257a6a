"""The ways to find a number in a file. None passes over an unreadable value to take another."""

import math
import operator
import re
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import chain, takewhile
from typing import TypeVar

from obverse.errors import InvalidInputError
from obverse.parsing import numerals, text
from obverse.parsing.tables import DecimalMark, Row, Table
from obverse.simulator.outputs import json_paths, patterns
from obverse.simulator.outputs.printout import CUT, Line, Printout, UnreadableError
from obverse.simulator.outputs.reading import Reading as Reading
from obverse.simulator.settings import OutputSpec, Reduction

_Place = TypeVar("_Place")
_Hit = tuple[Line, re.Match[str]]
_NOT_ONE_NUMBER = re.compile(
    r"""[(\[]\s*[^\s,)\]]+[\s,]+[-+.0-9]\S*       # A list: [1 2] or (1, 2)
    | [^\s,]*\.[^\s,]*,[-+.0-9]\S*                # A complex number from ngspice: 1.0,2.0
    | \S+\ +[-+]\ *[0-9.][-+0-9.eE]*[ij]m?\b      # One from MATLAB or Julia: 1.0 + 2.0i
    | [-+]?[0-9]{1,3}(\ [0-9]{3}(?![0-9]))+\S*    # Thousands, perhaps: 1 234
    """,
    re.VERBOSE,
)
_REPLACES: dict[str, Callable[[float, float], bool]] = {"min": operator.lt, "max": operator.gt}


def _reduce(how: Reduction, values: Iterable[tuple[float, _Place]]) -> tuple[float, _Place, int]:
    """The result, the place that decided it (or else the last), and how many values there were."""
    total = squares = best = 0.0
    replaces = _REPLACES.get(how.removesuffix("_abs"), lambda _new, _old: how != "first")
    for count, (value, place) in enumerate(values, 1):
        total, squares = total + value, math.hypot(squares, value)
        value = abs(value) if how.endswith("_abs") else value
        if count == 1 or replaces(value, best):
            best, where = value, place
    sums = {"sum": total, "mean": total / count, "rms": squares / math.sqrt(count)}
    if not math.isfinite(result := sums.get(how, best)):
        raise UnreadableError(f"the {how} overflows")
    return result, where, count


class Reader:
    """Reads one output. `taken` are the study's other names, which it must not be mistaken for."""

    def __init__(
        self, name: str, spec: OutputSpec, style: numerals.Style, taken: Collection[str]
    ) -> None:
        self.file = spec.file
        self._name, self._spec, self._style = name, spec, spec.numbers or style
        self._capture = patterns.Capture(spec.regex) if spec.regex else None
        self._spellings = [name] if name.lower() in taken else [name, name.lower()]
        self.read: Callable[[Printout], Reading] = {
            "name": self._by_name,
            "regex": self._by_regex,
            "after": self._by_position,
            "line": self._by_position,
            "csv": self._by_heading,
            "json": self._by_path,
        }[spec.form]

    def _choose(
        self,
        places: Iterable[_Place],
        number: Callable[[_Place], float],
        quote: Callable[[_Place], str],
    ) -> Reading | None:
        """The number at the first or last place, or reduced over all. None if there is no place."""

        def read(place: _Place) -> tuple[float, _Place]:
            try:
                return number(place), place
            except ValueError as error:
                raise UnreadableError(str(error), quote(place)) from None

        places = iter(places)
        how = self._spec.reduce
        if (first := self._pick(places, "first" if how else self._spec.match)) is None:
            return None
        if how is None:
            return Reading(read(first)[0], quote(first))
        value, place, count = _reduce(how, map(read, chain([first], places)))
        return Reading(value, f"{quote(place)}  ({how} of {count:,})")

    @staticmethod
    def _pick(places: Iterator[_Place], match: str) -> _Place | None:
        return next(places if match == "first" else iter(deque(places, maxlen=1)), None)

    def _by_name(self, printout: Printout) -> Reading:
        for spelling in self._spellings:  # ngspice prints names in lower case.
            hits = printout.matches(patterns.assignment(spelling))
            if reading := self._choose(hits, self._assigned, lambda hit: printout.quote(hit[0])):
                # A simulator that has once printed T means something else by t.
                if spelling == self._name:
                    self._spellings = [spelling]
                return reading
        cause = f"no '{self._name} = number' in {printout.name}"
        raise UnreadableError(cause, *printout.nearest(self._name))

    def _assigned(self, hit: _Hit) -> float:
        rest = hit[0].text[hit[1].end() :]
        value = numerals.column(rest, 1, self._style)
        if several := _NOT_ONE_NUMBER.match(rest.lstrip()):
            raise ValueError(f"'{text.excerpt(several[0], 60)}' is not plainly one number")
        return value

    def _by_regex(self, printout: Printout) -> Reading:
        capture = self._capture
        assert capture is not None
        reading = self._choose(
            printout.matches(capture.pattern),
            lambda hit: capture.number(hit[1], self._style),
            lambda hit: printout.quote(hit[0]),
        )
        if reading is None:
            words = re.sub(r"\\.|\[.*?\]", " ", self._spec.regex or "")
            cause = f"nothing in {printout.name} matches '{self._spec.regex}'"
            raise UnreadableError(cause, *printout.nearest(words))
        return reading

    def _by_position(self, printout: Printout) -> Reading:
        start, skipped, anchor = self._start(printout)
        lines = printout.lines(start)
        if (first := next(lines, None)) is None:
            raise UnreadableError(f"{printout.name} ends before line {start}")
        rest = takewhile(lambda line: line.text.strip(), lines) if self._spec.reduce else iter(())
        reading = self._choose(
            chain([first], rest),
            lambda line: self._in_line(line.text, skipped if line is first else 0),
            printout.quote,
        )
        assert reading is not None
        if anchor is None or anchor.number == start:
            return reading
        return Reading(reading.value, f"{reading.source}\nbelow {printout.quote(anchor)}")

    def _start(self, printout: Printout) -> tuple[int, int, Line | None]:
        """The first line to read, how many of its characters to skip, and what `after` found."""
        after, down = self._spec.after, self._spec.line or 0
        if after is None and down > 0:
            return down, 0, None
        if after is None:
            last = deque((n for n, line in printout.lines() if line.strip()), maxlen=-down)
            if len(last) < -down:
                raise UnreadableError(f"{printout.name} has only {len(last)} lines of text")
            return last[0], 0, None
        hit = self._pick(printout.matches(patterns.literal(after)), self._spec.match)
        if hit is None:
            raise UnreadableError(f"no '{after}' in {printout.name}", *printout.nearest(after))
        line, found = hit
        edge = line.text[found.end() - 1 : found.end() + 2]
        if not down and re.match(r"\w[0-9]|[0-9]\.[0-9]", edge):
            raise UnreadableError(f"'{after}' ends in the middle of a word", printout.quote(line))
        return line.number + down, 0 if down else found.end(), line

    def _in_line(self, line: str, skipped: int) -> float:
        if CUT in line[:1] + line[-1:]:
            raise ValueError("the line is too long to count along")
        if self._spec.chars:
            return _in_field(line, *self._spec.chars, self._style)
        rest = line[skipped:]
        if skipped and self._spec.column is None:
            rest = re.sub(r"^[\s.]*[=:]", "", rest)
        return numerals.column(rest, self._spec.column or 1, self._style)

    def _by_heading(self, printout: Printout) -> Reading:
        heading = self._spec.csv or ""
        declared: DecimalMark | None = "." if self._spec.numbers == "plain" else None
        try:
            table = Table(
                printout.path,
                [heading],
                decimal="," if self._style == "decimal_comma" else declared,
                encoding=printout.encoding,
                label=printout.name,
                printed=True,
                decimal_hint='give this output numbers = "plain" or "decimal_comma"',
            )

            def number(row: Row) -> float:
                if self._style == "nastran":
                    return numerals.parse(row.cells[heading], "nastran")
                return table.number(row, heading)

            reading = self._choose(
                table, number, lambda row: printout.quote(Line(row.line, row.cells[heading]))
            )
        except InvalidInputError as error:
            raise UnreadableError(str(error)) from None
        if reading is None:
            raise UnreadableError(f"{printout.name} has no rows under its header")
        return reading

    def _by_path(self, printout: Printout) -> Reading:
        path = self._spec.json_path or ""
        found = json_paths.follow(json_paths.load(printout, self._spec.match), path, printout.name)
        items = found if self._spec.reduce and isinstance(found, list) else [found]
        reading = self._choose(
            ([item] for item in items),
            lambda item: json_paths.number(item[0]),
            lambda _: f"{printout.name}, at {path}",
        )
        if reading is None:
            raise UnreadableError(f"{path} is an empty list in {printout.name}")
        return reading


def _in_field(line: str, first: int, last: int, style: numerals.Style) -> float:
    """Fields may touch, but none begins after its own sign or ends before its exponent."""
    field = line[first - 1 : last]
    value = numerals.parse(field, style)
    lost_sign = line[: first - 1].endswith("-") and field[0] not in " +-"
    if lost_sign or (field[-1] != " " and re.match(r"[eEdD][-+][0-9]|#", line[last:])):
        raise ValueError(f"chars {first} to {last} take only '{field.strip()}' of a longer number")
    return value
