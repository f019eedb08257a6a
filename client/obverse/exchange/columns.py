"""How an exported CSV spells its cells, and how to read them back."""

import json
import re

from obverse.spec import Value

_MONTH = (
    "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(uary|ruary|ch|il|e|y|ust|t?(ember)?|ober)?"
)
_CONVERTED = re.compile(
    rf"""
    \W.*                                # a formula, a signed number, or our own marks
    | true | false
    | {_MONTH}[\W\d]*\d                 # Mar 1
    | \d[^\s:]*[\s:].*                  # 10 EUR, 1 Okt
    | \d[\W\d]*                         # 007, 1-2
    """,
    re.IGNORECASE | re.VERBOSE,
)
_IN_A_NUMBER = re.compile(rf"{_MONTH} | [ap]m? | e", re.IGNORECASE | re.VERBOSE)
"""The letters that leave it a number or a date: 1e5, 1-Mar, 10am; but not 316L."""
# Where a spreadsheet parts cells at semicolons, it does so inside our cells too.
_HIDDEN_FORMULA = re.compile(r""";(?=[\s"\\]*[-+=@])""")


def cell(value: Value | None) -> str:
    """A value as a spreadsheet should see it: numbers with every digit, and text as text."""
    if value is None:
        return ""
    if isinstance(value, str):
        return _as_text(value)
    return str(value).lower()


def _as_text(text: str) -> str:
    if not text.isprintable() or text != text.strip() or not text or _HIDDEN_FORMULA.search(text):
        quoted = _HIDDEN_FORMULA.sub(r"\\u003b", json.dumps(text, ensure_ascii=False))
        return "".join(c if c.isprintable() else json.dumps(c)[1:-1] for c in quoted)
    bare = _IN_A_NUMBER.sub("", text) if text[0].isdecimal() else text
    return f"'{text}" if _CONVERTED.fullmatch(bare) else text


def text_in(cell: str) -> str:
    """The text that `cell` was given."""
    if cell.startswith('"'):
        try:
            return str(json.loads(cell))
        except ValueError:
            return cell
    return cell.removeprefix("'")
