"""Judging a run by how it ended and what it printed, and saying why it failed."""

import re
import shutil
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from obverse import limits
from obverse.errors import SimulatorError
from obverse.simulator.outcome import Failed, Retry
from obverse.simulator.outputs.patterns import Sign
from obverse.simulator.outputs.printout import RunFolder
from obverse.simulator.running.commands import Command
from obverse.simulator.running.process import Exit
from obverse.simulator.settings import SimulatorSpec, about

_LEAST_SPACE = 1 << 16
_NO_SPACE = re.compile(r"No space left on device|Dis[ck] quota exceeded")
_NOT_INSTALLED = re.compile(r"not found|No such file|Permission denied|loading shared libraries")
_SHELL_CANNOT_START = (126, 127)


class Judge:
    def __init__(self, table: SimulatorSpec) -> None:
        self._table = table
        signs = {}
        for key in ("fail_on", "stop_on", "require", "retry_on"):
            with about(key):
                signs[key] = [Sign(spec) for spec in getattr(table, key)]
        self._fail_on, self.stop_on, self._require, self._retry_on = signs.values()
        patterns = (*table.fail_on, *table.stop_on, *table.require, *table.retry_on)
        self.files = {spec.file for spec in patterns if spec.file}
        """The files that are searched."""

    def after_command(
        self, command: Command, ending: Exit, folder: RunFolder, seen: Failed | None = None
    ) -> Failed | Retry | None:
        """What is wrong so far, if anything. Raises SimulatorError if it is this machine.

        `seen` is what the command was stopped for while it ran.
        """
        accepted = not ending.stopped and ending.code in command.exit_codes
        _check_space(folder.path)
        if not accepted and ending.preempted:
            return Retry(f"{command.label} was ended from outside by {ending.signal}")
        for sign in self._retry_on:
            if quote := sign.find(folder):
                return Retry(f"the run printed '{sign.text}' (retry_on)", quote)
        if not accepted:
            _check_machine(command, ending, folder)
        if seen:
            return seen
        for sign in self.stop_on:  # It may have ended before the first look.
            if quote := sign.find(folder):
                return stopped_on(sign, quote)
        if ending.stopped:
            kind = Retry if self._table.retry_on_timeout else Failed
            return kind(f"{command.label} timed out after {self._table.timeout:g} s")
        # A pattern says more about the cause than an exit code does.
        exited = None if accepted else f"{command.label} {describe(ending)}"
        for sign in self._fail_on:
            if quote := sign.find(folder):
                cause = f"printed '{sign.text}' (fail_on)"
                return Failed(f"{exited} and {cause}" if exited else f"the run {cause}", quote)
        return Failed(exited) if exited else None

    def after_all(self, folder: RunFolder) -> Failed | None:
        for sign in self._require:
            if not sign.find(folder):
                return Failed(f"no '{sign.text}' in {sign.where} (require)")
        return None


def stopped_on(sign: Sign, quote: str) -> Failed:
    return Failed(f"the run printed '{sign.text}' (stop_on)", quote)


def describe(ending: Exit) -> str:
    if ending.code < 0:
        return f"was ended by {ending.signal or f'signal {-ending.code}'}"
    code = f"0x{ending.code:X}" if ending.code > 0xFFFF else str(ending.code)
    return f"exited with code {code}" + (f" ({ending.signal})" if ending.signal else "")


def _check_space(folder: Path) -> None:
    """On a full disk even a run that seems to have gone well may have left half a number."""
    usage = shutil.disk_usage(folder.parent)
    if usage.total and usage.free < _LEAST_SPACE:
        raise SimulatorError(f"the disk that holds {folder.parent} is full")


def _check_machine(command: Command, ending: Exit, folder: RunFolder) -> None:
    for line in (line for printout in folder.find("stderr") for line in printout.tail(5)):
        missing = ending.code in _SHELL_CANNOT_START and _NOT_INSTALLED.search(line)
        if missing or _NO_SPACE.search(line):
            raise SimulatorError(f"{command.label} cannot work on this machine: {line}")


def last_words(folder: RunFolder) -> list[str]:
    """The end of stdout and then of stderr, to follow a failure's reason."""
    lines = []
    for name, count in (("stdout", 5), ("stderr", 10)):
        for printout in folder.find(name):
            if tail := printout.tail(count):
                lines += [f"end of {name}:", *(f"  {line}" for line in tail)]
    return lines


def explained(fault: Failed | Retry, words: Iterable[str], whereabouts: str) -> Failed | Retry:
    """A fault with its whole detail. Where the folder is kept is never what gets cut."""
    body = "\n".join(filter(None, [fault.detail[: limits.DETAIL // 5], *words]))
    room = max(limits.DETAIL - len(whereabouts) - 1, 0)
    reason = " ".join(fault.reason.split())[: limits.REASON]
    return replace(fault, reason=reason, detail=f"{body[:room]}\n{whereabouts}".strip())
