"""Reading tables as people and programs really save them: CSV, its kin, and .xlsx.

    table = Table(path, required=["R1", "stop"], optional=["state"])
    for row in table:
        stop = table.number(row, "stop") if row.cells["stop"] else None

A text file may be UTF-8, UTF-16 or in a code page, with any line ending. Commas, semicolons, tabs,
bars or spaces may part its cells. The header is the line that names every required column,
so a title, a `sep=` line or anything else may stand above it, and units or dashes below it. Empty
rows, `#` comments and repeats of the header are passed over. Text is streamed, so memory stays
flat; a workbook is held whole.

Every fault is an InvalidInputError that names the file, the line and the cause.
"""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from obverse.errors import InvalidInputError
from obverse.parsing import dialects, headers, numerals, text, units, workbooks
from obverse.parsing.cells import DecimalMark as DecimalMark
from obverse.parsing.cells import Exact, is_missing, readings
from obverse.parsing.headers import Header

_LONGEST_LINE = 1 << 22
_RULE = re.compile(r"(?=.*?[-=_\u2500]{3})[-=_+|:,;\s\u2500-\u257f]++")


@dataclass(frozen=True)
class Row:
    line: int
    """Where the row begins in the file, from 1."""
    cells: dict[str, str]
    """The text in each of `Table.columns`, trimmed. An empty cell is ""."""


class Record(NamedTuple):
    """Anything that stands below the header, whether or not it is a row."""

    line: int
    cells: list[str]
    source: str
    """Its last line, as it is written."""


def is_rule(line: str) -> bool:
    """Whether a line is only drawn, with dashes or the like."""
    return _RULE.fullmatch(line) is not None


class Table:
    """A table whose header has been found. Iterating over it gives its rows.

    A column is matched by its exact name, or else whatever its letter case, spacing and unit.
    `decimal` settles numbers like 1,234. `encoding` names a code page other than Windows-1252.
    `sheet` chooses among a workbook's sheets, if several have the columns.
    `printed` says that a program wrote the file, and so that 1.234 among tabs is no thousand.
    Messages call the file `label`, and tell the user to give `decimal_hint` or `sheet_hint`.
    """

    def __init__(
        self,
        path: Path,
        required: Sequence[str],
        optional: Sequence[str] = (),
        *,
        decimal: DecimalMark | None = None,
        encoding: str | None = None,
        sheet: str | None = None,
        printed: bool = False,
        label: str | None = None,
        decimal_hint: str = "state the decimal mark",
        sheet_hint: str = "name one",
    ) -> None:
        self._path, self._encoding, self._label = path, encoding, label or str(path)
        self._decimal, self._decimal_hint, self._printed = decimal, decimal_hint, printed
        self._keys = set(map(headers.key, required))
        self._sheet: workbooks.Sheet | None = None
        found = self._find_header(required, sheet, sheet_hint)
        self.header_line, self.delimiter = found.line, found.delimiter
        self.may_be_wrapped = found.under_words
        self.header: list[str] = found.cells
        """Every heading, as the file spells it."""
        try:
            self.columns: dict[str, int] = headers.place(
                self.header, required, [*required, *optional]
            )
            """The position in `header` of each required column, and of each optional one found."""
        except ValueError as error:
            raise self.error(found.line, str(error)) from None
        self._trimmings: list[list[str]] = []
        stated = self._read_trimmings([self.columns[name] for name in required])
        self.units: dict[str, str] = {
            name: unit
            for name, at in self.columns.items()
            if (unit := units.split(self.header[at])[1] or "".join(stated[at : at + 1]))
        }
        """Of the columns that state one, in the heading or in a row under it."""

    def __iter__(self) -> Iterator[Row]:
        for record in self.records():
            if not (self.repeats_header(record) or self.is_comment(record)):
                yield self.row(record)

    def records(self) -> Iterator[Record]:
        """All that is not empty below the header, but for the units and dashes of a header."""
        heading = True
        for record in self._records():
            if heading and record.cells in self._trimmings:
                continue
            yield record
            if self._trimmings:
                heading = (heading and self.is_comment(record)) or self._is_header(record)

    def row(self, record: Record) -> Row:
        line, cells, source = record
        if (lacking := len(self.header) - len(cells)) != 0:
            # Spreadsheets drop the empty cells that end a row, but they do end the line.
            short = lacking > 0 and (self.delimiter == " " or not source.endswith("\n"))
            if short or any(cells[len(self.header) :]):
                cause = f"the row has {len(cells)} cells and the header {len(self.header)}"
                raise self.error(line, cause)
            cells = cells + [""] * lacking
        return Row(line, {name: cells[at] for name, at in self.columns.items()})

    def is_comment(self, record: Record) -> bool:
        """A spreadsheet's #N/A, or a full row whose first cell begins with #, is no comment."""
        first = record.cells[0]
        if first[:1] != "#" or is_missing(first):
            return False
        return first[:2] in ("#", "# ") or len(record.cells) < len(self.header)

    def repeats_header(self, record: Record) -> bool:
        """Refuses a header that has the required columns in other places."""
        if self._is_header(record):
            return True
        for again in self._as_headers(record):
            prose = again.delimiter == " " and (again.is_sentence or self.is_comment(record))
            if not prose and self._keys <= again.keys:
                raise self.error(record.line, "a second header, whose columns are not the first's")
        return False

    def number(self, row: Row, name: str) -> float:
        """The finite number in a cell.

        1,5 and 1,234.5 can be read in one way only. 1,234 and 1.234 can be read in two, and are
        refused unless `decimal` or the file's other numbers show that the mark is a decimal one.
        """
        cell = row.cells[name]
        found = readings(numerals.without_sign_of_unit(cell) if self._printed else cell)
        if self._decimal is not None:
            if self._decimal in found:
                return found[self._decimal]
            if found:
                cause = f"'{cell}' is not a number with the decimal mark '{self._decimal}'"
                raise self.error(row.line, f"{name}: {cause}")
        if len(set(found.values())) == 1:
            return next(iter(found.values()))
        if not found:
            raise self.error(row.line, f"{name}: {self._refusal(cell)}")
        mark: DecimalMark = "." if "." in cell else ","
        if self._evident_marks == {mark}:
            return found[mark]
        low, high = sorted(found.values(), key=abs)
        cause = f"'{cell}' could be {low:g} or {high:g}; {self._decimal_hint}"
        raise self.error(row.line, f"{name}: {cause}")

    def error(self, line: int, cause: str) -> InvalidInputError:
        """An error to raise about a line of this file."""
        return InvalidInputError(f"{self._label}, line {line}: {cause}")

    def _refusal(self, cell: str) -> str:
        if self._sheet is not None and cell.startswith("="):
            return "the formula has no saved result; open the workbook and save it again"
        return numerals.refusal(cell)

    @cached_property
    def _evident_marks(self) -> set[DecimalMark]:
        """The decimal marks of the numbers that can be read in one way only."""
        # A spreadsheet parts cells with these in countries where 1.234 is over a thousand.
        doubtful = self.delimiter == ";" or (self.delimiter == "\t" and not self._printed)
        marks: set[DecimalMark] = set()
        with suppress(InvalidInputError):  # It is raised when the rows come to it.
            for record in self.records():
                for cell in () if self.is_comment(record) else record.cells:
                    telling = "," in cell or ("." in cell and "." not in marks)
                    if telling and not isinstance(cell, Exact) and len(one := readings(cell)) == 1:
                        marks.update(one)
        return marks or (set() if doubtful else {"."})

    def _find_header(self, required: Sequence[str], sheet: str | None, hint: str) -> Header:
        try:
            if workbooks.is_workbook(self._path):
                self._sheet, header = workbooks.find(self._path, required, sheet, hint)
                return header
            if sheet is not None:
                raise ValueError("is no workbook, so it has no sheets")
            with self._lines() as lines:
                return headers.find(lines, required, headers.DELIMITERS)
        except InvalidInputError:
            raise
        except (OSError, ValueError) as error:
            cause = error.strerror if isinstance(error, OSError) else error
            raise InvalidInputError(f"{self._label}: {cause}") from None

    def _read_trimmings(self, wanted: list[int]) -> list[str]:
        """Notes the units and dashes under the header, and returns the units."""
        stated: list[str] = []
        with suppress(InvalidInputError):
            for record in islice(self._records(), 4):
                if self.is_comment(record):
                    continue
                drawn = is_rule(record.source)
                if not drawn and (stated or not (stated := units.in_row(record.cells, wanted))):
                    break
                self._trimmings.append(record.cells)
        fits = self.delimiter != " " or len(stated) == len(self.header)
        return stated if fits else []

    def _as_headers(self, record: Record) -> Iterator[Header]:
        for cell in record.cells:
            if cell[:1].isdigit():
                return
        yield from headers.candidates(0, record.source, [self.delimiter, *headers.DELIMITERS])

    def _is_header(self, record: Record) -> bool:
        return any(
            list(map(headers.key, again.cells)) == list(map(headers.key, self.header))
            for again in self._as_headers(record)
        )

    @contextmanager
    def _lines(self) -> Iterator[Iterator[str]]:
        try:
            with text.open_text(self._path, self._encoding) as file:
                lines = iter(lambda: file.readline(_LONGEST_LINE), "")
                yield dialects.plain(map(self._whole, lines))
        except OSError as error:
            raise InvalidInputError(f"{self._label}: {error.strerror}") from None

    def _whole(self, line: str) -> str:
        if len(line) == _LONGEST_LINE:
            raise InvalidInputError(f"{self._label}: a line is over {_LONGEST_LINE:,} characters")
        return line.rstrip("\x1a")  # The end-of-file mark of DOS.

    def _records(self) -> Iterator[Record]:
        if self._sheet is not None:
            rows = islice(enumerate(self._sheet, 1), self.header_line, None)
            yield from (Record(n, row, workbooks.as_line(row)) for n, row in rows if any(row))
            return
        last = ""

        def body(lines: Iterator[str]) -> Iterator[str]:
            nonlocal last
            for last in islice(lines, self.header_line, None):
                yield last.expandtabs().strip() if self.delimiter == " " else last

        with self._lines() as lines:
            reader = csv.reader(
                body(lines), delimiter=self.delimiter, skipinitialspace=True, strict=True
            )
            line = self.header_line + 1
            try:
                for record in reader:
                    if any(cells := list(map(str.strip, record))):
                        yield Record(line, cells, last)
                    line = self.header_line + reader.line_num + 1
            except csv.Error as error:
                raise self.error(line, f"the quotes do not pair up ({error})") from None
