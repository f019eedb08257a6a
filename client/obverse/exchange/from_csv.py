"""Earlier results in a CSV file: a user's own, or one that `obverse export` wrote."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TypeVar

from obverse.errors import InvalidInputError
from obverse.exchange import columns
from obverse.exchange.exporting import LAST_COLUMNS
from obverse.exchange.results import Earlier, Reading, earlier, state_named, value_in
from obverse.parsing import numerals
from obverse.parsing.tables import DecimalMark, Row, Table
from obverse.spec import StudySpec

_T = TypeVar("_T")
_VERDICT = ("state", "reason", "detail")
_SIGNS_OF_AN_EXPORT = {"id", "state", "feasible", "origin", "opposite_of"}


@dataclass(frozen=True)
class Dialect:
    """What a file cannot say about itself."""

    headings: Mapping[str, str] = field(default_factory=dict)
    """By the name of a variable, of an output, or of `state`, `reason` or `detail`."""
    decimal: DecimalMark | None = None
    encoding: str | None = None


class CsvResults:
    def __init__(self, path: Path, label: str, spec: StudySpec, dialect: Dialect) -> None:
        self._spec, self._label = spec, label
        names = [*spec.variables, *spec.output_names]
        given = dict(dialect.headings)
        verdict = {
            column: given.pop(name)
            for column, name in columns.own_headings(_VERDICT, names).items()
            if name in given
        }
        headings = {name: columns.cell(name) for name in names} | given
        self._variables = {name: headings.pop(name) for name in spec.variables}
        self._outputs = headings
        required = [*self._variables.values(), *headings.values(), *filter(None, verdict.values())]
        _check_distinct(required)
        table = partial(
            Table,
            path,
            required,
            decimal=dialect.decimal,
            encoding=dialect.encoding,
            label=label,
            decimal_hint="give --decimal point or --decimal comma",
        )

        found = table()
        claimed = set(found.columns.values())
        rest = {at: text for at, text in enumerate(found.header) if text and at not in claimed}
        own = columns.find_own(("id", "state", "status", *LAST_COLUMNS), rest.values())
        if exported := own.keys() >= _SIGNS_OF_AN_EXPORT:
            self._outputs |= self._extra_outputs(found, rest, own)
        elif "status" in own:
            own.setdefault("state", own["status"])
        verdict = {column: own[column] for column in _VERDICT if column in own} | verdict
        self._verdict = {column: heading for column, heading in verdict.items() if heading}

        self._table = table([*self._outputs.values(), *self._verdict.values()])
        known = {*self._table.columns, *(own.values() if exported else ())}
        self.unused = [heading for heading in rest.values() if heading not in known]
        """The headings of the columns that are not read."""

    def _extra_outputs(
        self, table: Table, rest: Mapping[int, str], own: Mapping[str, str]
    ) -> dict[str, str]:
        """An export has its variables between `id` and `state`, and its outputs next."""
        first, middle, last = (table.header.index(own[c]) for c in ("id", "state", "feasible"))
        if not (
            all(first < table.columns[heading] < middle for heading in self._variables.values())
            and all(middle < table.columns[heading] < last for heading in self._outputs.values())
        ):
            return {}
        others = {at: heading for at, heading in rest.items() if heading not in own.values()}
        for at, heading in others.items():
            if first < at < middle:
                raise InvalidInputError(
                    f"{self._label}: the column {heading!r} stands among the variables, but is not "
                    f"one of {self._spec.name!r}; delete it if the results hold without it"
                )
        extras = (heading for at, heading in others.items() if middle < at < last)
        named = {columns.output_name(self._spec, columns.text_in(h)): h for h in extras}
        return {name: heading for name, heading in named.items() if name not in self._outputs}

    def __iter__(self) -> Iterator[Reading]:
        return ((row.line, partial(self._read, row)) for row in self._table)

    def _read(self, row: Row) -> Earlier | None:
        word, reason, detail = (
            columns.text_in(row.cells[self._verdict[column]]) if column in self._verdict else ""
            for column in _VERDICT
        )
        try:
            state = state_named(word)
        except ValueError as error:
            hint = "to pass this column over, give --column state="
            raise ValueError(f"{self._verdict['state']}: {error}; {hint}") from None
        if state == "pending":
            return None
        params = {}
        for name, heading in self._variables.items():
            number = partial(self._number, row, heading)
            variable = self._spec.variables[name]
            params[name] = _in_column(
                heading, partial(value_in, variable, row.cells[heading], number)
            )
        outputs = {}
        for name, heading in self._outputs.items():
            try:
                if row.cells[heading]:
                    outputs[name] = _in_column(heading, partial(self._output, row, heading))
            except ValueError:
                if state != "failed":  # A failed run may well have left #N/A or stars.
                    raise
        return earlier(self._spec, params, outputs, state, reason, detail)

    def _output(self, row: Row, heading: str) -> float:
        if re.fullmatch(numerals.NOT_FINITE, cell := row.cells[heading]):
            return float(cell.rstrip("qsQS"))
        return self._number(row, heading)

    def _number(self, row: Row, heading: str) -> float:
        try:
            return self._table.number(row, heading)
        except InvalidInputError as error:
            place = str(self._table.error(row.line, f"{heading}: "))
            raise ValueError(str(error).removeprefix(place)) from None


def _in_column(heading: str, read: Callable[[], _T]) -> _T:
    try:
        return read()
    except ValueError as error:
        raise ValueError(f"{heading}: {error}") from None


def _check_distinct(headings: list[str]) -> None:
    seen = set()
    for heading in headings:
        if not heading:
            raise InvalidInputError("--column: a variable or an output needs a heading after the =")
        if heading in seen:
            raise InvalidInputError(
                f"--column: two names would be read from the column {heading!r}"
            )
        seen.add(heading)
