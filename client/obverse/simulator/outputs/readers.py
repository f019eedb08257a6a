"""The ways to find a number in a file. None passes over an unreadable value to take another."""

import re
from collections.abc import Callable, Collection
from dataclasses import replace

from obverse.parsing import numerals, text
from obverse.simulator.outputs import json_paths, patterns, reduction
from obverse.simulator.outputs.headings import HeadedTable
from obverse.simulator.outputs.keys import OutputSpec
from obverse.simulator.outputs.positions import PositionReader, twice
from obverse.simulator.outputs.printout import CUT, Hit, Line, Printout, UnreadableError
from obverse.simulator.outputs.reading import Reading as Reading
from obverse.simulator.outputs.rows import Entry
from obverse.simulator.outputs.searching import Match, Searchable

_NOT_ONE_NUMBER = re.compile(
    r"""[(\[]\s*+[^\s,)\]]++[\s,]++[-+.0-9]\S*+     # A list: [1 2] or (1, 2)
    | [^\s,.]*+\.[^\s,]*+,[-+.0-9]\S*+              # A complex number from ngspice: 1.0,2.0
    | \S++\ ++[-+]\ *+[0-9.][-+0-9.eE]*+[ij]m?\b    # One from MATLAB or Julia: 1.0 + 2.0i
    | [-+]?[0-9]{1,3}(\ [0-9]{3}(?![0-9]))++\S*+    # Thousands, perhaps: 1 234
    """,
    re.VERBOSE,
)
_VALUE = re.compile(r"\s*+(.{0,1000})(.?)")


class Reader:
    """Reads one output. `taken` are the study's other names, which it must not be mistaken for."""

    def __init__(
        self, name: str, spec: OutputSpec, style: numerals.Style, taken: Collection[str]
    ) -> None:
        self.file = spec.file
        self._name, self._spec, self._style = name, spec, spec.numbers or style
        self._capture = patterns.Capture(spec.regex) if spec.regex else None
        # ngspice prints names in lower case, and Xyce in capitals.
        others = (other for other in (name.lower(), name.upper()) if other not in taken)
        self._spellings = list(dict.fromkeys([name, *others]))
        by_position = PositionReader(spec, self._style).read
        self.read: Callable[[Printout], Reading] = {
            "name": self._by_name,
            "regex": self._by_regex,
            "after": by_position,
            "line": by_position,
            "csv": self._by_heading,
            "json": self._by_path,
        }[spec.form]

    def _matching(
        self, printout: Printout, pattern: Searchable, number: Callable[[Match], float]
    ) -> tuple[Reading, Hit | None] | None:
        """The number at the first or last match, or reduced over all. None if there is no match."""
        if how := self._spec.reduce:
            entries = (Entry(*hit) for hit in printout.matches(pattern))
            tally = reduction.tally(how, entries, number, printout)
            return (tally.reading(printout.quote), None) if tally.count else None
        if (hit := printout.match(pattern, self._spec.match)) is None:
            return None
        try:
            return Reading(number(hit[1]), printout.quote(hit[0])), hit
        except ValueError as error:
            raise UnreadableError(str(error), printout.quote(hit[0])) from None

    def _by_name(self, printout: Printout) -> Reading:
        spellings = self._spellings
        for count, spelling in enumerate(spellings, 1):
            pattern = patterns.assignment(spelling)
            if found := self._matching(printout, pattern, self._assigned):
                # A simulator that has once printed T means something else by t.
                self._spellings = self._spellings[:count]
                reading, hit = found
                if hit and "match" not in self._spec.given and self._differs(pattern, hit, reading):
                    return replace(reading, warnings=(twice(f"{spelling} =", reading.source),))
                return reading
        for spelling in spellings:
            if found := self._matching(printout, patterns.measure(spelling), self._measured):
                return found[0]
        cause = f"no '{self._name} = number' in {printout.name}"
        raise UnreadableError(cause, *printout.nearest(self._name))

    def _differs(self, pattern: re.Pattern[str], last: Hit, reading: Reading) -> bool:
        """Whether the name has another value earlier in the same line."""
        try:
            return self._assigned(pattern.search(last[0].text) or last[1]) != reading.value
        except ValueError:
            return False

    def _assigned(self, found: Match) -> float:
        following = _VALUE.match(found.string, found.end())
        assert following is not None
        rest = following[1] + (CUT if following[2] else "")
        value = numerals.column(rest, 1, self._style)
        if several := _NOT_ONE_NUMBER.match(rest):
            raise ValueError(f"'{text.excerpt(several[0], 60)}' is not plainly one number")
        return value

    def _measured(self, found: Match) -> float:
        """In `t: v(out)=0.5 AT 0.002`, the first number is what was asked, and not the answer."""
        if " AT " in found.string[found.end() :]:
            start = found.string[: found.end()]
            hint = f'give after = "{text.excerpt(start, 60)}" and column = 1 or 3'
            raise ValueError(f"the measure could be its level or its time; {hint}")
        return self._assigned(found)

    def _by_regex(self, printout: Printout) -> Reading:
        capture = self._capture
        assert capture is not None
        found = self._matching(printout, capture.pattern, lambda m: capture.number(m, self._style))
        if found is None:
            words = re.sub(r"\\.|\[[^][]*+\]", " ", self._spec.regex or "")
            cause = f"nothing in {printout.name} matches '{self._spec.regex}'"
            raise UnreadableError(cause, *printout.nearest(words))
        return found[0]

    def _by_heading(self, printout: Printout) -> Reading:
        return HeadedTable(printout, self._spec, self._style).read()

    def _by_path(self, printout: Printout) -> Reading:
        path, how = self._spec.json_path or "", self._spec.reduce
        where = f"{printout.name}, at {path}"
        tally = reduction.Tally(how or "last")
        for document in json_paths.documents(printout, self._spec.match):
            found = json_paths.follow(document, path, printout.name)
            items = found if how and isinstance(found, list) else [found]
            for at, item in enumerate(items):
                place = f"{where}[{at}]" if items is found else where
                try:
                    tally.add(json_paths.number(item), Line(0, place))
                except ValueError as error:
                    raise UnreadableError(str(error), place) from None
        if not tally.count:
            raise UnreadableError(f"{path} is an empty list in {printout.name}")
        return tally.reading(lambda line: line.text) if how else Reading(tally.value, where)
