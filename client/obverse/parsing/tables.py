"""Reading CSV files as people and programs really save them.

    table = Table(path, required=["R1", "stop"], optional=["state"])
    for row in table:
        stop = table.number(row, "stop") if row.cells["stop"] else None

The file may be UTF-8, UTF-16 or in a code page, with any line ending. Commas, semicolons, tabs,
bars or spaces may part its cells. The header is the line that names every required column,
so a title, a `sep=` line or anything else may stand above it. Empty rows, `#` comments and repeats
of the header are passed over. Rows are streamed, so memory stays flat.

Every fault is an InvalidInputError that names the file, the line and the cause.
"""

import csv
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Literal, NamedTuple

from obverse.errors import InvalidInputError, suggest
from obverse.parsing import numerals, text

DecimalMark = Literal[".", ","]

_DELIMITERS = (",", ";", "\t", "|", " ")
_HEADER_WITHIN = 1_000
_LONGEST_LINE = 1 << 22
_WORKBOOKS = ("PK\x03\x04", "\xd0\xcf\x11")
_STYLES: dict[DecimalMark, numerals.Style] = {".": "plain", ",": "decimal_comma"}
_GROUPED = {
    mark: re.compile(
        rf"[-+]?[1-9][0-9]{{0,2}}([{other}' \xa0\u202f\u2019])[0-9]{{3}}(?:\1[0-9]{{3}})*"
        rf"(?:[{mark}][0-9]*)?"
    )
    for mark, other in (".,", ",.")
}


@dataclass(frozen=True)
class Row:
    line: int
    """Where the row begins in the file, from 1."""
    cells: dict[str, str]
    """The text in each of `Table.columns`, trimmed. An empty cell is ""."""


class _Header(NamedTuple):
    line: int
    delimiter: str
    cells: list[str]

    @property
    def keys(self) -> set[str]:
        return set(map(_key, self.cells))

    def heads(self, line: str, wanted: set[str]) -> bool:
        """Whether a line has a number in a wanted column."""
        cells = _cells(line, self.delimiter)
        if self.delimiter == " " and len(cells) != len(self.cells):
            return False
        pairs = zip(self.cells, cells, strict=False)
        return any(_key(heading) in wanted and _readings(cell) for heading, cell in pairs)


class Table:
    """A CSV file whose header has been found. Iterating over it gives its rows.

    A column is matched by its exact name, or else whatever its letter case and spacing.
    `decimal` settles numbers like 1,234. `encoding` names a code page other than Windows-1252.
    Messages call the file `label`, and tell the user to settle a number with `decimal_hint`.
    """

    def __init__(
        self,
        path: Path,
        required: Sequence[str],
        optional: Sequence[str] = (),
        *,
        decimal: DecimalMark | None = None,
        encoding: str | None = None,
        label: str | None = None,
        decimal_hint: str = "state the decimal mark",
    ) -> None:
        self._path, self._encoding, self._label = path, encoding, label or str(path)
        self._decimal, self._decimal_hint = decimal, decimal_hint
        self._required, self._keys = required, set(map(_key, required))
        self._header_line, self._delimiter, header = self._find_header()
        self.header: list[str] = header
        """Every heading, as the file spells it."""
        self.columns: dict[str, int] = self._place([*required, *optional])
        """The position in `header` of each required column, and of each optional one found."""

    def __iter__(self) -> Iterator[Row]:
        for line, cells in self._records():
            yield Row(line, {name: cells[at] for name, at in self.columns.items()})

    def number(self, row: Row, name: str) -> float:
        """The finite number in a cell.

        1,5 and 1,234.5 can be read in one way only. 1,234 and 1.234 can be read in two, and are
        refused unless `decimal` or the file's other numbers show that the mark is a decimal one.
        """
        cell = row.cells[name]
        readings = _readings(cell)
        if self._decimal is not None:
            if self._decimal in readings:
                return readings[self._decimal]
            if readings:
                cause = f"'{cell}' is not a number with the decimal mark '{self._decimal}'"
                raise self.error(row.line, f"{name}: {cause}")
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        if not readings:
            try:
                return numerals.parse(cell)
            except ValueError as error:
                raise self.error(row.line, f"{name}: {error}") from None
        mark: DecimalMark = "." if "." in cell else ","
        if self._evident_marks == {mark}:
            return readings[mark]
        low, high = sorted(readings.values(), key=abs)
        cause = f"'{cell}' could be {low:g} or {high:g}; {self._decimal_hint}"
        raise self.error(row.line, f"{name}: {cause}")

    def error(self, line: int, cause: str) -> InvalidInputError:
        """An error to raise about a line of this file."""
        return InvalidInputError(f"{self._label}, line {line}: {cause}")

    @cached_property
    def _evident_marks(self) -> set[DecimalMark]:
        """The decimal marks of the numbers that can be read in one way only."""
        # Semicolons are the sign of a country where 1.234 is over a thousand.
        usual: set[DecimalMark] = set() if self._delimiter == ";" else {"."}
        marks: set[DecimalMark] = set()
        for cell in (cell for _, cells in self._records() for cell in cells):
            telling = "," in cell or ("." in cell and "." not in marks)
            if telling and len(readings := _readings(cell)) == 1:
                marks.update(readings)
        return marks or usual

    @contextmanager
    def _lines(self) -> Iterator[Iterator[str]]:
        try:
            with text.open_text(self._path, self._encoding) as file:
                yield map(self._whole, iter(lambda: file.readline(_LONGEST_LINE), ""))
        except OSError as error:
            raise InvalidInputError(f"{self._label}: {error.strerror}") from None

    def _whole(self, line: str) -> str:
        if len(line) == _LONGEST_LINE:
            raise InvalidInputError(f"{self._label}: a line is over {_LONGEST_LINE:,} characters")
        return line.rstrip("\x1a")  # The end-of-file mark of DOS.

    def _find_header(self) -> _Header:
        """The last line before the data that names the columns, since a title may name them too."""
        delimiters: Sequence[str] = _DELIMITERS
        header = nearest = None
        best = (0, 0)
        with self._lines() as lines:
            for number, line in enumerate(islice(lines, _HEADER_WITHIN), 1):
                if number == 1 and line.startswith(_WORKBOOKS):
                    raise InvalidInputError(f"{self._label}: is a workbook; save it as CSV")
                if declared := re.fullmatch(r'"?sep=([^"\n])"?[,;\t]*\s*', line, re.IGNORECASE):
                    delimiters = [declared[1]]
                    continue
                if header and header.heads(line, self._keys):
                    return header
                for candidate in _headers(number, line, delimiters):
                    found = len(self._keys & candidate.keys)
                    if found == len(self._keys):
                        header = candidate
                        break
                    score = (found, len(candidate.cells) * (candidate.delimiter != " "))
                    if score > best:
                        best, nearest = score, candidate
        if header is None or header.delimiter == " ":  # Mere words need numbers under them.
            raise self._no_header((header or nearest or _Header(0, ",", [])).cells)
        return header

    def _no_header(self, nearest: list[str]) -> InvalidInputError:
        present = set(map(_key, nearest))
        missing = [name for name in self._required if _key(name) not in present]
        if not nearest:
            return InvalidInputError(f"{self._label}: the file is empty")
        if not missing:
            return InvalidInputError(f"{self._label}: no row of numbers fits under its header")
        others = [text.excerpt(cell, 60) for cell in nearest if _key(cell) not in self._keys]
        more = f" (nor {', '.join(map(repr, missing[1:9]))})" if missing[1:] else ""
        hint = f"; {suggest(missing[0], others)}" if others else ""
        return InvalidInputError(f"{self._label}: no column is headed {missing[0]!r}{more}{hint}")

    def _place(self, names: list[str]) -> dict[str, int]:
        exact: dict[str, list[int]] = {}
        loose: dict[str, list[int]] = {}
        asked = set(names)
        for at, heading in enumerate(self.header):
            exact.setdefault(heading, []).append(at)
            if heading not in asked:
                loose.setdefault(_key(heading), []).append(at)
        owners: dict[int, str] = {}
        for name in dict.fromkeys(names):
            places = exact.get(name) or loose.get(_key(name), [])
            if len(places) > 1:
                raise self.error(self._header_line, f"{len(places)} columns are headed {name!r}")
            if not places and name in self._required:
                raise self.error(self._header_line, f"no column is headed {name!r}")
            if places and (other := owners.setdefault(places[0], name)) != name:
                heading = self.header[places[0]]
                raise self.error(self._header_line, f"{heading!r} could be {other!r} or {name!r}")
        return {name: at for at, name in owners.items()}

    def _records(self) -> Iterator[tuple[int, list[str]]]:
        """The rows below the header, each with as many cells as it has."""
        last = ""

        def body(lines: Iterator[str]) -> Iterator[str]:
            nonlocal last
            for last in islice(lines, self._header_line, None):
                yield last.expandtabs().strip() if self._delimiter == " " else last

        with self._lines() as lines:
            reader = csv.reader(
                body(lines), delimiter=self._delimiter, skipinitialspace=True, strict=True
            )
            line = self._header_line + 1
            try:
                for record in reader:
                    cells = [cell.strip() for cell in record]
                    if any(cells) and self._is_row(line, cells, last):
                        yield line, cells + [""] * (len(self.header) - len(cells))
                    line = self._header_line + reader.line_num + 1
            except csv.Error as error:
                raise self.error(line, f"the quotes do not pair up ({error})") from None

    def _is_row(self, line: int, cells: list[str], source: str) -> bool:
        width = len(self.header)
        # A spreadsheet's #N/A, or a full row whose first cell begins with #, is no comment.
        comment = cells[0][:2] in ("#", "# ") or (cells[0][:1] == "#" and len(cells) < width)
        if not any(cell[:1].isdigit() for cell in cells):
            for again in _headers(line, source, [self._delimiter, *_DELIMITERS]):
                if list(map(_key, again.cells)) == list(map(_key, self.header)):
                    return False
                if self._keys <= again.keys and not (comment and again.delimiter == " "):
                    raise self.error(line, "a second header, whose columns are not the first's")
        # Spreadsheets drop the empty cells that end a row, but they do end the line.
        short = len(cells) < width and (self._delimiter == " " or not source.endswith("\n"))
        if not comment and (short or any(cells[width:])):
            raise self.error(line, f"the row has {len(cells)} cells and the header {width}")
        return not comment


def _key(heading: str) -> str:
    # An apostrophe in front is what keeps a spreadsheet from taking text for a formula.
    plain = unicodedata.normalize("NFKC", heading).strip("\ufeff\u200b").removeprefix("'")
    return " ".join(plain.casefold().split())


def _cells(line: str, delimiter: str) -> list[str]:
    line = line.expandtabs().strip() if delimiter == " " else line.rstrip("\n")
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def _headers(number: int, line: str, delimiters: Iterable[str]) -> Iterator[_Header]:
    """The ways to read a line as a header. numpy and gnuplot put a # in front of theirs."""
    line = re.sub(r"^\s*[#%](?![,;\t|])[ ]*", "", line)
    for delimiter in delimiters:
        cells = _cells(line, delimiter)
        lone = len(cells) == 1  # Under a lone heading, a comma is part of the number.
        while cells and not cells[-1]:
            cells.pop()
        yield _Header(number, "\t" if lone else delimiter, cells)


def _readings(cell: str) -> dict[DecimalMark, float]:
    """What a cell means under each decimal mark that makes a number of it."""
    readings = {}
    for mark, style in _STYLES.items():
        grouped = _GROUPED[mark].fullmatch(cell)
        try:
            readings[mark] = numerals.parse(
                cell.replace(grouped[1], "") if grouped else cell, style
            )
        except ValueError:
            continue
    return readings
