"""Taking from a `[simulator]` table the formulas and the cases, to tell the server."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from obverse.simulator.inputs.files import Inputs
from obverse.simulator.inputs.templates import PLACEHOLDER
from obverse.simulator.inputs.values import Vocabulary
from obverse.simulator.outputs.computed import Computed, as_written
from obverse.simulator.settings import SimulatorSpec, refusing
from obverse.spec import StudySpec
from obverse.spec.formulas import Formulas, mentions


def formulas_of(simulator: object, spec: StudySpec, home: Path | None) -> Formulas | None:
    """None without a table. `home` is the study file's folder. Raises InvalidInputError."""
    if simulator is None:
        return None
    table = SimulatorSpec.parse(simulator, under="simulator")
    formulas = as_written(table)
    with refusing():
        used = Computed(formulas, spec).inputs - set(spec.param_names)
    if not used or table.is_dakota:  # A Dakota driver is given every value.
        return formulas
    try:
        filled = "\n".join(_placeholders(table, spec, home))
    except (OSError, ValueError):  # Without the templates, any value may be in one.
        return formulas
    only = [name for name in used if not mentions(filled, name)]
    return replace(formulas, expr_only_values=sorted(only))


def computed_outputs(simulator: object, spec: StudySpec) -> dict[str, str]:
    """The table's formulas as `ReviseStudyRequest.computed_outputs` has them."""
    if simulator is None:
        return {}
    formulas = as_written(SimulatorSpec.parse(simulator, under="simulator"))
    texts = spelled_out(formulas, spec)
    return {name: text for name, text in texts.items() if name not in spec.least_squares}


def spelled_out(formulas: Formulas, spec: StudySpec) -> dict[str, str]:
    """Each formula after those that it uses, with CASE.NAME in full. Raises InvalidInputError."""
    with refusing():
        expressions = Computed(formulas, spec).expressions
    return {name: expression.source for name, expression in expressions.items()}


def _placeholders(table: SimulatorSpec, spec: StudySpec, home: Path | None) -> Iterator[str]:
    """The inside of each that a run's files, its commands or its readers have."""
    given = table.model_dump(exclude={"cases": True, "outputs": {"__all__": {"expr"}}})
    texts = [repr(given)]
    if table.templates or any(step.stdin for step in table.steps.values()):
        if home is None:
            raise ValueError("there is no folder to find the templates in")
        samples = Vocabulary(spec, table.cases, home).samples
        only_templates = table.model_copy(update={"files": ()})
        inputs = Inputs(only_templates, home, samples, (), home / ".obverse")
        texts += [file.template.source for file in inputs.templates.values()]
    return (found["body"] or "" for each in texts for found in PLACEHOLDER.finditer(each))
