"""A study's definition as a caller gives it: a study file's path, its keys, or a StudySpec."""

import os
import shlex
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from obverse.errors import ConflictError, InvalidInputError
from obverse.spec import StudySpec
from obverse.spec.study_file import read_study_file

Source = StudySpec | Mapping[str, Any] | str | os.PathLike[str]


@contextmanager
def reading(source: Source) -> Iterator[tuple[StudySpec, object]]:
    """The definition and the `[simulator]` table. A server's refusal inside names the file."""
    if isinstance(source, Mapping):
        keys = dict(source)
        simulator = keys.pop("simulator", None)
        yield StudySpec.parse(keys), simulator
    elif not isinstance(source, str | os.PathLike):
        yield StudySpec.parse(source), None
    else:
        file, path = read_study_file(source), os.fspath(source)
        try:
            yield file.spec, file.simulator
        except InvalidInputError as error:
            raise InvalidInputError(f"{path}: {error}") from None
        except ConflictError as error:
            raise ConflictError(str(error).replace("STUDY.toml", shlex.quote(path))) from None
