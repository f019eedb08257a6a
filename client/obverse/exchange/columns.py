"""How an exported CSV spells its headings and cells, and how to read them back."""

import json
import re
import unicodedata
from collections.abc import Iterable

from obverse.spec import StudySpec, Value

_OWN, _OUTPUT = "trial.", "output."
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


def own_headings(columns: Iterable[str], names: Iterable[str]) -> dict[str, str]:
    """A heading for each of our columns. Beside a user's `state`, ours is `trial.state`."""
    depths = {word: depth for depth, word, _ in sorted(map(_parts, names))}
    return {column: _OWN * (depths.get(column, -1) + 1) + column for column in columns}


def find_own(columns: Iterable[str], headings: Iterable[str]) -> dict[str, str]:
    """Those of our columns that are among a file's headings: the reverse of `own_headings`."""
    deepest = {word: heading for _, word, heading in sorted(map(_parts, headings))}
    return {column: deepest[column] for column in columns if column in deepest}


def _parts(name: str) -> tuple[int, str, str]:
    """How many times `trial.` begins a name, the word that follows in lower case, and the name."""
    word, depth = unicodedata.normalize("NFKC", name).casefold().removeprefix("'"), 0
    while word.startswith(_OWN):
        word, depth = word.removeprefix(_OWN), depth + 1
    return depth, word, name


def output_heading(spec: StudySpec, name: str) -> str:
    """A worker may tell an extra output with a variable's name. Beside `x`, it is `output.x`."""
    if name in spec.output_names or not _shadows(spec, name):
        return name
    while (name := _OUTPUT + name) in spec.variables or name in spec.output_names:
        pass
    return name


def output_name(spec: StudySpec, heading: str) -> str:
    """The reverse of `output_heading`, for an extra output."""
    name = heading
    while name.startswith(_OUTPUT):
        name = name.removeprefix(_OUTPUT)
        if output_heading(spec, name) == heading:
            return name
    return heading


def _shadows(spec: StudySpec, name: str) -> bool:
    if name in spec.variables:
        return True
    return name.startswith(_OUTPUT) and _shadows(spec, name.removeprefix(_OUTPUT))
