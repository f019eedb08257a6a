"""sbatch's options, and the batch script that carries them."""

import os
import re
import shlex
import shutil
import subprocess
from collections.abc import Mapping, Sequence

from obverse.errors import InvalidInputError, StateError

TOKEN = "OBVERSE_TOKEN"

_VARIABLES = {
    "--cpus-per-gpu": "SBATCH_CPUS_PER_GPU",
    "--export": "SBATCH_EXPORT",
    "--job-name": "SBATCH_JOB_NAME",
    "--time": "SBATCH_TIMELIMIT",
}
"""Of the options that we look at, those that sbatch also takes from the environment."""


class Options:
    """Options as the user typed them. Only sbatch knows them all, so it judges most."""

    def __init__(self, words: Sequence[str]) -> None:
        self._options: list[list[str]] = []
        for word in words:
            if f"{TOKEN}=" in word:
                raise InvalidInputError(f"others can read sbatch's options: export {TOKEN} instead")
            if re.search(r"[\r\n]", word):
                raise InvalidInputError("an option of sbatch cannot hold a line break")
            if word.startswith("-"):
                self._options.append([word])
            elif self._options and _may_take_value(self._options[-1]):
                self._options[-1].append(word)
            else:  # sbatch would take it for the script to run.
                raise InvalidInputError(f"{word!r} is neither an option nor an option's value")

    def value(self, *flags: str) -> str | None:
        """What sbatch will use for any of these flags."""
        return self.setting(*flags)[1]

    def setting(self, *flags: str) -> tuple[str, str | None]:
        """The flag or the variable that gives the value, and the value."""
        for first, *rest in reversed(self._options):
            typed, attached = _split(first)
            for flag in flags:
                if typed == flag or (len(typed) > 2 and flag.startswith(typed)):  # --job will do.
                    return flags[0], rest[0] if rest else attached
        for flag in flags:
            if flag in _VARIABLES and (value := os.environ.get(_VARIABLES[flag])):
                return _VARIABLES[flag], value
        return flags[0], None

    def add(self, flag: str, value: object) -> None:
        self._options.append([f"{flag}={value}"])

    def export_token(self) -> None:
        """Has the token reach the jobs by name, if their environment is being cut down."""
        exported = self.value("--export") or "ALL"
        if exported.upper() in ("NONE", "NIL"):
            self.add("--export", TOKEN)
        elif not {"ALL", TOKEN} & set(exported.upper().split(",")):
            self.add("--export", f"{exported},{TOKEN}")

    def directives(self) -> list[str]:
        return [f"#SBATCH {' '.join(map(_quote, option))}" for option in self._options]

    def submit(self, script: str, environment: Mapping[str, str]) -> int:
        """Runs sbatch, which speaks to the user itself, and returns its exit code."""
        # SBATCH_* variables outrank a script's directives, and the command line outranks both.
        words = [word for option in self._options for word in option]
        done = subprocess.run([program(), *words], input=os.fsencode(script), env=environment)
        return done.returncode


def program() -> str:
    if path := shutil.which("sbatch"):
        return path
    raise StateError("sbatch was not found: run this on a Slurm login node, or give --print")


def _split(word: str) -> tuple[str, str]:
    """The flag and the value of `--time=5` or `-t5`."""
    if word.startswith("--"):
        flag, _, value = word.partition("=")
        return flag, value
    return word[:2], word[2:]


def _may_take_value(option: Sequence[str]) -> bool:
    return len(option) == 1 and "=" not in option[0]


def _quote(word: str) -> str:
    """Unlike a shell, sbatch obeys a backslash within single quotes too."""
    return word if shlex.quote(word) == word else '"' + re.sub(r'(["\\])', r"\\\1", word) + '"'
