"""A `[simulator]` table and a study's definition, checked against each other and ready to run."""

from collections.abc import Iterator
from pathlib import Path

from obverse.simulator.inputs import precision
from obverse.simulator.inputs.files import Inputs
from obverse.simulator.inputs.templates import Template
from obverse.simulator.inputs.values import Vocabulary
from obverse.simulator.outputs.collection import Outputs
from obverse.simulator.running.commands import Command, Environment
from obverse.simulator.running.failures import Judge
from obverse.simulator.settings import SimulatorSpec, about
from obverse.spec import StudySpec
from obverse.spec.study_file import StudyFile


class Plan:
    """Raises ValueError if the study file is wrong, and SimulatorError if this machine is.

    With an `earlier` plan, `spec` is a revision, and no file of the user's is read again.
    """

    def __init__(
        self,
        study_file: StudyFile,
        table: SimulatorSpec,
        spec: StudySpec,
        runs: Path,
        earlier: "Plan | None" = None,
    ) -> None:
        self.table, self.spec = table, spec
        self.home = home = study_file.path.parent.resolve()
        self.vocabulary = Vocabulary(spec, table.cases, home)
        samples, example = self.vocabulary.samples, self.vocabulary.example
        self.judge = Judge(table)
        read = earlier.outputs if earlier else None
        self.outputs: Outputs = Outputs(table, spec, self.vocabulary, home, study_file.names, read)
        self.environment = Environment(table.env, samples)
        self.commands: list[Command] = []
        for key, step in table.steps.items():
            with about(key):
                self.commands.append(Command(step, home, samples))
        results = self.outputs.files | self.judge.files | {"stdout", "stderr"}
        self.inputs: Inputs = (
            earlier.inputs.checked_against(samples)
            if earlier
            else Inputs(table, home, samples, results, runs)
        )
        self._coarse = list(self._review_formats())
        with about("env"):
            env = self.environment.fill(example)
        for key, command in zip(table.steps, self.commands, strict=True):
            with about(key):
                command.check(example, env, self.inputs, first=command is self.commands[0])

    @property
    def words(self) -> list[str]:
        """All the words of the commands and of `env`, as they were written."""
        return [word for c in self.commands for word in c.words] + list(self.table.env.values())

    def _templates(self) -> Iterator[tuple[str, Template]]:
        """Every text that has placeholders, with its key."""
        for name, file in self.inputs.templates.items():
            yield f"templates: {name}", file.template
        for key, command in zip(self.table.steps, self.commands, strict=True):
            yield from ((key, word) for word in command.templates)
        yield from ((f"env.{name}", t) for name, t in self.environment.templates.items())

    def _review_formats(self) -> Iterator[str]:
        for key, template in self._templates():
            for placeholder in template.placeholders:
                if not (placeholder.form or placeholder.arithmetic):
                    continue
                with about(key):
                    if warning := precision.review(placeholder, self.vocabulary.spread):
                        yield f"{key.removeprefix('templates: ')}: {warning}"

    @property
    def unused(self) -> list[str]:
        """The variables, fixed values and cases' values that reach no run and no output."""
        spec = self.spec
        used = self.outputs.inputs.union(*(template.names for _, template in self._templates()))
        used.update(self.outputs.driver.order.names if self.outputs.driver else ())
        for name, expression in reversed(spec.expressions.items()):
            used.update(expression.names if name in used else ())
        # A variable matters if another depends on it, and a fixed value if a rule does.
        used.update(name for variable in spec.variables.values() for name in variable.when or ())
        used.update(spec.fixed.keys() & {n for e in spec.expressions.values() for n in e.names})
        names = (*spec.variables, *spec.fixed, *self.vocabulary.case_names)
        return [name for name in names if name not in used]

    def warnings(self) -> Iterator[str]:
        """What is allowed, but is more likely a slip than meant."""
        for name in self.unused:
            yield f"{{{{{name}}}}} is in no template or command, so it has no effect"
        yield from self._coarse
        for name, template in self.inputs.templates.items():
            if template.has_mark:
                yield f"{name} begins with a byte-order mark, which some solvers refuse"
        for command in self.commands:
            for name in command.left_behind(self.inputs):
                yield f"{name} is not in the run's folder; if it is an input, add it to `files`"
        if self.outputs.driver:
            yield from self.outputs.driver.order.warnings()
