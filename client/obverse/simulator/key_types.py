"""The kinds of value that several keys of `[simulator]` take."""

import re
from collections.abc import Callable, Mapping
from pathlib import PurePosixPath, PureWindowsPath
from typing import Annotated

from pydantic import AfterValidator, Field


def _path(path: str) -> str:
    if not path:
        raise ValueError("is empty")
    if re.search(r"[\x00-\x1f]", path):
        raise ValueError(f"{path!r} holds a control character; write / between folders")
    return path.replace("\\", "/")


def _run_path(path: str) -> str:
    pure = PurePosixPath(_path(path))
    if PureWindowsPath(path).anchor or ".." in pure.parts or "{{" in path:
        raise ValueError(f"{path!r} must be a plain path inside the folder that the run works in")
    return str(pure)


def short_for(key: str) -> Callable[[object], object]:
    """Lets a bare value stand for a table with that one key."""
    return lambda value: value if isinstance(value, Mapping) else {key: value}


StudyPath = Annotated[str, AfterValidator(_path)]
RunPath = Annotated[str, AfterValidator(_run_path)]
Text = Annotated[str, Field(min_length=1)]
