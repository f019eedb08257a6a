"""A simulator's commands and their environment, from the study file's words to a process's."""

import errno
import os
import re
import shlex
import shutil
from collections.abc import Container, Mapping, Sequence
from functools import lru_cache
from pathlib import Path

from obverse.errors import SimulatorError
from obverse.parsing import text
from obverse.simulator.inputs.scripts import SCRIPT
from obverse.simulator.inputs.templates import PLACEHOLDER, Samples, Template, Values
from obverse.simulator.settings import CommandSpec, about

_SECRET = re.compile(r"OBVERSE_.*|PGPASSWORD", re.IGNORECASE)
_SHELL_ONLY = re.compile(r"(?:^|\s)(\|\|?|&&?|[0-9&]?>>?|<)|(;|&&)(?:\s|$)|(\n)\s*\S")
_QUOTED = re.compile(r"""\\.|'[^']*'|"(?:\\.|[^"\\])*\"""", re.DOTALL)


def split(command: str, *, windows: bool = os.name == "nt") -> list[str]:
    """The words of a command line. A placeholder is never split, whatever it is filled with."""
    placeholders = [found[0] for found in PLACEHOLDER.finditer(command)]
    line = PLACEHOLDER.sub("\0", command).replace("\\\n", " ").strip()
    if shell := _SHELL_ONLY.search(_QUOTED.sub("_", line)):
        raise ValueError(
            f"{shell[shell.lastindex or 0]!r} needs a shell, and the command runs without one;"
            " use `commands` for several in a row, `stdin` for input, or sh -c '...'"
        )
    lexer = shlex.shlex(line, posix=True)
    lexer.whitespace_split, lexer.commenters = True, ""
    lexer.escape = "" if windows else "\\"
    return [re.sub("\0", lambda _: placeholders.pop(0), word) for word in lexer]


class Environment:
    """The worker's environment without its secrets, and with the study file's `env`."""

    def __init__(self, settings: Mapping[str, str], samples: Samples) -> None:
        self._inherited = {k: v for k, v in os.environ.items() if not _SECRET.fullmatch(k)}
        self.templates = {}
        for name, setting in settings.items():
            with about(f"env.{name}"):
                if _SECRET.fullmatch(name) or "=" in name or "\0" in setting:
                    raise ValueError("cannot be given to a simulator")
                key = name.upper() if os.name == "nt" else name
                self.templates[key] = Template(self.expand(setting), samples)

    def expand(self, setting: str) -> str:
        """Text with each ${NAME} taken from the environment, or left out as a shell would."""
        return re.sub(r"\$\{(\w+)\}", lambda found: self._inherited.get(found[1], ""), setting)

    def fill(self, values: Values) -> dict[str, str]:
        own = {name: template.fill(values) for name, template in self.templates.items()}
        return self._inherited | own


class Command:
    """One command. Its program or script may lie in the run's folder or beside the study file."""

    def __init__(self, spec: CommandSpec, home: Path, samples: Samples) -> None:
        self.stdin, self.exit_codes, self._home = spec.stdin, spec.exit_codes or (0,), home
        self.cwd = spec.cwd or "."
        words = split(spec.command) if isinstance(spec.command, str) else list(spec.command)
        if not words or not words[0]:
            raise ValueError("is empty")
        if re.search(r"[\x00-\x1f]", words[0]) or "\0" in "".join(words):
            raise ValueError("holds a control character; put a Windows path in 'single quotes'")
        if re.match(r"\w+=", words[0]):
            raise ValueError(f"set {words[0]} under [simulator.env], since there is no shell")
        self.words, self.templates = words, [Template(word, samples) for word in words]
        self.label = re.split(r"[/\\]", words[0])[-1]
        """What messages call it."""

    def check(
        self, values: Values, env: Mapping[str, str], inputs: Container[str], *, first: bool
    ) -> None:
        """Refuses a program or a folder that is missing, if no earlier command can make it."""
        if first and self.cwd != "." and self.cwd not in inputs:
            raise ValueError(f"cwd: the run has no folder {self.cwd}; add it to `files`")
        if not self.templates[0].names <= {"study_dir"}:
            return
        program = self.templates[0].fill(values)
        if program in inputs or f"{self.cwd}/{program}" in inputs:
            return
        if first or not os.path.dirname(program) or Path(program).is_absolute():  # noqa: PTH120
            self._program(program, [self._home], env)

    def fill(self, values: Values) -> list[str]:
        return [word.fill(values) for word in self.templates]

    def locate(self, words: Sequence[str], folder: Path, env: Mapping[str, str]) -> list[str]:
        """The filled words, with the full path of the program and of any script."""
        program, *arguments = words
        places = [folder / self.cwd, folder, self._home]
        for index, word in enumerate(arguments):
            if SCRIPT.fullmatch(word):
                place = next((place for place in places if _is_file(place / word)), places[0])
                arguments[index] = word if place == places[0] else str(place / word)
                break
        return [self._program(program, places, env), *arguments]

    def left_behind(self, inputs: Container[str]) -> list[str]:
        """The arguments that name a file beside the study file which the run is not given."""
        plain = [w for w in self.words[1:] if not (SCRIPT.fullmatch(w) or Path(w).is_absolute())]
        paths = [os.path.normpath(f"{self.cwd}/{word}") for word in plain]
        return [path for path in paths if path not in inputs and _is_file(self._home / path)]

    def _program(self, word: str, places: Sequence[Path], env: Mapping[str, str]) -> str:
        word = os.path.expanduser(word)  # noqa: PTH111 - Path's raises on ~typo.
        bare = not os.path.dirname(word)  # noqa: PTH120 - Path would drop the ./
        if bare and (found := _on_path(word, env.get("PATH"))):
            return found
        for path in (place / word for place in places):
            # Windows adds .exe or .bat only to a bare name.
            here = shutil.which(path.name, path=path.parent) if os.name == "nt" else None
            if found := here or shutil.which(str(path)):
                return str(Path(found).absolute())
            if _is_file(path):
                raise SimulatorError(
                    f"{word} is not executable; chmod +x it, or name its interpreter before it"
                )
        where = f"on the PATH or in {self._home}" if bare else f"at {self._home / word}"
        raise SimulatorError(f"the command {word!r} was not found {where}")


@lru_cache(maxsize=64)
def _on_path(name: str, path: str | None) -> str | None:
    found = shutil.which(name, path=path)
    return found and str(Path(found).absolute())


def _is_file(path: Path) -> bool:
    return os.path.isfile(path)  # noqa: PTH113 - Path's raises on an argument too long for a name.


def cannot_start(argv: Sequence[str], error: OSError) -> SimulatorError:
    """The system blames the script when it is the interpreter that it cannot find."""
    cause = error.strerror
    if error.errno in (errno.ENOENT, errno.ENOEXEC) and os.access(argv[0], os.R_OK):
        with Path(argv[0]).open("rb") as file:
            line = file.readline(200)
        if text.evident_encoding(line):
            cause = "it begins with a byte-order mark; save it as UTF-8 without one"
        elif not line.startswith(b"#!"):
            cause = "it is no program for this machine, and has no first line like #!/bin/sh"
        elif line.endswith(b"\r\n"):
            cause = "it has Windows line endings; save it with LF"
        else:
            cause = f"its interpreter is missing: {text.excerpt(line.decode(errors='replace'))}"
    return SimulatorError(f"cannot start {argv[0]}: {cause}")
