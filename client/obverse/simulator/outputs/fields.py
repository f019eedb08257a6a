"""The place of a number within a line: a column of words, or a field of characters."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass

from obverse.parsing import numerals
from obverse.parsing.cells import is_missing
from obverse.simulator.outputs.printout import CUT

_SEPARATOR = re.compile(r"[\s.]*+[=:]")
_NEXT_CELL = re.compile(r'"?(?:,|;(?=;))')
_CELLS = re.compile(r'"?,(?:\S*+$|[^\s,]*+,)')
_TEXT = re.compile(r"[^\W\d_]{2}")
_SPAN = re.compile(r"\S++")


def is_gap(cell: str) -> bool:
    """Whether `empty = "skip"` passes over a cell. An error of a spreadsheet is no gap."""
    return not cell or (is_missing(cell) and not cell.endswith(("!", "?")) and ":" not in cell)


@dataclass(frozen=True)
class Field:
    style: numerals.Style
    column: int | None = None
    chars: tuple[int, int] | None = None

    def read(self, line: str, skipped: int = 0) -> float:
        """The number in a line, or in what follows its first `skipped` characters."""
        if line[:1] == CUT or line[-1:] == CUT:
            raise ValueError("the line is too long to count along")
        if self.chars:
            return self._in_chars(line, *self.chars)
        return numerals.column(self.rest(line, skipped), self.column or 1, self.style)

    def rest(self, line: str, skipped: int) -> str:
        """What the columns are counted in."""
        if not skipped or self.chars:
            return line
        rest = line[skipped:]
        if self.style != "decimal_comma" and (_CELLS if self.column else _NEXT_CELL).match(rest):
            return _as_words(rest.removeprefix('"'))
        separator = None if self.column else _SEPARATOR.match(rest)
        return rest[separator.end() :] if separator else rest

    @property
    def position(self) -> int:
        """Among `cells`."""
        return 1 if self.chars else (self.column or 1) - 1

    def cells(self, line: str) -> list[str]:
        """A line's columns. With `chars`, they are what precedes the field, it, and the rest."""
        if not self.chars:
            return numerals.words(line, self.style)
        before, after = line[: self.chars[0] - 1].strip(), line[self.chars[1] :].strip()
        field = line[self.chars[0] - 1 : self.chars[1]].strip()
        return [_gist(before), field, _gist(after)]

    def is_gap(self, line: str) -> bool:
        return is_gap("".join(self.cells(line)[self.position : self.position + 1]))

    def _in_chars(self, line: str, first: int, last: int) -> float:
        """Fields may touch, but none begins after its own sign or ends before its exponent."""
        field = line[first - 1 : last]
        value = numerals.parse(numerals.without_sign_of_unit(field.strip()), self.style)
        lost_sign = line[: first - 1].endswith("-") and field[0] not in " +-"
        if lost_sign or (field[-1] != " " and re.match(r"[eEdD][-+][0-9]|#", line[last:])):
            cause = f"take only '{field.strip()}' of a longer number"
            raise ValueError(f"chars {first} to {last} {cause}")
        numerals.check_whole(field.strip(), line[first - 1 + len(field.rstrip()) :][:60])
        return value


def _gist(text: str) -> str:
    """Text from its first word on, or one number for any that hold no word."""
    if re.match("#(?!#)", text):  # A comment. More of them stand for a number that overflowed.
        return "#"
    words = (w for w in text.split() if _TEXT.search(w) and not re.search(numerals.NOT_FINITE, w))
    return next(words, "0").lstrip("0123456789+-.(,") or "0"


def _as_words(rest: str) -> str:
    """The cells that follow a label in a CSV file, one word for each."""
    try:
        cells = next(csv.reader([rest], delimiter=rest[0], skipinitialspace=True))[1:]
    except csv.Error as error:
        raise ValueError(f"the line is not CSV ({error})") from None
    return " ".join(re.sub(r"[\s;]", "_", cell.strip()) or "blank" for cell in cells)


def has_moved(line: str, model: str, position: int) -> bool:
    """Whether a gap has put a word up to `position` under another column of an aligned row."""
    ours, theirs = _spans(line), _spans(model)
    if len(ours) == len(theirs) or not all(re.search(r"  |\t", each) for each in (line, model)):
        return False
    starts, ends = {start for start, _ in theirs}, {end for _, end in theirs}
    for at, (start, end) in enumerate(ours[: position + 1]):
        at_home = any(start < stop and begin < end for begin, stop in theirs[at : at + 1])
        if not at_home and (start in starts or end in ends) and at < len(theirs):
            return True
    return False


def is_blank_under(line: str, model: str, position: int) -> bool:
    above = _spans(model)[position : position + 1]
    return not any(
        start < stop and begin < end for begin, stop in above for start, end in _spans(line)
    )


def _spans(line: str) -> Sequence[tuple[int, int]]:
    return [word.span() for word in _SPAN.finditer(line[:10_000].expandtabs(64))]
