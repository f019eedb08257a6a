"""The `[simulator]` table of a study file."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import PurePosixPath, PureWindowsPath
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, model_validator

from obverse import limits
from obverse.parsing import text
from obverse.parsing.numerals import Style
from obverse.spec.validation import Duration, Flag, Model, Name, Whole


@contextmanager
def about(key: str) -> Iterator[None]:
    """Names the key in any ValueError raised inside."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from None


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


def _command(command: object) -> str | tuple[str, ...]:
    if isinstance(command, list | tuple) and all(type(w) in (str, int, float) for w in command):
        return tuple(map(str, command))
    if isinstance(command, str):
        return command
    raise ValueError("must be text or a list of words; for several in a row, use `commands`")


def _listed(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


def _short_for(key: str) -> Callable[[object], object]:
    return lambda value: value if isinstance(value, Mapping) else {key: value}


def _setting(value: object) -> str:
    if type(value) not in (str, int, float):
        raise ValueError(f"must be text or a number, not {value!r:.60}")
    return str(value)


StudyPath = Annotated[str, AfterValidator(_path)]
RunPath = Annotated[str, AfterValidator(_run_path)]
Words = Annotated[str | tuple[str, ...], PlainValidator(_command)]
Text = Annotated[str, Field(min_length=1)]
Position = Annotated[Whole, Field(ge=1)]
Count = Annotated[Whole, Field(ge=0)]
ExitCodes = Annotated[tuple[Whole, ...], Field(min_length=1), BeforeValidator(_listed)]
Reduction = Literal["min", "max", "min_abs", "max_abs", "sum", "mean", "rms", "first", "last"]


class FileSpec(Model):
    """A file, folder or wildcard beside the study file, and its name in the run's folder."""

    source: StudyPath = Field(alias="from")
    to: RunPath | None = None


class CommandSpec(Model):
    """One of several commands. What it leaves out is taken from `[simulator]`."""

    command: Words
    stdin: RunPath | None = None
    exit_codes: ExitCodes | None = None


class PatternSpec(Model):
    pattern: Text
    file: RunPath | None = None
    """Stdout and stderr if absent."""


_FORMS = {
    "expr": set(),
    "json": {"file", "match", "reduce"},
    "csv": {"file", "match", "reduce", "numbers"},
    "regex": {"file", "match", "reduce", "numbers"},
    "after": {"file", "match", "reduce", "numbers", "line", "column", "chars"},
    "line": {"file", "reduce", "numbers", "column", "chars"},
    "name": {"file", "match", "reduce", "numbers"},
}
"""Each way to find an output, and the keys that go with it."""


class OutputSpec(Model):
    file: RunPath = "stdout"
    after: Text | None = None
    line: Whole | None = None
    column: Position | None = None
    chars: tuple[Position, Position] | None = None
    regex: Text | None = None
    json_path: Text | None = Field(None, alias="json")
    csv: Text | None = None
    expr: Text | None = None
    match: Literal["first", "last"] = "last"
    reduce: Reduction | None = None
    numbers: Style | None = None

    @property
    def _given(self) -> set[str]:
        return {key.removesuffix("_path") for key in self.model_fields_set}

    @property
    def form(self) -> str:
        return next((form for form in _FORMS if form in self._given), "name")

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in sorted(self._given - _FORMS[self.form] - {self.form}):
            if self.form == "name":
                raise ValueError(f"{key} needs `after` or `line` to say which line")
            raise ValueError(f"{key} does not go with {self.form}")
        if self.chars and self.column:
            raise ValueError("give column or chars, not both")
        if self.chars and self.chars[0] > self.chars[1]:
            raise ValueError("chars are the first and the last position, in that order")
        if self.form == "after" and (self.line or 0) < 0:
            raise ValueError("line counts down from `after`, so it cannot be negative")
        if self.form == "line" and self.line == 0:
            raise ValueError("without `after`, line counts from 1, or back from -1")
        if self.form in ("csv", "regex", "name") and {"match", "reduce"} <= self._given:
            raise ValueError("reduce takes every match, so match does not go with it")
        return self


Files = Annotated[
    tuple[Annotated[FileSpec, BeforeValidator(_short_for("from"))], ...], BeforeValidator(_listed)
]
Patterns = Annotated[
    tuple[Annotated[PatternSpec, BeforeValidator(_short_for("pattern"))], ...],
    BeforeValidator(_listed),
]
_DAKOTA_KEYS = {"parameters_file", "results_file", "responses", "analysis_components"}


class SimulatorSpec(Model):
    command: Words | None = None
    commands: tuple[Annotated[CommandSpec, BeforeValidator(_short_for("command"))], ...] = ()
    stdin: RunPath | None = None
    env: dict[Name, Annotated[str, PlainValidator(_setting)]] = Field(default_factory=dict)
    templates: Files = ()
    files: Files = ()
    encoding: Annotated[str, AfterValidator(text.known_encoding)] | None = None

    timeout: Duration | None = None
    exit_codes: ExitCodes = (0,)
    fail_on: Patterns = ()
    require: Patterns = ()
    retry_on: Patterns = ()
    retry_on_timeout: Flag = False

    outputs: dict[Name, OutputSpec] = Field(default_factory=dict, max_length=limits.OUTPUTS)
    numbers: Style = "plain"

    format: Literal["dakota", "aprepro"] | None = None
    parameters_file: RunPath = "params.in"
    results_file: RunPath = "results.out"
    responses: tuple[Name, ...] | None = None
    analysis_components: tuple[Text, ...] = ()

    work_dir: StudyPath | None = None
    keep_failed: Count = 20
    keep_completed: Count = 0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.command is None) == (not self.commands):
            raise ValueError("needs either `command` or, for several in a row, `commands`")
        if self.format is None and (keys := sorted(_DAKOTA_KEYS & self.model_fields_set)):
            raise ValueError(f'{keys[0]} needs format = "dakota" or "aprepro"')
        return self

    @property
    def steps(self) -> dict[str, CommandSpec]:
        """The commands by their key in the table, with nothing left out."""
        shared: dict[str, Any] = {"stdin": self.stdin, "exit_codes": self.exit_codes}
        if self.command is not None:
            return {"command": CommandSpec(command=self.command, **shared)}
        return {
            f"commands.{index}": CommandSpec(
                **shared | step.model_dump(exclude_none=True, include={"stdin", "exit_codes"}),
                command=step.command,
            )
            for index, step in enumerate(self.commands)
        }
