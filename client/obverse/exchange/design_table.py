"""A table with a design in each row, as import and queue read it."""

import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from obverse.errors import InvalidInputError
from obverse.exchange import columns
from obverse.exchange.results import value_of
from obverse.parsing.tables import DecimalMark, Row, Table
from obverse.spec import Params, StudySpec


@dataclass(frozen=True)
class Dialect:
    """What a file cannot say about itself."""

    headings: Mapping[str, str] = field(default_factory=dict)
    """By the name of a variable, of an output, or of `state`, `reason` or `detail`."""
    decimal: DecimalMark | None = None
    encoding: str | None = None
    sheet: str | None = None

    def opener(self, path: Path, label: str) -> Callable[[Sequence[str], Sequence[str]], Table]:
        """Opens the file, given the required headings and the optional ones."""
        return partial(
            Table,
            path,
            decimal=self.decimal,
            encoding=self.encoding,
            sheet=self.sheet,
            sheet_hint="give --sheet",
            label=label,
            decimal_hint="give --decimal point or --decimal comma",
        )


def param_headings(spec: StudySpec, given: Mapping[str, str]) -> dict[str, str]:
    """By name. A fixed or derived value whose heading is given as "" is not read."""
    headings = {name: given.get(name, columns.cell(name)) for name in spec.param_names}
    return {name: text for name, text in headings.items() if text or name in spec.variables}


def check_distinct(headings: Iterable[str]) -> None:
    seen = set()
    for heading in headings:
        if not heading:
            raise InvalidInputError("--column: a variable or an output needs a heading after the =")
        if heading in seen:
            raise InvalidInputError(
                f"--column: two names would be read from the column {heading!r}"
            )
        seen.add(heading)


def check_units(table: Table, label: str, spec: StudySpec, headings: Mapping[str, str]) -> None:
    """Units are never converted, so the file's must be the study's."""

    def plain(unit: str) -> str:
        return "".join(unicodedata.normalize("NFKC", unit).replace("^", "").split())

    for name, heading in headings.items():
        theirs, ours = table.units.get(heading), spec.units.get(name)
        if theirs and ours and plain(theirs) not in (plain(ours), "-"):
            raise InvalidInputError(
                f"{label}: {name} is in {theirs:.40}, and the study has it in {ours}. Convert the "
                f"column if they differ, and write its unit as {ours}"
            )


class DesignTable:
    """`headings` has one for each variable, and for each fixed or derived value, by its name."""

    def __init__(self, table: Table, spec: StudySpec, headings: Mapping[str, str]) -> None:
        self._table, self._spec = table, spec
        self._headings = {name: text for name, text in headings.items() if text in table.columns}

    def __iter__(self) -> Iterator[Row]:
        return iter(self._table)

    def params(self, row: Row, others: Mapping[str, object] = {}) -> Params:
        """A variable whose `when` is not met, by the row or by `others`, may hold anything."""
        spec, params, problems = self._spec, {}, {}
        for name, heading in self._headings.items():
            if (text := row.cells[heading]) or name in spec.variables:
                try:
                    params[name] = value_of(spec, name, text, partial(self._number, row, heading))
                except ValueError as error:
                    problems[name] = f"{heading}: {error}"
        for name, problem in problems.items():
            if name in spec.derived or name in spec.active({**others, **params}):
                raise ValueError(problem)
        return params

    def number(self, row: Row, heading: str) -> float:
        try:
            return self._number(row, heading)
        except ValueError as error:
            raise ValueError(f"{heading}: {error}") from None

    def _number(self, row: Row, heading: str) -> float:
        try:
            return self._table.number(row, heading)
        except InvalidInputError as error:
            place = str(self._table.error(row.line, f"{heading}: "))
            raise ValueError(str(error).removeprefix(place)) from None
