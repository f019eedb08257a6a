"""The `[simulator]` table of a study file."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, model_validator

from obverse import limits
from obverse.errors import InvalidInputError
from obverse.parsing import text
from obverse.parsing.numerals import Style
from obverse.simulator.key_types import RunPath, StudyPath, Text, short_for
from obverse.simulator.outputs.keys import OutputSpec as OutputSpec
from obverse.simulator.outputs.keys import Reduction as Reduction
from obverse.spec.problems import BLANK
from obverse.spec.validation import Duration, Flag, Model, Name, Whole
from obverse.spec.variables import CheckedValue


@contextmanager
def about(key: str) -> Iterator[None]:
    """Names the key in any ValueError raised inside."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from None


@contextmanager
def refusing(source: str = "") -> Iterator[None]:
    """Turns a ValueError about a key of the table into an error for the user."""
    try:
        yield
    except ValueError as error:
        raise InvalidInputError(f"{source and source + ': '}simulator.{error}") from None


def _command(command: object) -> str | tuple[str, ...]:
    if isinstance(command, list | tuple) and all(type(w) in (str, int, float) for w in command):
        return tuple(map(str, command))
    if isinstance(command, str) and command != BLANK:
        return command
    raise ValueError("must be text or a list of words; for several in a row, use `commands`")


def _listed(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


def _setting(value: object) -> str:
    if type(value) not in (str, int, float):
        raise ValueError(f"must be text or a number, not {value!r:.60}")
    return str(value)


def checked_cases(cases: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
    """A case's name is that of a folder, on any file system, and the start of outputs' names."""
    folders: dict[str, str] = {}
    names = {name: case for case, values in cases.items() for name in values}
    for case, values in cases.items():
        if not re.fullmatch(r"\w[\w-]{0,59}", case):
            raise ValueError(f"{case!r}: name a case with up to 60 letters, digits, _ and -")
        if (other := folders.setdefault(case.casefold(), case)) != case:
            raise ValueError(f"{other} and {case} differ only in capitals; rename one")
        for name in sorted(names.keys() - values.keys()):
            raise ValueError(f"{case} gives no {name}, and {names[name]} does; give it in each")
    return cases


Words = Annotated[str | tuple[str, ...], PlainValidator(_command)]
Count = Annotated[Whole, Field(ge=0)]
ExitCodes = Annotated[tuple[Whole, ...], Field(min_length=1), BeforeValidator(_listed)]


class FileSpec(Model):
    """A file, folder or wildcard beside the study file, and its name in the run's folder."""

    source: StudyPath = Field(alias="from")
    to: RunPath | None = None


class CommandSpec(Model):
    """One of several commands. What it leaves out is taken from `[simulator]`."""

    command: Words
    stdin: RunPath | None = None
    exit_codes: ExitCodes | None = None
    cwd: RunPath | None = None


class PatternSpec(Model):
    pattern: Text
    file: RunPath | None = None
    """Stdout and stderr if absent."""


Commands = tuple[Annotated[CommandSpec, BeforeValidator(short_for("command"))], ...]
Files = Annotated[
    tuple[Annotated[FileSpec, BeforeValidator(short_for("from"))], ...], BeforeValidator(_listed)
]
Patterns = Annotated[
    tuple[Annotated[PatternSpec, BeforeValidator(short_for("pattern"))], ...],
    BeforeValidator(_listed),
]
Cases = Annotated[dict[str, dict[Name, CheckedValue]], AfterValidator(checked_cases)]
_DAKOTA_KEYS = {"parameters_file", "results_file", "responses", "analysis_components"}


class SimulatorSpec(Model):
    command: Words | None = None
    commands: Commands = ()
    drivers: Annotated[Commands, BeforeValidator(_listed)] = ()
    stdin: RunPath | None = None
    cwd: RunPath = "."
    env: dict[Name, Annotated[str, PlainValidator(_setting)]] = Field(default_factory=dict)
    templates: Files = ()
    files: Files = ()
    encoding: Annotated[str, AfterValidator(text.known_encoding)] | None = None
    cases: Cases = Field(default_factory=dict)

    timeout: Duration | None = None
    exit_codes: ExitCodes = (0,)
    fail_on: Patterns = ()
    stop_on: Patterns = ()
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
    keep_best: Count = 10
    keep_failed: Count = 20
    keep_completed: Count = 0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.drivers and (self.commands or self.command is not None):
            raise ValueError("`drivers` does not go with `command` or `commands`")
        if not self.drivers and (self.command is None) == (not self.commands):
            raise ValueError("needs either `command` or, for several in a row, `commands`")
        if not self.is_dakota and (keys := sorted(_DAKOTA_KEYS & self.model_fields_set)):
            raise ValueError(f'{keys[0]} needs format = "dakota" or "aprepro"')
        return self

    @property
    def is_dakota(self) -> bool:
        return bool(self.format or self.drivers)

    @property
    def steps(self) -> dict[str, CommandSpec]:
        """The commands by their key in the table, with nothing left out."""
        shared = {key: getattr(self, key) for key in ("stdin", "exit_codes", "cwd")}
        if self.command is not None:
            return {"command": CommandSpec(command=self.command, **shared)}
        key = "drivers" if self.drivers else "commands"
        return {
            f"{key}.{index}": step.model_copy(
                update={name: getattr(step, name) or usual for name, usual in shared.items()}
            )
            for index, step in enumerate(self.drivers or self.commands)
        }
