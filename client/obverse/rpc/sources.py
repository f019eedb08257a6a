"""A study's definition as a caller gives it: a study file's path, its keys, or a StudySpec."""

import os
import shlex
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from obverse.errors import InvalidInputError, ObverseError
from obverse.spec import StudySpec
from obverse.spec.study_file import read_study_file

Source = StudySpec | Mapping[str, Any] | str | os.PathLike[str]


@contextmanager
def reading(source: Source) -> Iterator[tuple[StudySpec, object, Path | None]]:
    """The definition, the `[simulator]` table and the file's folder. An error inside names it."""
    if isinstance(source, Mapping):
        keys = dict(source)
        simulator = keys.pop("simulator", None)
        yield StudySpec.parse(keys), simulator, None
    elif not isinstance(source, str | os.PathLike):
        yield StudySpec.parse(source), None, None
    else:
        file = read_study_file(source)
        try:
            with naming(source):
                yield file.spec, file.simulator, file.path.parent.resolve()
        except InvalidInputError as error:
            raise InvalidInputError(f"{os.fspath(source)}: {error}") from None


@contextmanager
def naming(path: str | os.PathLike[str]) -> Iterator[None]:
    """Puts the study file's path into any command that a server's refusal advises."""
    try:
        yield
    except ObverseError as error:
        error.args = (str(error).replace("STUDY.toml", shlex.quote(os.fspath(path))),)
        raise
