"""Numbers that are found by the heading of their column."""

from collections.abc import Iterator
from contextlib import contextmanager

from obverse.errors import InvalidInputError
from obverse.parsing import numerals
from obverse.parsing.tables import DecimalMark, Record, Table, is_rule
from obverse.simulator.outputs import fields, reduction
from obverse.simulator.outputs.keys import OutputSpec
from obverse.simulator.outputs.printout import Line, Printout, UnreadableError
from obverse.simulator.outputs.reading import Doubt, Reading
from obverse.simulator.outputs.rows import Entry, Sorter
from obverse.simulator.outputs.shapes import ALARM, TOTAL, Kind, Shape, kinds


@contextmanager
def _as_unreadable() -> Iterator[None]:
    try:
        yield
    except InvalidInputError as error:
        raise UnreadableError(str(error)) from None


class HeadedTable:
    """The column `csv` of one file, and the column `against` of a curve."""

    def __init__(self, printout: Printout, spec: OutputSpec, style: numerals.Style) -> None:
        self._printout, self._spec, self._style = printout, spec, style
        self._names = [spec.csv or "", *([spec.against] if isinstance(spec.against, str) else [])]
        declared: DecimalMark | None = "." if spec.numbers == "plain" else None
        with _as_unreadable():
            self._table = Table(
                printout.path,
                self._names,
                decimal="," if style == "decimal_comma" else declared,
                encoding=printout.encoding,
                printed=True,
                label=printout.name,
                decimal_hint='give this output numbers = "plain" or "decimal_comma"',
            )
        self.units = [self._table.units.get(name, "") for name in self._names]
        self._wanted = [self._table.columns[name] for name in self._names]
        self._one_row = not (spec.reduce or spec.measured)
        totals = Kind.UNSURE if self._one_row or spec.reduce == "last" else Kind.TEXT
        self._sorter = Sorter(bounded=True, totals=totals, trusting=bool(spec.until))

    def read(self) -> Reading:
        printout, how = self._printout, self._spec.reduce
        rows = self.rows() if how else self._end_rows()
        tally = reduction.tally(how or "last", rows, self.number, printout)
        if not tally.count:
            lacking = "values" if self._spec.empty == "skip" else "rows"
            raise UnreadableError(f"{printout.name} has no {lacking} under its header")
        if not how:
            return Reading(tally.value, printout.quote(tally.deciding))
        wrapped = self._table.may_be_wrapped and tally.count % 2 == 0 and how != "last"
        wrapped = wrapped and self._spec.until is None
        return tally.reading(printout.quote, [self._wrapped()] if wrapped else [])

    def rows(self) -> Iterator[Entry[Record]]:
        with _as_unreadable():
            yield from self._sorter.rows(self._judged())

    def number(self, record: Record) -> float | None:
        """None for a gap that is to be skipped."""
        return None if self._is_skipped(record) else self._number(record, self._names[0])

    def against(self, record: Record) -> float:
        return self._number(record, self._names[1])

    def _number(self, record: Record, name: str) -> float:
        try:
            row = self._table.row(record)
            if self._style == "nastran":
                return numerals.parse(row.cells[name], "nastran")
            return self._table.number(row, name)
        except InvalidInputError as error:
            raise ValueError(str(error)) from None

    def _is_skipped(self, record: Record) -> bool:
        if self._spec.empty != "skip":
            return False
        with _as_unreadable():
            return fields.is_gap(self._table.row(record).cells[self._names[0]])

    def _end_rows(self) -> list[Entry[Record]]:
        """The first row, or the last, and then the last line after it that may be one too."""
        kept: list[Entry[Record]] = []
        with _as_unreadable():
            for entry in self.rows():
                if entry.query:
                    kept[1:] = [entry]
                elif self._table.row(entry.item) and not self._is_skipped(entry.item):
                    kept = [entry]
                    if self._spec.match == "first":
                        break
        return kept

    def _records(self) -> Iterator[Record]:
        until = self._spec.until
        for record in self._table.records():
            if until and until in record.source:
                return
            yield record
        if until:
            raise UnreadableError(f"no '{until}' under the header of {self._printout.name} (until)")

    def _judged(self) -> Iterator[tuple[Line, Record, Kind]]:
        table, as_it_stands = self._table, self._spec.until == ""
        width, spaced = len(table.header), table.delimiter == " "
        shape, previous, counted = None, list[str](), False
        for record in self._records():
            cells, source = record.cells, record.source
            if (
                counted
                and len(cells) == width
                and cells[0][:1].isdigit()
                and (
                    not TOTAL.search(source)
                    and (not spaced or cells[self._wanted[0]][-1:].isdigit())
                )
            ):
                kind = Kind.ROW
            elif table.is_comment(record) and not table.repeats_header(record):
                continue
            elif table.repeats_header(record):
                kind = Kind.HEADER
            elif as_it_stands:
                kind = Kind.ROW
            elif shape:
                kind = self._judge(shape, record, previous)
            elif self._has_number(record):
                kind, shape = Kind.ROW, Shape(cells, self._wanted, delimited=not spaced)
                counted = shape.kinds[0] == "N"
                # The last line of a list of parts is as likely to be read for its total.
                if shape.labelled and self._one_row:
                    self._sorter.totals = Kind.ROW
            else:
                kind = self._before_numbers(record)
            if kind is Kind.ROW:
                previous = cells
            yield Line(record.line, source), record, kind

    def _has_number(self, record: Record) -> bool:
        return kinds(record.cells[self._wanted[0] :][:1]) == "N"

    def _judge(self, shape: Shape, record: Record, previous: list[str]) -> Kind:
        kind = shape.judge(record.source, record.cells, previous)
        remark = kind is Kind.TEXT and not any(record.cells[1:]) and len(self._table.header) > 1
        return Kind.NOTE if remark and self._one_row else kind

    def _before_numbers(self, record: Record) -> Kind:
        if is_rule(record.source):
            return Kind.NOTE
        found = kinds(record.cells)
        named = found[self._wanted[0] :][:1] == "T" and found.count("T") > 1
        if named and "N" not in found and not ALARM.search(record.source):
            cause = f"lines {self._table.header_line} and {record.line} of {self._printout.name}"
            raise UnreadableError(
                f"{cause} could each be the header",
                self._printout.quote(Line(record.line, record.source)),
                'use `line` and `column`, or until = "" to take all under the first for rows',
            )
        return Kind.ROW

    def _wrapped(self) -> Doubt:
        cause = (
            "the header may be the second half of a wrapped one, and every other row then holds"
            ' other columns; if it is not, give until = ""'
        )
        return Doubt(cause, f"{self._printout.name}, line {self._table.header_line}")
