"""One attempt at one point, from a fresh folder to its outcome."""

import math
import os
import platform
import re
import threading
import time
from dataclasses import dataclass, field
from pathlib import Path

from obverse.errors import InvalidInputError, SimulatorError
from obverse.simulator.inputs import templates
from obverse.simulator.inputs.files import Inputs
from obverse.simulator.inputs.templates import Values
from obverse.simulator.outcome import Cancelled, Completed, Failed, Outcome, Retry
from obverse.simulator.outputs.collection import Outputs, Readings
from obverse.simulator.outputs.printout import RunFolder, UnreadableError
from obverse.simulator.outputs.readers import Reading
from obverse.simulator.running import failures, folders, process
from obverse.simulator.running.commands import Command, Environment, cannot_start
from obverse.simulator.settings import SimulatorSpec, about
from obverse.spec import Params, Value
from obverse.spec.study_file import StudyFile

_CHECKS_KEPT = 5


@dataclass
class Record:
    """All that happened in an attempt."""

    folder: Path
    exits: list[process.Exit] = field(default_factory=list)
    readings: Readings = field(default_factory=dict)
    last_words: list[str] = field(default_factory=list)
    outcome: Outcome = field(default_factory=Cancelled)


class Simulator:
    """A study file's simulator, checked as far as it can be without running it.

    Raises InvalidInputError if the file is wrong, and SimulatorError if this machine is.
    """

    def __init__(self, study_file: StudyFile) -> None:
        source = str(study_file.path)
        if study_file.simulator is None:
            raise InvalidInputError(f"{source}: needs a [simulator] table with a command")
        self._table = SimulatorSpec.parse(study_file.simulator, source=source, under="simulator")
        self._spec, self._home = study_file.spec, study_file.path.parent.resolve()
        self.timeout: float | None = self._table.timeout
        """Seconds that the commands of one attempt may take together."""
        try:
            self._prepare()
        except ValueError as error:
            raise InvalidInputError(f"{source}: simulator.{error}") from None

    def _prepare(self) -> None:
        table, spec, home = self._table, self._spec, self._home
        samples = {name: [value] for name, value in self._built_ins(home, 1, 1).items()}
        samples |= {name: templates.extremes(v) for name, v in spec.variables.items()}
        self._judge = failures.Judge(table)
        self._outputs = Outputs(table, spec)
        self._environment = Environment(table.env, samples)
        self._commands = []
        for key, step in table.steps.items():
            with about(key):
                self._commands.append(Command(step, home, samples))
        work_dir = self._work_dir()
        results = self._outputs.files | self._judge.files | {"stdout", "stderr"}
        self._inputs = Inputs(table, home, samples, results, work_dir or home / ".obverse")
        self._example = {name: values[0] for name, values in samples.items()}
        env = self._environment.fill(self._example)
        for command in self._commands:
            command.check(self._example, env, self._inputs, first=command is self._commands[0])
        self._folders = folders.Folders(spec.name, home, work_dir)

    def _work_dir(self) -> Path | None:
        if self._table.work_dir is None:
            return None
        path = os.path.expanduser(os.path.expandvars(self._table.work_dir))  # noqa: PTH111
        if re.search(r"(^|/)\$\w|\$\{", path):
            raise SimulatorError(f"work_dir: the variable in {path!r} is not set on this machine")
        return (self._home / path).resolve()

    def _built_ins(self, folder: Path, trial_id: int, attempt: int) -> dict[str, Value]:
        paths = {"study_dir": str(self._home), "run_dir": str(folder)}
        return {**paths, "trial_id": trial_id, "attempt": attempt}

    @property
    def warnings(self) -> list[str]:
        """What is allowed, but is more likely a slip than meant."""
        used = self._outputs.variables.union(
            self._environment.names,
            *(command.names for command in self._commands),
            *(template.names for template in self._inputs.templates.values()),
        )
        unused = [] if self._table.format else [n for n in self._spec.variables if n not in used]
        warnings = [
            f"{{{{{name}}}}} is in no template or command, so it has no effect" for name in unused
        ]
        for name, template in self._inputs.templates.items():
            if template.has_mark:
                warnings.append(f"{name} begins with a byte-order mark, which some solvers refuse")
        for command in self._commands:
            for name in command.left_behind(self._example, self._inputs):
                warnings.append(
                    f"{name} is not in the run's folder; if it is an input, add it to `files`"
                )
        if self._folders.moved:
            warnings.append(
                f"{self._home} cannot be written to, so runs are in {self._folders.root}"
            )
        return warnings

    def run(self, params: Params, trial_id: int, attempt: int, cancel: threading.Event) -> Outcome:
        """Simulates one point. Any number of threads may call it at once.

        Raises SimulatorError when the fault is this machine's and not the design's.
        """
        record = self._attempt(params, trial_id, attempt, cancel)
        outcome = record.outcome
        if isinstance(outcome, Completed):
            self._folders.keep(record.folder, "completed", self._table.keep_completed)
        elif isinstance(outcome, Cancelled):
            folders.remove(record.folder)
        else:
            kept = self._folders.keep(record.folder, "failed", self._table.keep_failed)
            whereabouts = f"kept in {kept} on {platform.node()}" if kept else ""
            outcome = failures.explained(outcome, record.last_words, whereabouts)
        return outcome

    def rehearse(self, params: Params) -> Record:
        """Simulates one point for a person to look at: its folder is kept, whatever happens."""
        record = self._attempt(params, 1, 1, threading.Event())
        record.folder = self._folders.keep(record.folder, "checks", _CHECKS_KEPT) or record.folder
        return record

    def _attempt(
        self, params: Params, trial_id: int, attempt: int, cancel: threading.Event
    ) -> Record:
        try:
            record = Record(self._folders.create(f"trial-{trial_id}-attempt-{attempt}"))
            try:
                values = self._built_ins(record.folder, trial_id, attempt)
                for name, variable in self._spec.variables.items():
                    values[name] = templates.as_written(variable, params[name])
                folder = RunFolder(record.folder, self._table.encoding)
                record.outcome = self._simulate(record, folder, values, trial_id, cancel)
                if isinstance(record.outcome, Failed | Retry):
                    record.last_words = failures.last_words(folder)
            except BaseException:
                folders.remove(record.folder)
                raise
        except UnicodeEncodeError as error:
            cause = f"{error.object!r:.80} is not {error.encoding}, this machine's encoding"
            raise SimulatorError(f"cannot run here: {cause}; set PYTHONUTF8=1") from None
        except OSError as error:
            where = error.filename or self._folders.root
            raise SimulatorError(f"cannot run here: {where}: {error.strerror or error}") from None
        return record

    def _simulate(
        self,
        record: Record,
        folder: RunFolder,
        values: Values,
        trial_id: int,
        cancel: threading.Event,
    ) -> Outcome:
        deadline = time.monotonic() + (self.timeout or math.inf)
        try:
            self._inputs.write(folder.path, values)
            env = self._environment.fill(values) | {"PWD": str(folder.path)}
            words = [command.fill(values) for command in self._commands]
        except ValueError as error:
            return Failed(str(error))
        files = []
        if driver := self._outputs.driver:
            driver.write(folder.path, values, trial_id)
            files = [self._table.parameters_file, self._table.results_file]
            env["DAKOTA_PARAMETERS_FILE"], env["DAKOTA_RESULTS_FILE"] = files
        for command, filled in zip(self._commands, words, strict=True):
            if cancel.is_set():
                return Cancelled()
            stdin = folder.path / command.stdin if command.stdin else None
            if stdin and not stdin.is_file():
                return Failed(f"the run wrote no {command.stdin} to feed to {command.label}")
            argv = command.locate(filled, folder.path, env) + files
            try:
                ending = process.run(argv, folder.path, env, stdin, deadline, cancel)
            except OSError as error:
                raise cannot_start(argv, error) from None
            record.exits.append(ending)
            # A scheduler signals the worker and the simulator alike, and the simulator may
            # answer by exiting with 0 and half a result.
            if cancel.is_set():
                return Cancelled()
            if fault := self._judge.after_command(command, ending, folder):
                return fault
        return self._judge.after_all(folder) or self._read(record, folder, values)

    def _read(self, record: Record, folder: RunFolder, values: Values) -> Completed | Failed:
        record.readings = self._outputs.read(folder, values)
        for name, reading in record.readings.items():
            if isinstance(reading, UnreadableError):
                return Failed(f"{name}: {reading}", "\n".join(reading.evidence))
        numbers = {n: r.value for n, r in record.readings.items() if isinstance(r, Reading)}
        return Completed({name: numbers[name] for name in self._outputs.names})
