"""The sheets of an .xlsx workbook, as rows of text."""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import IO, Any

from obverse.errors import suggest
from obverse.parsing import headers
from obverse.parsing.cells import Exact
from obverse.parsing.text import excerpt

Sheet = list[list[str]]

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MOST_CELLS = 10_000_000


def is_workbook(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in (_ZIP, _OLD_EXCEL)


def find(
    path: Path, required: Sequence[str], name: str | None, hint: str
) -> tuple[Sheet, headers.Header]:
    """The sheet with that name, or else the only one with the columns. Raises ValueError."""
    sheets = _sheets(path)
    if name is not None and name not in sheets:
        raise ValueError(f"has no sheet {name!r}; {suggest(name, sheets)}")
    found, faults = {}, []
    for title in sheets if name is None else [name]:
        try:
            found[title] = headers.find(map(as_line, sheets[title]), required, ["\t"])
        except ValueError as error:
            faults += [f"sheet {title!r}: {error}"] if any(map(any, sheets[title])) else []
    if len(found) > 1:
        raise ValueError(f"the sheets {', '.join(map(repr, found))} all have the columns; {hint}")
    if not found:
        raise ValueError("; ".join(faults[:3]) or "the file is empty")
    title, header = found.popitem()
    return sheets[title], header


def as_line(row: Sequence[str]) -> str:
    """A row as it would stand in a file parted by tabs."""
    cells = (" ".join(cell.split()) for cell in row)
    return "\t".join('"{}"'.format(c.replace('"', '""')) if '"' in c else c for c in cells) + "\n"


def _sheets(path: Path) -> dict[str, Sheet]:
    """Each sheet that is not hidden, by its name. A ValueError if the file cannot be read."""
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        try:
            found = _read(file, formulas=True)
            if any(cell[:1] == "=" for sheet in found.values() for row in sheet for cell in row):
                _calculate(found, _read(file, formulas=False))
        except OverflowError as error:
            raise ValueError(f"{error}; save it as CSV") from None
        except Exception as error:  # openpyxl lets through those of zipfile, zlib and XML.
            cause = f"is a workbook that cannot be read ({excerpt(str(error), 80)})"
            raise ValueError(f"{cause}; save it as .xlsx with no password, or as CSV") from None
    return found


class _EmptyText(str):
    """The result of a formula that gives "", unlike that of one which was never calculated."""


def _calculate(found: dict[str, Sheet], results: dict[str, Sheet]) -> None:
    """A formula with no saved result stays as it is, so that it is not taken for an empty cell."""
    for name, sheet in found.items():
        for row, values in zip(sheet, results[name], strict=True):
            for at, value in enumerate(values):
                if value or isinstance(value, _EmptyText):
                    row[at] = value


def _read(file: IO[bytes], formulas: bool) -> dict[str, Sheet]:
    import openpyxl  # It is slow to import, and most files are text.

    room = _MOST_CELLS
    found: dict[str, Sheet] = {}
    with closing(openpyxl.load_workbook(file, read_only=True, data_only=not formulas)) as book:
        for sheet in book.worksheets:
            if sheet.sheet_state == "visible":
                found[sheet.title] = []
                for row in _rows(sheet):
                    if (room := room - len(row) - 1) < 0:
                        raise OverflowError(f"is a workbook of over {_MOST_CELLS:,} cells")
                    found[sheet.title].append(row)
    return found


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # Some programs state a wrong size, which would cut rows off.
    for row in sheet.iter_rows():
        yield [_text(cell.value, cell.data_type) for cell in row]


def _text(value: object, kind: str) -> str:
    if value is None:
        return _EmptyText() if kind == "str" else ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float) and math.isfinite(float(str(value))):
        return Exact(value)
    return "=..." if kind == "f" and not isinstance(value, str) else str(value).strip()
