"""A first study file, from what the user already has: templates, a command and its printout."""

import os
import re
import shlex
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Self

from obverse.errors import InvalidInputError
from obverse.parsing import numerals, text
from obverse.simulator.inputs.templates import PLACEHOLDER
from obverse.simulator.inputs.values import BUILT_IN
from obverse.spec import toml_text
from obverse.spec.problems import BLANK

_LARGEST_TEMPLATE, _MOST_FILES = 10 << 20, 200
_SAMPLE_BYTES, _MOST_OUTPUTS = 1 << 20, 20
_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*+(?!\s*+\()")
_CONSTANTS = {"pi", "and", "or", "not", "if", "else"}
_ASSIGNMENT = re.compile(r"(?<![\w./-])([^\W\d][\w.]*+(?:\([\w,]*+\))?+)[ \t]*+=(?!=)")
_SPICE = "ngspice -b {file}"
_COMMANDS = {
    **dict.fromkeys((".cir", ".sp", ".spice"), _SPICE),
    ".inp": "ccx -i {stem}",
    ".m": "octave-cli {file}",
    ".py": "python3 {file}",
    ".sh": "sh {file}",
}


@dataclass(frozen=True)
class Starter:
    name: str
    templates: list[str]
    """As the study file names them."""
    command: str | None
    variables: list[str]
    outputs: dict[str, float]
    """With their values in the sample."""

    @classmethod
    def of(
        cls, study: Path, given: Sequence[Path], command: str | None, sample: Path | None
    ) -> Self:
        home = study.absolute().parent
        sources = {path: _read(path) for path in given} or dict(_templates_in(home))
        for path, source in sources.items():
            if not _placeholders(source):
                raise InvalidInputError(
                    f"{path} has no placeholder; write {{{{name}}}} in place of each value to vary"
                )
        names = [
            name for source in (*sources.values(), command or "") for name in _placeholders(source)
        ]
        variables = [name for name in dict.fromkeys(names) if name not in BUILT_IN]
        outputs = _assignments(sample) if sample else {}
        return cls(
            (next(iter(sources)).stem if sources else home.name).strip() or "study",
            [Path(os.path.relpath(path, home)).as_posix() for path in sources],
            command,
            variables,
            {name: value for name, value in outputs.items() if name not in variables},
        )

    def text(self) -> str:
        bounds = {"min": BLANK, "max": BLANK}
        lines = [
            f'# Fill in each "{BLANK}". Then try `obverse check`, and then `obverse run`.',
            "",
            toml_text.line("name", self.name),
            "budget = 100  # The most simulations to spend. `obverse extend` can add more.",
            "",
            "[variables]  # Each {{name}} in a template or the command gets its value.",
            '# A range may have start = 2, step = 0.5, type = "int", scale = "log", unit = "mm".',
            '# Instead of a range: { choices = ["steel", "zinc"] }, or a fixed value such as 2000.',
            *(toml_text.line(name, bounds) for name in self.variables or ["x"]),
            "",
            '[objectives]  # An output, and "minimize" or "maximize", as in mass = "minimize".',
            self._objective(),
            "",
            "[constraints]  # Limits on outputs, if there are any: min, max or equals.",
            *self._constraints(),
            "",
            "[simulator]  # It runs in a new folder for each design.",
            self._command(),
            *([toml_text.line("templates", self.templates)] if self.templates else []),
            '# files = ["mesh.inp"]  # Other inputs, which are copied as they are.',
            '# timeout = "10m"',
            "",
            "# An output is read where the simulator prints `name = number`. For any other way:",
            "# [simulator.outputs]",
            '# stress = { file = "job.log", after = "Peak stress" }',
            '# margin = { expr = "250 / stress - 1" }',
        ]
        return "\n".join(lines) + "\n"

    def _objective(self) -> str:
        if len(self.outputs) == 1:
            return toml_text.line(next(iter(self.outputs)), BLANK)
        among = f"  # The sample has {', '.join(self.outputs)}." if self.outputs else ""
        return toml_text.line(BLANK, BLANK) + among

    def _constraints(self) -> list[str]:
        limits = self.outputs if len(self.outputs) > 1 else {"stress": 250}
        note = "  # Its value in the sample." * (limits is self.outputs)
        return [f"# {toml_text.line(name, {'max': value})}{note}" for name, value in limits.items()]

    def _command(self) -> str:
        if self.command:
            return toml_text.line("command", self.command)
        for path in map(Path, self.templates):
            if usual := _COMMANDS.get(path.suffix.lower()):
                guess = usual.format(file=shlex.quote(path.name), stem=shlex.quote(path.stem))
                return f"{toml_text.line('command', guess)}  # A guess, from the template's name."
        return toml_text.line("command", BLANK)


def _read(path: Path) -> str:
    return text.decode(path.read_bytes(), "replace")


def _templates_in(folder: Path) -> Iterator[tuple[Path, str]]:
    """Other study files, notes and hidden files have placeholders too, and are no templates."""
    for path in islice(sorted(folder.iterdir()), _MOST_FILES):
        if path.is_file() and path.name[0] != "." and path.suffix not in (".toml", ".md", ".html"):
            with suppress(OSError):
                source = _read(path) if path.stat().st_size <= _LARGEST_TEMPLATE else ""
                if "\0" not in source and _placeholders(source):
                    yield path, source


def _placeholders(source: str) -> list[str]:
    bodies = (found["body"] for found in PLACEHOLDER.finditer(source) if found["body"])
    return [name for body in bodies for name in _names(body.partition(":")[0].strip())]


def _names(body: str) -> Iterable[str]:
    if re.fullmatch(r"[^\W\d][\w.]*+", body):
        return [body]
    return (name for name in _NAME.findall(body) if name not in _CONSTANTS)


def _assignments(sample: Path) -> dict[str, float]:
    """The last few, since results come last. In `a = 1 at = 2`, the second is no output."""
    found: dict[str, float] = {}
    with text.open_text(sample, last=_SAMPLE_BYTES) as lines:
        for line in lines:
            for place, match in enumerate(_ASSIGNMENT.finditer(line)):
                with suppress(ValueError):
                    if not (place and match[1].lower() in ("at", "from", "to", "targ", "trig")):
                        value = numerals.column(line[match.end() :], 1)
                        found.pop(match[1], None)
                        found[match[1]] = value
    return dict(list(found.items())[-_MOST_OUTPUTS:])
