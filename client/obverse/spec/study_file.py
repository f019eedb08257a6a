"""Reading a study file."""

import os
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from obverse.errors import InvalidInputError
from obverse.parsing import text
from obverse.spec import StudySpec

_SLIPS = (
    (r"[\u201c\u201d\u201e\u2018\u2019]", "use straight quotes"),
    (r"[\xa0\u202f\u200b\ufeff\u3000]", "it holds an invisible character; type it again"),
    (r"[\u2212\u2013]", "use a plain minus sign"),
    (r'"[^"]*\\', "put text that holds backslashes in 'single quotes'"),
    (r"=\s*[-+]?\d+,\d", "write numbers with a decimal point and no other mark"),
    (r"=\s*[-+]?(\.\d|\d+\.(?!\d))", "write a digit on both sides of the decimal point"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true and false in lower case"),
    (r"=\s*(?!true|false)(\d+ ?(ms|s|min|m|h|d)\b|[A-Za-z])", "put text in quotes"),
    (r"\{[^}]*$", "a { table } must stand on one line"),
)


@dataclass(frozen=True)
class StudyFile:
    path: Path
    spec: StudySpec
    simulator: object
    """The `[simulator]` table as written, or None. It stays on this machine."""
    names: tuple[str, ...] = ()
    """The keys of `[variables]` in the file's order, with fixed and derived values in place."""


def read_study_file(path: str | os.PathLike[str]) -> StudyFile:
    path = Path(path)
    try:
        table = _table(path.read_bytes())
    except OSError as error:
        raise InvalidInputError(f"{path}: {error.strerror}") from None
    except ValueError as error:
        raise InvalidInputError(f"{path}: {error}") from None
    except RecursionError:
        raise InvalidInputError(f"{path}: its lists or tables are nested too deeply") from None
    simulator = table.pop("simulator", None)
    spec = StudySpec.parse(table, source=str(path))
    return StudyFile(path, spec, simulator, tuple(table["variables"]))


def _table(data: bytes) -> dict[str, Any]:
    try:
        source = text.decode(data)
    except ValueError:
        # The code page does not matter if it touches only comments.
        table = _parse(text.decode(data, "replace"))
        if "\ufffd" in repr(table):
            raise
        return table
    return _parse(source)


def _parse(source: str) -> dict[str, Any]:
    try:
        return tomllib.loads(source.rstrip("\x1a"))
    except tomllib.TOMLDecodeError as error:
        if not (place := re.search(r"at line (\d+)", str(error))):
            raise
        line = source.split("\n")[int(place[1]) - 1]
        hint = next((f"; {hint}" for slip, hint in _SLIPS if re.search(slip, line)), "")
        raise ValueError(f"{error} in `{text.excerpt(line)}`{hint}") from None
