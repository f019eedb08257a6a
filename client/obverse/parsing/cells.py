"""What one cell of a table holds: a number under either decimal mark, or a sign of none."""

import re
from typing import Literal

from obverse.parsing import numerals

DecimalMark = Literal[".", ","]

_STYLES: dict[DecimalMark, numerals.Style] = {".": "plain", ",": "decimal_comma"}
_GROUPED = {
    mark: re.compile(
        rf"[-+\u2212]?[1-9][0-9]{{0,2}}([{other}' \xa0\u2009\u202f\u2019])[0-9]{{3}}"
        rf"(?:\1[0-9]{{3}})*(?:[{mark}][0-9]*)?"
    )
    for mark, other in (".,", ",.")
}
# Spreadsheets translate their errors: #N/A is #NV in German, and #DIV/0! is #ДЕЛ/0! in Russian.
_MISSING = re.compile(
    r"#(?:N/?[ADV]|N/B|Н/Д|[\xa1\xbf]?[^\W\d_][\w/]{1,14}[!?])|Err:[0-9]{3}"  # noqa: RUF001
    r"|n/?a|n\.a\.|<na>|null|none|missing|-{1,3}|[\u2013\u2014]",
    re.IGNORECASE,
)


class Exact(str):
    """A number as a workbook stores it, whose point cannot be a mark of thousands."""


def is_missing(cell: str) -> bool:
    """Whether a cell says that it has no value: #N/A, #DIV/0!, NA, null, a dash and the like."""
    return _MISSING.fullmatch(cell) is not None


def readings(cell: str) -> dict[DecimalMark, float]:
    """What a cell means under each decimal mark that makes a number of it."""
    if isinstance(cell, Exact):
        return dict.fromkeys(_STYLES, float(cell))
    found = {}
    for mark, style in _STYLES.items():
        grouped = _GROUPED[mark].fullmatch(cell)
        plain = cell.replace(grouped[1], "") if grouped else cell
        if (value := numerals.value_of(plain, style)) is not None:
            found[mark] = value
    return found
