"""Whether a line is a row of a table, judged by how it compares with the table's first row."""

import re
from collections.abc import Iterable, Sequence
from enum import Enum, auto
from functools import lru_cache
from itertools import groupby

from obverse.parsing import numerals
from obverse.parsing.cells import is_missing
from obverse.parsing.tables import is_rule


class Kind(Enum):
    """What a line is to a table."""

    ROW = auto()
    LIKELY = auto()
    """A row, if rows go on after it."""
    UNSURE = auto()
    TOTAL = auto()
    TEXT = auto()
    """It ends the table."""
    BLANK = auto()
    RULE = auto()
    NOTE = auto()
    PAGE = auto()
    TITLE = auto()
    """A repeat of a line above the table."""
    HEADER = auto()
    """A repeat of the line that names its columns."""


_TOTALS = "(?:sub|grand[ _-]?)?totals?|sums?|summe|gesamt|zwischensumme|somme|suma|totale|totaal"
_SUMMARIES = (
    r"mean|average|avg|median|max|maximum|min|minimum|rms|std|stdev|norm|overall|all|net|count"
    r"|elapsed|time|runtime|cpu|wall|walltime|memory|iterations|page|date|end|done|finished"
)
TOTAL = re.compile(rf"(?<![\w-])(?:{_TOTALS})(?![\w-])", re.IGNORECASE)
_LABEL = re.compile(rf"\W{{0,5}}+(?:({_TOTALS})|{_SUMMARIES})(?![\w-])", re.IGNORECASE)
_PAGE = re.compile(r"(?<!\w)(?:page|seite|p a g e)(?: no)?\W{0,20}+[0-9]", re.IGNORECASE)
_NOTE = re.compile(r"\s*+(?:#|[*% ]{0,8}+(?:warning|note|info)\b)", re.IGNORECASE)
ALARM = re.compile(
    r"(?<![a-z])(?:error|fatal|abort|diverg|fail|crash|exception|segmentation|killed|nan\b"
    r"|(?:not?|non)[ -]?converg)",
    re.IGNORECASE,
)
_NUMERIC = re.compile(
    rf"[-+\u2212(]{{0,2}}[.,]?[0-9]|{numerals.NOT_FINITE}|{numerals.OVERFLOW}|#{{3}}"
)
_WORD = re.compile(r"[^\W\d_]{2}")
_NO_DIGITS = str.maketrans("123456789", "000000000")


def kinds(cells: Iterable[str]) -> str:
    """A letter for each cell: N for a number or what stands in for one, T for text, _ for none."""
    return "".join(
        "_" if not cell else "N" if _NUMERIC.match(cell) or is_missing(cell) else "T"
        for cell in cells
    )


class Shape:
    """`wanted` are the positions of the cells that are read, and `heading` the lines above.

    In a `delimited` table a cell's place is certain. In any other it is counted in words.
    """

    def __init__(
        self,
        first: Sequence[str],
        wanted: Sequence[int],
        heading: Sequence[str] = (),
        *,
        delimited: bool = False,
    ) -> None:
        self._wanted, self._delimited = wanted, delimited
        self.kinds = kinds(first)
        self._lead = len(self.kinds) - len(self.kinds.lstrip("_"))
        self.labelled = self.kinds[self._lead :].startswith("T")
        self._label = self._label_of(first, self.kinds)
        self._has_total = any(map(TOTAL.search, first))
        worded = [" ".join(line.split()) for line in heading if _WORD.search(line)]
        self._heading = dict.fromkeys(worded, Kind.TITLE) | dict.fromkeys(worded[-1:], Kind.HEADER)
        self._titles = {_without_numbers(line) for line in worded}
        self.usual = _usual(self.kinds)
        """Matches the lines that are rows beyond doubt, and quickly."""

    def judge(self, line: str, cells: Sequence[str], previous: Sequence[str]) -> Kind:
        """`previous` are the cells of the last row."""
        if not line.strip():
            return Kind.PAGE if "\f" in line else Kind.BLANK
        if is_rule(line):
            return Kind.RULE
        found, words = kinds(cells), " ".join(line.split())
        if repeated := self._heading.get(words):
            return repeated
        label = self._label_of(cells, found)
        fits, alike = self._fits(found), self._alike(cells, previous)
        plain = not self.labelled or not label or (self._label and not label[1])
        if fits and (plain or (self._label and self._label[1])) and self._is_whole(found, alike):
            summed = not self._has_total and TOTAL.search(line) and not (label and label[1])
            if self._titles and self.labelled and _without_numbers(words) in self._titles:
                return Kind.TEXT
            if not (self.labelled and (_NOTE.match(line) or _PAGE.search(line))) or (
                cells[0] == previous[0]
            ):
                return Kind.LIKELY if summed else Kind.ROW
        if _PAGE.search(line):
            return Kind.PAGE
        if ALARM.search(line):
            return Kind.UNSURE
        if _NOTE.match(line) and found[:1] != "N":
            return Kind.NOTE
        if _without_numbers(words) in self._titles:
            return Kind.TEXT
        return self._odd(cells, found, label, alike)

    def _odd(
        self, cells: Sequence[str], found: str, label: re.Match[str] | None, alike: bool
    ) -> Kind:
        lead = found[self._lead : self._lead + 1]
        as_wide = len(found.rstrip("_")) == len(self.kinds.rstrip("_"))
        readable = all(found[at : at + 1] == "N" for at in self._wanted)
        if label and (self.labelled or lead != "N"):
            if label[1]:
                return Kind.TOTAL if readable and (as_wide or self._delimited) else Kind.TEXT
            if not (self.labelled and readable):
                return Kind.TEXT
            return Kind.LIKELY if found == self.kinds else Kind.UNSURE
        if lead == "T" and not self.labelled:
            rest = self._lead + 1
            if not (as_wide and self._agrees(found[rest:], self.kinds[rest:])):
                return Kind.TEXT
            name = cells[self._lead]
            if name.endswith((":", "=")) and readable:
                return Kind.TEXT
            named = alike or len(found) > 2 or any(map(str.isdigit, name))
            return Kind.LIKELY if named and readable else Kind.UNSURE
        if self._delimited and self.labelled and not "".join(cells[self._lead + 1 :]):
            return Kind.UNSURE
        if readable and (self._agrees(found, self.kinds) or (as_wide and alike)):
            return Kind.ROW if as_wide and alike and lead != "_" else Kind.LIKELY
        return Kind.UNSURE

    def _fits(self, found: str) -> bool:
        """Whether it has numbers wherever the first row has."""
        if self._delimited:
            lead = found[self._lead : self._lead + 1]
            if not self.labelled:
                return lead == "N"
            return len(found.replace("_", "")) > 1 or (lead != "_" and len(found) > 1)
        return len(found) > self.kinds.rfind("N") and self._agrees(found, self.kinds)

    def _is_whole(self, found: str, alike: bool) -> bool:
        """A remark may follow a row. But `3 steps done` is no row of a single column."""
        if self._delimited or len(found) <= len(self.kinds):
            return True
        more_numbers = "T" not in found[len(self.kinds) :]
        return more_numbers or alike or self.kinds.count("N") > 1

    @staticmethod
    def _agrees(found: str, expected: str) -> bool:
        return ("T", "N") not in zip(found, expected, strict=False)

    def _alike(self, cells: Sequence[str], previous: Sequence[str]) -> bool:
        """Whether the wanted numbers have a point, and are written in the last row's format."""
        return all(
            at < min(len(cells), len(previous))
            and "" != _format(cells[at]) == _format(previous[at])
            for at in self._wanted
        )

    def _label_of(self, cells: Sequence[str], found: str) -> re.Match[str] | None:
        """A word like Total or Mean, as the first text ahead of the numbers."""
        at = found.find("T", 0, max(self._wanted) + 1)
        while 0 <= at < len(cells) - 1 and not cells[at].strip("*#>-=|"):
            at += 1
        return _LABEL.match(cells[at]) if at >= 0 and "N" not in found[:at] else None


def _format(cell: str) -> str:
    return cell.replace(",", ".").partition(".")[2].translate(_NO_DIGITS).replace("-", "+")


def _without_numbers(words: str) -> str:
    return re.sub(r"[-+]?[0-9][-+0-9.eE]*+", "0", words)


@lru_cache(maxsize=256)
def _usual(row: str) -> re.Pattern[str]:
    special = rf"(?i:(?:{_TOTALS}|{_SUMMARIES}|warning|note|info|seite)\b|nan|inf)"
    cell = {"N": numerals.USUAL, "T": rf"(?!{special})[A-Za-z_]\w*+", "_": "(?!)"}
    runs = (rf"(?:{cell[kind]}(?:\s++|$)){{{len(list(run))}}}" for kind, run in groupby(row[:2000]))
    return re.compile(rf"\s*+{''.join(runs)}$" if 0 < len(row) < 2000 else "(?!)", re.ASCII)
