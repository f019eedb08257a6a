"""Reading a study file."""

import os
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from obverse.errors import InvalidInputError
from obverse.parsing import text
from obverse.spec import StudySpec, slips
from obverse.spec.misnomers import PLACES, meant
from obverse.spec.written import Written

_DEEPEST = 32
_KEY_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+\."""
_DEEP_KEY = re.compile(rf"(?:^|[\[{{,])(?:{_KEY_PART}){{{4 * _DEEPEST}}}", re.MULTILINE)
"""The time and memory that tomllib takes grow with the square of a key's parts."""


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
        _check_places(table)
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
    if _DEEP_KEY.search(source):
        raise RecursionError
    try:
        table = tomllib.loads(source.rstrip("\x1a"))
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        lines = source.split("\n") if place else source.rstrip().split("\n")
        line = lines[int(place[1]) - 1 if place else -1]
        if re.match("Cannot (overwrite|declare)", str(error)):
            hint = "; it is given twice, so remove one"
        else:
            hint = slips.advice(line)
        raise ValueError(f"{error!s:.200} in `{text.excerpt(line)}`{hint}") from None
    inside: list[Any] = [table]
    for _ in range(_DEEPEST):
        inside = [
            inner
            for outer in inside
            for inner in (outer.values() if isinstance(outer, dict) else outer)
            if isinstance(inner, dict | list)
        ]
    if inside:
        raise RecursionError
    return table


def _check_places(table: dict[str, Any]) -> None:
    """Slips that would otherwise show only as a key that is unknown or missing."""
    known = [*Written.model_fields, "simulator"]
    for key, inner in table.items():
        if key not in known and meant(key, known) == "simulator":
            raise ValueError(
                f"{key:.60}: unknown key; did you mean 'simulator'? Write: [simulator]"
            )
        if not isinstance(inner, dict):
            continue
        if "budget" in inner and "budget" not in table:
            raise ValueError(f"budget: stands under [{key:.60}]; it belongs {PLACES['budget']}")
