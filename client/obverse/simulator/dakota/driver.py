"""Calling analysis drivers as Dakota does: their arguments, environment and files."""

import math
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from obverse.simulator.dakota import results
from obverse.simulator.dakota.order import Order
from obverse.simulator.inputs.templates import Samples, Values
from obverse.simulator.outputs.printout import RunFolder, UnreadableError
from obverse.simulator.outputs.reading import Doubt, Reading
from obverse.simulator.settings import SimulatorSpec
from obverse.spec import Value

_COMPARED = 1 << 16
_APREPRO_HEADERS = {
    "variables": "DAKOTA_VARS",
    "functions": "DAKOTA_FNS",
    "derivative_variables": "DAKOTA_DER_VARS",
    "analysis_components": "DAKOTA_AN_COMPS",
    "eval_id": "DAKOTA_EVAL_ID",
    "metadata": "DAKOTA_METADATA",
}


class Driver:
    """Writes the parameters file, and reads `responses` from the results file.

    Several `drivers` each write a results file of their own, and their values are added up.
    """

    def __init__(
        self, table: SimulatorSpec, order: Order, samples: Samples, responses: Sequence[str]
    ) -> None:
        self._table, self.order, self.responses = table, order, responses
        self._aprepro = table.format == "aprepro"
        for name in (*order.names, *responses):
            if re.search(r"\s", name):
                raise ValueError(f"Dakota's files cannot hold the space in the name {name!r}")
        texts = [value for name in order.texts for value in samples[name] if isinstance(value, str)]
        for word in (*texts, *table.analysis_components):
            if not word or re.search(r'["\r\n]' if self._aprepro else r"[\r\n]", word):
                raise ValueError(f"Dakota's files cannot hold the text {word!r}")
        count, components = len(table.drivers) or 1, table.analysis_components
        if len(components) % count:
            raise ValueError(
                f"{len(components)} analysis_components cannot be shared evenly by {count} drivers"
            )
        self.results_files = _numbered(table.results_file, count)
        self._parameters_files = _numbered(table.parameters_file, count if components else 1)

    def arguments(self, index: int, cwd: str) -> list[str]:
        """The two files of the command at `index`, as seen from the folder that it works in."""
        both = (self._parameters_files, self.results_files)
        names = [files[index] if len(files) > 1 else files[0] for files in both]
        return names if cwd == "." else [os.path.relpath(name, cwd) for name in names]

    def environment(
        self, env: Mapping[str, str], arguments: Sequence[str], folders: Sequence[Path]
    ) -> dict[str, str]:
        """With `folders` first on the PATH, so that a driver can call its neighbours by name."""
        path = [*map(str, dict.fromkeys(folders)), env.get("PATH", os.defpath)]
        own = {"DAKOTA_PARAMETERS_FILE": arguments[0], "DAKOTA_RESULTS_FILE": arguments[1]}
        return {**env, **own, "PATH": os.pathsep.join(path)}

    def write(self, folder: Path, values: Values, trial_id: int) -> None:
        for name in (self._table.parameters_file, self._table.results_file):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        for index, name in enumerate(self._parameters_files):
            lines = (self._line(*entry) for entry in self._entries(values, trial_id, index))
            (folder / name).write_text("".join(lines), self._table.encoding or "utf-8")

    def _entries(self, values: Values, trial_id: int, index: int) -> Iterator[tuple[str, Value]]:
        def header(tag: str, number: int) -> tuple[str, int]:
            return _APREPRO_HEADERS[tag] if self._aprepro else tag, number

        yield header("variables", len(self.order.names))
        for name in self.order.names:
            value = values[name]
            word = str(value).lower() if isinstance(value, bool) else str(value)
            yield name, word if name in self.order.texts else value
        yield header("functions", len(self.responses))
        yield from ((f"ASV_{n}:{name}", 1) for n, name in enumerate(self.responses, 1))
        yield header("derivative_variables", len(self.order.continuous))
        yield from ((f"DVV_{n}:{name}", n) for n, name in enumerate(self.order.continuous, 1))
        share = len(self._table.analysis_components) // len(self._parameters_files)
        components = self._table.analysis_components[index * share :][:share]
        yield header("analysis_components", share)
        yield from ((f"AC_{n}:{self._name(index)}", word) for n, word in enumerate(components, 1))
        yield header("eval_id", trial_id)
        yield header("metadata", 0)

    def _name(self, index: int) -> str:
        if not self._table.drivers:
            return "driver"
        command = self._table.drivers[index].command
        return (command if isinstance(command, str) else " ".join(command)).split()[0]

    def _line(self, tag: str, value: Value) -> str:
        word = f"{value:.15e}" if isinstance(value, float) else str(value)
        if not self._aprepro:
            return f"{'':21}{word:>22} {tag}\n"
        word = f'"{word}"' if isinstance(value, str) else word
        return f"{'':20}{{ {tag:<15} = {word:>22} }}\n"

    def results_so_far(self, folder: Path) -> bytes:
        """The start of the one file that several `commands` share."""
        with suppress(OSError), (folder / self._table.results_file).open("rb") as file:
            return file.read(_COMPARED)
        return b""

    def replaced_by(self, command: str) -> Doubt:
        cause = (
            f"a command replaced the {self._table.results_file} that an earlier one wrote. To add "
            "up their results as Dakota does, list them under `drivers`"
        )
        return Doubt(cause, f"it was {command}")

    def read(self, folder: RunFolder) -> dict[str, Reading]:
        parts = [
            results.read(folder.open(name), self.responses, self._table.numbers)
            for name in self.results_files
        ]
        if len(parts) == 1:
            return parts[0]
        return {name: _sum([part[name] for part in parts]) for name in self.responses}


def _numbered(name: str, count: int) -> list[str]:
    return [f"{name}.{number}" for number in range(1, count + 1)] if count > 1 else [name]


def _sum(readings: Sequence[Reading]) -> Reading:
    sources = [reading.source for reading in readings]
    if not math.isfinite(total := sum(reading.value for reading in readings)):
        raise UnreadableError("the sum over the drivers overflows", *sources)
    return Reading(total, "\nplus ".join(sources))
