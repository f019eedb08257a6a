"""All the outputs of a run: those read from files, from a Dakota driver, and computed."""

from graphlib import CycleError, TopologicalSorter

from obverse import limits
from obverse.parsing.expressions import Expression
from obverse.simulator.dakota import Driver
from obverse.simulator.inputs.templates import Values
from obverse.simulator.outputs.printout import RunFolder, UnreadableError
from obverse.simulator.outputs.readers import Reader, Reading
from obverse.simulator.settings import OutputSpec, SimulatorSpec, about
from obverse.spec import StudySpec

Readings = dict[str, Reading | UnreadableError]


class Outputs:
    """An output that is not listed is `name = number` on stdout, or a Dakota response."""

    def __init__(self, table: SimulatorSpec, spec: StudySpec) -> None:
        wanted = [*spec.output_names, *table.outputs, *(table.responses or ())]
        self._expressions = _expressions(table, spec, {*wanted, *spec.variables})
        used = [name for expression in self._expressions.values() for name in expression.names]
        self.variables = {name for name in used if name in spec.variables}
        """The variables that expressions use."""
        for name in wanted:
            if name in spec.variables:
                raise ValueError(f"outputs: {name!r} names both a variable and an output")
        self.names = [name for name in dict.fromkeys(wanted + used) if name not in spec.variables]
        if len(self.names) > limits.OUTPUTS:
            raise ValueError(
                f"outputs: {len(self.names):,} are over the limit of {limits.OUTPUTS:,}"
            )
        unlisted = [name for name in self.names if name not in table.outputs]
        self.driver = _driver(table, spec, unlisted) if table.format else None
        self._readers: dict[str, Reader] = {}
        elsewhere = {*self._expressions, *(self.driver.responses if self.driver else ())}
        taken = {*self.names, *spec.variables}
        for name in self.names:
            if name not in elsewhere:
                with about(f"outputs.{name}"):
                    output = table.outputs.get(name) or OutputSpec.model_validate({})
                    self._readers[name] = Reader(name, output, table.numbers, taken)
        self.files = {reader.file for reader in self._readers.values()}
        """The files that are read."""
        if self.driver:
            self.files.add(table.results_file)

    def read(self, folder: RunFolder, values: Values) -> Readings:
        """Each output or what is wrong with it, with every cause ahead of its effects."""
        readings: Readings = {}
        if self.driver and self.driver.responses:
            try:
                readings |= self.driver.read(folder)
            except UnreadableError as error:
                readings |= dict.fromkeys(self.driver.responses, error)
        for name, reader in self._readers.items():
            try:
                readings[name] = reader.read(folder.open(reader.file))
            except UnreadableError as error:
                readings[name] = error
        numbers = {name: float(values[name]) for name in self.variables}
        numbers |= {name: r.value for name, r in readings.items() if isinstance(r, Reading)}
        for name, expression in self._expressions.items():
            try:
                numbers[name] = expression.evaluate(numbers)
                readings[name] = Reading(numbers[name], expression.source)
            except KeyError as error:
                readings[name] = UnreadableError(f"needs {error.args[0]}")
            except ValueError as error:
                operands = (f"{n} = {numbers[n]!r}" for n in expression.names if n in numbers)
                readings[name] = UnreadableError(str(error), ", ".join(operands))
        return readings


def _expressions(table: SimulatorSpec, spec: StudySpec, known: set[str]) -> dict[str, Expression]:
    """The computed outputs, each after those that it uses."""
    expressions = {}
    for name, output in table.outputs.items():
        if output.expr is not None:
            with about(f"outputs.{name}.expr"):
                expressions[name] = Expression(output.expr, known)
                for used in spec.variables.keys() & expressions[name].names:
                    if any(isinstance(c, str) for c in spec.variables[used].choices or ()):
                        raise ValueError(f"{used} can be text, which is no number")
    order = TopologicalSorter({name: expression.names for name, expression in expressions.items()})
    try:
        return {name: expressions[name] for name in order.static_order() if name in expressions}
    except CycleError as error:
        raise ValueError(
            f"outputs: {' needs '.join(reversed(error.args[1]))}, in a circle"
        ) from None


def _driver(table: SimulatorSpec, spec: StudySpec, unlisted: list[str]) -> Driver:
    responses = unlisted if table.responses is None else table.responses
    with about("responses"):
        for name in responses:
            if name in table.outputs or responses.count(name) > 1:
                raise ValueError(f"{name!r} is listed twice, here or under outputs")
    with about("format"):
        return Driver(table, spec.variables, responses)
