"""The files through which Dakota talks to an analysis driver."""

import re
from collections.abc import Iterator, Mapping, Sequence
from enum import IntEnum
from pathlib import Path

from obverse.parsing import numerals
from obverse.simulator.inputs.templates import Values, extremes
from obverse.simulator.outputs.printout import Line, Printout, RunFolder, UnreadableError
from obverse.simulator.outputs.readers import Reading
from obverse.simulator.settings import SimulatorSpec
from obverse.spec import Value, Variable

_APREPRO_HEADERS = {
    "variables": "DAKOTA_VARS",
    "functions": "DAKOTA_FNS",
    "derivative_variables": "DAKOTA_DER_VARS",
    "analysis_components": "DAKOTA_AN_COMPS",
    "eval_id": "DAKOTA_EVAL_ID",
    "metadata": "DAKOTA_METADATA",
}
_LABEL = re.compile(rf"(?!{numerals.NOT_FINITE}(?:\(.*)?$)[^\W\d]")


class _Kind(IntEnum):
    """Dakota's kinds of variable, in the order that it writes them."""

    CONTINUOUS = 0
    INTEGER = 1
    STRING = 2
    DISCRETE_REAL = 3


def _kind(variable: Variable) -> _Kind:
    types = {type(value) for value in extremes(variable)}
    if types == {float}:
        return _Kind.DISCRETE_REAL if variable.levels else _Kind.CONTINUOUS
    return _Kind.INTEGER if types == {int} else _Kind.STRING


class Driver:
    """Writes the parameters file, and reads `responses` from the results file."""

    def __init__(
        self, table: SimulatorSpec, variables: Mapping[str, Variable], responses: Sequence[str]
    ) -> None:
        self._table, self.responses = table, responses
        kinds = {name: _kind(variable) for name, variable in variables.items()}
        self._kinds = dict(sorted(kinds.items(), key=lambda item: item[1]))
        self._aprepro = table.format == "aprepro"
        for name in (*variables, *responses):
            if re.search(r"\s", name):
                raise ValueError(f"Dakota's files cannot hold the space in the name {name!r}")
        choices = [c for v in variables.values() for c in v.choices or () if isinstance(c, str)]
        for word in (*choices, *table.analysis_components):
            if not word or re.search(r'["\r\n]' if self._aprepro else r"[\r\n]", word):
                raise ValueError(f"Dakota's files cannot hold the text {word!r}")

    def write(self, folder: Path, values: Values, trial_id: int) -> None:
        lines = (self._line(tag, value) for tag, value in self._entries(values, trial_id))
        for name in (self._table.parameters_file, self._table.results_file):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        path = folder / self._table.parameters_file
        path.write_text("".join(lines), self._table.encoding or "utf-8")

    def _entries(self, values: Values, trial_id: int) -> Iterator[tuple[str, Value]]:
        def header(tag: str, number: int) -> tuple[str, int]:
            return _APREPRO_HEADERS[tag] if self._aprepro else tag, number

        yield header("variables", len(self._kinds))
        for name, kind in self._kinds.items():
            value = values[name]
            word = str(value).lower() if isinstance(value, bool) else str(value)
            yield name, word if kind is _Kind.STRING else value
        yield header("functions", len(self.responses))
        yield from ((f"ASV_{n}:{name}", 1) for n, name in enumerate(self.responses, 1))
        continuous = [name for name, kind in self._kinds.items() if kind is _Kind.CONTINUOUS]
        yield header("derivative_variables", len(continuous))
        yield from ((f"DVV_{n}:{name}", n) for n, name in enumerate(continuous, 1))
        components = self._table.analysis_components
        yield header("analysis_components", len(components))
        yield from ((f"AC_{n}:driver", word) for n, word in enumerate(components, 1))
        yield header("eval_id", trial_id)
        yield header("metadata", 0)

    def _line(self, tag: str, value: Value) -> str:
        word = f"{value:.15e}" if isinstance(value, float) else str(value)
        if not self._aprepro:
            return f"{'':21}{word:>22} {tag}\n"
        word = f'"{word}"' if isinstance(value, str) else word
        return f"{'':20}{{ {tag:<15} = {word:>22} }}\n"

    def read(self, folder: RunFolder) -> dict[str, Reading]:
        printout = folder.open(self._table.results_file)
        readings, labels = self._results(printout)
        if len(readings) != len(self.responses):
            count = len(readings) if len(readings) < len(self.responses) else "more"
            cause = f"{printout.name} should hold {len(self.responses)} values, and holds {count}"
            raise UnreadableError(cause, f"expected: {', '.join(self.responses)}"[:500])
        # Dakota goes by position, but a study file may well list its outputs in another order.
        if sorted(labels.values()) == sorted(self.responses):
            return {label: readings[position] for position, label in labels.items()}
        folded = {name.casefold() for name in self.responses}
        for position, label in labels.items():
            if label.casefold() in folded - {self.responses[position].casefold()}:
                cause = f"{printout.name} has {label} in the place of {self.responses[position]}"
                raise UnreadableError(cause, "state the driver's order with `responses`")
        return dict(zip(self.responses, readings, strict=True))

    def _results(self, printout: Printout) -> tuple[list[Reading], dict[int, str]]:
        """The values, and their labels by position. Reading stops at one value too many."""
        readings: list[Reading] = []
        labels: dict[int, str] = {}
        line = Line(1, "")
        try:
            for line in printout.lines():
                for word in numerals.columns(line.text, self._table.numbers):
                    last = len(readings) - 1
                    if not readings and word.lower().startswith("fail"):
                        raise UnreadableError("the driver reported a failure", printout.quote(line))
                    if (
                        readings
                        and last not in labels
                        and (word in self.responses or _LABEL.match(word))
                    ):
                        labels[last] = word
                        continue
                    value = numerals.parse(word, self._table.numbers)
                    readings.append(Reading(value, printout.quote(line)))
                    if len(readings) > len(self.responses):
                        return readings, labels
        except ValueError as error:
            raise UnreadableError(f"{printout.name}: {error}", printout.quote(line)) from None
        return readings, labels
