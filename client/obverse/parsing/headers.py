"""Finding the line that heads a table's columns, among titles that may name them too."""

import csv
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, pairwise
from typing import NamedTuple

from obverse.errors import suggest
from obverse.parsing import cells, numerals, text, units

DELIMITERS = (",", ";", "\t", "|", " ")

_WITHIN = 1_000
_DECLARED = re.compile(r'"?sep=([^"\n])"?[,;\t]*+\s*+', re.IGNORECASE)
_COMMENT_MARK = re.compile(r"\s*+[#%](?![,;\t|]) *+")
_PROSE = {"of", "the", "for", "and", "at", "with", "versus", "vs", "vs.", "against", "=", "legend"}


class Header(NamedTuple):
    line: int
    delimiter: str
    cells: list[str]
    under_words: bool = False
    """Whether the line above has as many words, and so may be the header's first half."""

    @property
    def keys(self) -> set[str]:
        """The names that its columns answer to: with their units, and without."""
        return {name for cell in self.cells for name in keys(cell)}

    @property
    def is_sentence(self) -> bool:
        return self.delimiter == " " and not _PROSE.isdisjoint(self.cells[1:-1])

    def heads(self, line: str, wanted: set[str]) -> bool:
        """Whether a line has a number in a wanted column."""
        row = split(line, self.delimiter)
        if self.delimiter == " " and len(row) != len(self.cells):
            return False
        pairs = zip(self.cells, row, strict=False)
        return any(
            cells.readings(numerals.without_sign_of_unit(cell)) and keys(heading) & wanted
            for heading, cell in pairs
        )


def key(heading: str) -> str:
    # An apostrophe in front is what keeps a spreadsheet from taking text for a formula.
    plain = unicodedata.normalize("NFKC", heading).strip("\ufeff\u200b").removeprefix("'")
    return " ".join(plain.casefold().split())


def keys(heading: str) -> set[str]:
    return {key(heading), key(units.split(heading)[0])}


def split(line: str, delimiter: str) -> list[str]:
    line = line.expandtabs().strip() if delimiter == " " else line.rstrip("\n")
    try:
        row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return []
    return [cell.strip() for cell in row]


def candidates(number: int, line: str, delimiters: Iterable[str]) -> Iterator[Header]:
    """The ways to read a line as a header. numpy and gnuplot put a # in front of theirs."""
    if mark := _COMMENT_MARK.match(line):
        line = line[mark.end() :]
    if line.startswith('("') and line.rstrip().endswith('")'):  # Fluent's.
        line = line.rstrip()[1:-1]
    for delimiter in delimiters:
        row = split(line, delimiter)
        lone = len(row) == 1  # Under a lone heading, a comma is part of the number.
        while row and not row[-1]:
            row.pop()
        yield Header(number, "\t" if lone else delimiter, row)
        if delimiter == " " and len(row) > 1:
            yield from (Header(number, " ", other) for other in _phrases(line, row) if other != row)


def _phrases(line: str, words: list[str]) -> Iterator[list[str]]:
    """Headings that hold spaces, where spaces also part them: `x [mm]`, or wider gaps between."""
    joined: list[str] = []
    for word in words:
        if joined and word[:1] + word[-1:] in ("[]", "()") and " " not in joined[-1]:
            joined[-1] += f" {word}"
        else:
            joined.append(word)
    yield joined
    if '"' not in line and len(spaced := re.split(r"\s{2,}+|\t", line.strip())) > 1:
        yield spaced


def find(lines: Iterable[str], required: Sequence[str], delimiters: Sequence[str]) -> Header:
    """The last line before the data that names the columns, or a ValueError."""
    wanted = set(map(key, required))
    named: list[Header] = []
    nearest, best = Header(0, ",", []), (0, 0)
    for number, (above, line) in enumerate(pairwise(chain([""], islice(lines, _WITHIN))), 1):
        if declared := _DECLARED.fullmatch(line):
            delimiters = [declared[1]]
            continue
        for header in named:
            if header.heads(line, wanted):
                return header
        here = []
        for candidate in candidates(number, line, delimiters):
            found = len(wanted & candidate.keys)
            if found == len(wanted) and not candidate.is_sentence:
                here.append(candidate._replace(under_words=_continues(candidate, above)))
                if candidate.delimiter != " " and (len(candidate.cells) > 1 or " " not in line):
                    break
            elif (score := (found, len(candidate.cells) * (candidate.delimiter != " "))) > best:
                best, nearest = score, candidate
        named = here or named
    if named and named[0].delimiter != " ":  # Mere words need numbers under them.
        return named[0]
    raise ValueError(_lack(required, named[0] if named else nearest))


def _continues(header: Header, above: str) -> bool:
    words = split(above, header.delimiter)
    return len(words) == len(header.cells) > 1 and all(word[:1].isalpha() for word in words)


def _lack(required: Sequence[str], nearest: Header) -> str:
    present = nearest.keys
    missing = [name for name in required if key(name) not in present]
    if not nearest.cells:
        return "the file is empty"
    if nearest.is_sentence and not missing:
        return f"line {nearest.line} names {required[0]!r}, but is a title and not a header"
    if not missing:
        return "no row of numbers fits under its header"
    wanted = set(map(key, required))
    others = [text.excerpt(cell, 60) for cell in nearest.cells if not keys(cell) & wanted]
    more = f" (nor {', '.join(map(repr, missing[1:9]))})" if missing[1:] else ""
    hint = f"; {suggest(missing[0], others)}" if others else ""
    return f"no column is headed {missing[0]!r}{more}{hint}"


def place(header: Sequence[str], required: Sequence[str], names: Sequence[str]) -> dict[str, int]:
    """The position of each name that heads a column, or a ValueError if that is not plain."""
    exact: dict[str, list[int]] = {}
    loose: dict[str, list[int]] = {}
    bare: dict[str, list[int]] = {}
    asked, needed = set(names), set(required)
    for at, heading in enumerate(header):
        exact.setdefault(heading, []).append(at)
        if heading not in asked:
            loose.setdefault(key(heading), []).append(at)
            bare.setdefault(name := units.split(heading)[0], []).append(at)
            if name not in asked and name != key(name):
                bare.setdefault(key(name), []).append(at)
    owners: dict[int, str] = {}
    for name in dict.fromkeys(names):
        places = exact.get(name) or loose.get(key(name)) or bare.get(name) or bare.get(key(name))
        if not places and name in needed:
            raise ValueError(f"no column is headed {name!r}")
        if places and len(places) > 1:
            raise ValueError(f"{len(places)} columns are headed {name!r}")
        if places and (other := owners.setdefault(places[0], name)) != name:
            raise ValueError(f"{header[places[0]]!r} could be {other!r} or {name!r}")
    return {name: at for at, name in owners.items()}
