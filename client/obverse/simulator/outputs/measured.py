"""A file of measurements, read as people save it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from obverse import limits
from obverse.errors import InvalidInputError
from obverse.parsing.cells import DecimalMark, is_missing
from obverse.parsing.tables import Record, Row, Table, is_rule
from obverse.parsing.text import excerpt
from obverse.residuals import Curve
from obverse.simulator.outputs.keys import OutputSpec

_MARKS: dict[str | None, DecimalMark] = {"plain": ".", "decimal_comma": ","}


@dataclass(frozen=True)
class Measured:
    curve: Curve
    units: tuple[str, str]
    """Of the values, and of what they are measured against. Either may be ""."""
    gaps: int
    """The rows that were left out for lack of a value."""


def read_measured(spec: OutputSpec, home: Path, encoding: str | None) -> Measured:
    """Raises ValueError, as any other fault of the `[simulator]` table does."""
    try:
        return _read(spec, home, encoding)
    except InvalidInputError as error:
        raise ValueError(str(error)) from None


def _read(spec: OutputSpec, home: Path, encoding: str | None) -> Measured:
    assert spec.measured is not None
    name = spec.measured.csv or spec.csv or spec.json_path or ""
    against = spec.measured.against or str(spec.against)
    if name == against:
        raise ValueError(f"the curve is {name!r} against itself; name two columns")
    named = [spec.sigma] if isinstance(spec.sigma, str) else []
    table = Table(
        home / spec.measured.file,
        [name, against, *named],
        ["sigma"] if spec.sigma is None and "sigma" not in (name.lower(), against.lower()) else [],
        decimal=_MARKS.get(spec.measured.numbers),
        encoding=encoding,
        sheet=spec.measured.sheet,
        label=spec.measured.file,
        decimal_hint='write measured = { file = ..., numbers = "plain" } or "decimal_comma"',
        sheet_hint="write measured = { file = ..., sheet = ... }",
    )
    spread = next((column for column in table.columns if column not in (name, against)), None)
    if spread:
        _check_unit(table, spread, name)
    x, y, sigma, gaps = [], [], [], 0
    for row in map(table.row, _records(table)):
        if _lacks(row.cells[name]):
            gaps += 1
            continue
        x.append(table.number(row, against))
        y.append(table.number(row, name))
        if spread:
            sigma.append(_sigma(table, row, spread))
        if len(x) > limits.RESIDUALS:
            raise ValueError(
                f"{spec.measured.file} has over {limits.RESIDUALS:,} points, the limit"
            )
    if not x:
        raise ValueError(f"{spec.measured.file} has no values of {name!r}")
    if isinstance(spec.sigma, int | float):
        sigma = [float(spec.sigma)] * len(x)
    units = table.units.get(name, ""), table.units.get(against, "")
    return Measured(Curve(name, against, tuple(x), tuple(y), tuple(sigma)), units, gaps)


def _records(table: Table) -> Iterator[Record]:
    """Remarks may stand below the points, but not among them."""
    remark = None
    for record in table.records():
        if table.repeats_header(record) or table.is_comment(record):
            continue
        wanted = [cell for at in table.columns.values() for cell in record.cells[at : at + 1]]
        if is_rule(record.source) or not any(re.match(r"[-+\u2212]?[.,]?[0-9]", c) for c in wanted):
            remark = remark or (None if all(map(_lacks, wanted)) else record)
        elif remark:
            cause = f"text stands among the points: '{excerpt(remark.source, 60)}'"
            raise table.error(remark.line, f"{cause}; remove it, or begin it with #")
        else:
            yield record


def _lacks(cell: str) -> bool:
    return not cell or is_missing(cell) or cell.lower() == "nan"


def _sigma(table: Table, row: Row, heading: str) -> float:
    if (sigma := table.number(row, heading)) <= 0:
        raise table.error(row.line, f"{heading}: must be above 0, not {sigma:g}")
    return sigma


def _check_unit(table: Table, spread: str, name: str) -> None:
    ours, theirs = table.units.get(spread), table.units.get(name)
    if ours and ours != theirs and (theirs or ours == "%"):
        cause = f"{spread} is in {ours}, and must be in the unit of {name}"
        raise table.error(table.header_line, cause)
