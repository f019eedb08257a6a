"""All the outputs of a design: those read from files, from a Dakota driver, and computed."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from obverse import limits
from obverse.residuals import Residuals
from obverse.simulator.dakota.driver import Driver
from obverse.simulator.dakota.order import Order
from obverse.simulator.inputs.templates import Template, Values
from obverse.simulator.inputs.values import Vocabulary
from obverse.simulator.outputs import squares
from obverse.simulator.outputs.computed import Computed, as_written, in_case
from obverse.simulator.outputs.keys import OutputSpec
from obverse.simulator.outputs.printout import RunFolder, UnreadableError
from obverse.simulator.outputs.readers import Reader
from obverse.simulator.outputs.reading import Reading
from obverse.simulator.settings import SimulatorSpec, about
from obverse.spec import StudySpec

if TYPE_CHECKING:
    from obverse.simulator.outputs.curves import CurveReader

Readings = dict[str, Reading | UnreadableError]


class Outputs:
    """An output that is not listed is `name = number` on stdout, or a Dakota response.

    `written` are the keys of `[variables]`. With `earlier` outputs, `spec` is a revision.
    """

    def __init__(
        self,
        table: SimulatorSpec,
        spec: StudySpec,
        vocabulary: Vocabulary,
        home: Path,
        written: Sequence[str],
        earlier: "Outputs | None" = None,
    ) -> None:
        self._table, self._spec, self._home = table, spec, home
        self._computed = computed = Computed(as_written(table), spec)
        self.inputs = computed.inputs
        """The variables and other values that expressions and measured files' names use."""
        self.driver: Driver | None = None
        if table.is_dakota:
            self.driver = earlier.driver if earlier else self._driver(vocabulary, written)
        responses = self.driver.responses if self.driver else ()
        self._readers: dict[str, dict[str, Reader | CurveReader]] = {}
        for case, values in vocabulary.cases.items():
            before = earlier._readers[case] if earlier else {}
            self._readers[case] = {
                name: before.get(name) or self._reader(name, case, values)
                for name in computed.read_in(case)
                if name not in responses
            }
        read = [in_case(case, n) for case, r in self._readers.items() for n in (*responses, *r)]
        self.read_names = read
        self.names = list(dict.fromkeys([*spec.output_names, *read, *computed.expressions]))
        """Those that are recorded."""
        if len(self.names) > limits.OUTPUTS:
            count = len(self.names)
            raise ValueError(f"outputs: {count:,} are over the limit of {limits.OUTPUTS:,}")
        self.files = set(self.driver.results_files if self.driver else ())
        """The files of a run that are read."""
        self._curves: dict[str, CurveReader] = {}
        for case, readers in self._readers.items():
            for name, reader in readers.items():
                if not isinstance(reader, Reader):
                    self._curves[in_case(case, name)] = reader
                self.files |= reader.files if not isinstance(reader, Reader) else {reader.file}
        self.measured = sorted({path for curve in self._curves.values() for path in curve.measured})
        self._check_least_squares()

    def _driver(self, vocabulary: Vocabulary, written: Sequence[str]) -> Driver:
        table, responses = self._table, self._table.responses
        if responses is None:
            wanted = (name for case in vocabulary.cases for name in self._computed.read_in(case))
            responses = tuple(name for name in dict.fromkeys(wanted) if name not in table.outputs)
        with about("responses"):
            for name in responses:
                if name in table.outputs or responses.count(name) > 1:
                    raise ValueError(f"{name!r} is listed twice, here or under outputs")
        with about("format"):
            order = Order(self._spec, vocabulary, written)
            return Driver(table, order, vocabulary.samples, responses)

    def _reader(self, name: str, case: str, values: Values) -> "Reader | CurveReader":
        table = self._table
        output = table.outputs.get(name) or OutputSpec.model_validate({})
        with about(f"outputs.{name}"):
            if not output.is_curve:
                return Reader(name, output, table.numbers, self._computed.bare_names)
            from obverse.simulator.outputs.curves import CurveReader

            output = self._filled(output, {"case": case, **values} if case else {})
            return CurveReader(name, output, table.numbers, self._home, table.encoding, case)

    def _filled(self, output: OutputSpec, values: Values) -> OutputSpec:
        """Each case may have a measured file of its own, or a column of its own in one."""
        if output.curves:
            curves = tuple(self._filled(curve, values) for curve in output.curves)
            return output.model_copy(update={"curves": curves})
        assert output.measured is not None
        samples = {"study_dir": [str(self._home)]} | {name: [v] for name, v in values.items()}
        filled = {}
        for key, text in output.measured.model_dump(include={"file", "csv", "against"}).items():
            with about(f"measured.{key}"):
                template = Template(text or "", samples)
                filled[key] = template.fill({"study_dir": str(self._home), **values}) or None
            self.inputs |= template.names
        return output.model_copy(update={"measured": output.measured.model_copy(update=filled)})

    def _check_least_squares(self) -> None:
        counts = {name: curve.count for name, curve in self._curves.items()}
        for name, expression in self._computed.expressions.items():
            if squares.is_sum_of_squares(expression, counts.__contains__):
                counts[name] = sum(counts.get(s, 0) for s in expression.steps if isinstance(s, str))
        for name in self._spec.least_squares:
            if name not in counts:
                raise ValueError(
                    f"outputs.{name}: a least_squares objective needs residuals. Give a curve, as "
                    'in { file = "out.csv", csv = "v", against = "time", measured = "bench.csv" }, '
                    'or a sum of curves and squares, as in { expr = "(f1 - 50)**2 + (f2 - 80)**2" }'
                )
        if (total := sum(counts[name] for name in self._spec.least_squares)) > limits.RESIDUALS:
            raise ValueError(
                f"outputs: {total:,} residuals are over the limit of {limits.RESIDUALS:,}; "
                "thin out the measurements"
            )
        self._sums = counts.keys() if self._spec.least_squares else set()

    def read(self, folder: RunFolder, case: str) -> Readings:
        """Each output that one case's run wrote, or what is wrong with it."""
        readings: Readings = {}
        if self.driver and self.driver.responses:
            try:
                readings |= self.driver.read(folder)
            except UnreadableError as error:
                readings |= dict.fromkeys(self.driver.responses, error)
        for name, reader in self._readers[case].items():
            try:
                if not isinstance(reader, Reader):
                    readings[name] = reader.read(folder)
                else:
                    readings[name] = reader.read(folder.open(reader.file))
            except UnreadableError as error:
                readings[name] = error
        return readings

    def compute(self, read: Readings, point: Values) -> Readings:
        """What all cases have `read`, and then each `expr`. Every cause is ahead of its effects."""
        readings = dict(read)
        numbers = {name: float(point[name]) for name in self.inputs.intersection(point)}
        numbers |= {name: r.value for name, r in read.items() if isinstance(r, Reading)}

        def known(name: str) -> tuple[float, Residuals | None]:
            return numbers[name], getattr(readings.get(name), "residuals", None)

        for name, expression in self._computed.expressions.items():
            try:
                numbers[name] = expression.evaluate(numbers)
                reading = Reading(numbers[name], self._computed.source(name))
                if name in self._sums:
                    reading = replace(reading, residuals=squares.residuals_of(expression, known))
                    if reading.residuals is None and name in self._spec.least_squares:
                        raise ValueError(f"{expression.source} has a negative weight")
                readings[name] = reading
            except KeyError as error:
                readings[name] = UnreadableError(f"needs {error.args[0]}")
            except ValueError as error:
                operands = (f"{n} = {numbers[n]!r}" for n in expression.names if n in numbers)
                readings[name] = UnreadableError(str(error), ", ".join(operands))
        return readings
