"""One attempt at one point: each case in its own folder, and then what they come to together."""

import math
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path

from obverse.simulator.fingerprint import Fingerprint
from obverse.simulator.inputs.templates import Values
from obverse.simulator.outcome import Cancelled, Completed, Failed, Outcome, Retry
from obverse.simulator.outputs.collection import Readings
from obverse.simulator.outputs.computed import in_case
from obverse.simulator.outputs.printout import RunFolder, UnreadableError
from obverse.simulator.outputs.reading import Doubt, Reading
from obverse.simulator.plan import Plan
from obverse.simulator.running import failures, process
from obverse.simulator.running.commands import Command, cannot_start
from obverse.simulator.running.lookout import Lookout, Under
from obverse.simulator.running.slots import Slots
from obverse.spec import Params

Fault = Failed | Retry | Cancelled


@dataclass
class Run:
    """All that happened in one case. Its name is empty if the simulator has no cases."""

    case: str
    exits: list[process.Exit] = field(default_factory=list)
    readings: Readings = field(default_factory=dict)
    last_words: list[str] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    """Those that are about no one output."""
    fault: Fault | None = field(default_factory=Cancelled)


@dataclass
class Record:
    """All that happened in an attempt."""

    folder: Path
    runs: list[Run] = field(default_factory=list)
    readings: Readings = field(default_factory=dict)
    last_words: list[str] = field(default_factory=list)
    outcome: Outcome = field(default_factory=Cancelled)

    def doubts(self) -> Iterator[tuple[str, Doubt]]:
        """Each with its key in `[simulator]`, or the name of its output."""
        for run in self.runs:
            yield from (("commands", doubt) for doubt in run.doubts)
            for name, reading in run.readings.items():
                for doubt in reading.warnings if isinstance(reading, Reading) else ():
                    yield name, doubt


@dataclass
class Attempt:
    plan: Plan
    fingerprint: Fingerprint
    folder: Path
    trial_id: int
    number: int
    slots: Slots
    cancel: threading.Event
    every_case: bool = False
    """Whether the other cases go on when one has failed."""

    def make(self, params: Params) -> Record:
        try:
            point = self.plan.vocabulary.of_point(params)
        except ValueError as error:
            return Record(self.folder, outcome=Failed(str(error)))
        record = Record(self.folder, [Run(case) for case in self.plan.vocabulary.cases])
        self._run_cases(record.runs, point)
        read = {in_case(run.case, n): r for run in record.runs for n, r in run.readings.items()}
        if self.cancel.is_set() and any(run.fault for run in record.runs):
            return record
        if read or not any(run.fault for run in record.runs):
            record.readings = self.plan.outputs.compute(read, point)
        faulty = [run for run in record.runs if isinstance(run.fault, Failed | Retry)]
        # A design that has failed in one case gains nothing from another attempt at a second.
        if run := min(faulty, key=lambda run: isinstance(run.fault, Retry), default=None):
            assert isinstance(run.fault, Failed | Retry)
            lead = f"case {run.case}: " if run.case else ""
            record.outcome = replace(run.fault, reason=lead + run.fault.reason)
            record.last_words = run.last_words
        elif fault := _unread(record.readings):
            record.outcome = fault
            record.last_words = failures.last_words(RunFolder(self.folder, self._encoding))
        else:
            record.outcome = self._completed(record.readings)
        return record

    def write_inputs(self, params: Params) -> None:
        """Raises ValueError if a value cannot be written."""
        point = self.plan.vocabulary.of_point(params)
        for case in self.plan.vocabulary.cases:
            self._write(self.folder / case, self._values(point, case, 0))

    @property
    def _encoding(self) -> str | None:
        return self.plan.table.encoding

    def _values(self, point: Values, case: str, slot: int) -> Values:
        of_run = self.plan.vocabulary.of_run
        return of_run(point, case, self.folder / case, self.trial_id, self.number, slot)

    def _completed(self, readings: Readings) -> Completed:
        read = {name: r for name, r in readings.items() if isinstance(r, Reading)}
        fitted = {name: read[name].residuals for name in self.plan.spec.least_squares}
        return Completed(
            {name: read[name].value for name in self.plan.outputs.names},
            {name: residuals for name, residuals in fitted.items() if residuals is not None},
        )

    def _run_cases(self, runs: list[Run], point: Values) -> None:
        give_up = Under(self.cancel)

        def run_case(run: Run) -> None:
            with self.slots.take(give_up) as slot:
                try:
                    if slot is not None:
                        self._run(run, self._values(point, run.case, slot), give_up)
                except BaseException:
                    give_up.set()
                    raise
                if run.fault and not self.every_case:
                    give_up.set()

        if (at_once := min(len(runs), self.slots.count)) == 1:
            for run in runs:
                run_case(run)
        else:
            with ThreadPoolExecutor(at_once, "obverse-case") as threads:
                list(threads.map(run_case, runs))

    def _run(self, run: Run, values: Values, cancel: threading.Event) -> None:
        folder = RunFolder(self.folder / run.case, self._encoding)
        self.fingerprint.check_scripts()
        try:
            run.fault = self._simulate(run, folder, values, cancel)
        except UnreadableError as error:  # A pattern has taken too long.
            run.fault = Failed(str(error), "\n".join(error.evidence))
        if not isinstance(run.fault, Cancelled):
            self.fingerprint.check_scripts()
        if run.fault is None:
            run.readings = self.plan.outputs.read(folder, run.case)
            run.fault = _unread(run.readings)
        if isinstance(run.fault, Failed | Retry):
            run.last_words = failures.last_words(folder)

    def _write(self, folder: Path, values: Values) -> None:
        if folder != self.folder:
            folder.mkdir()
        self.plan.inputs.write(folder, values)
        self.fingerprint.check_copies()
        if driver := self.plan.outputs.driver:
            driver.write(folder, values, self.trial_id)

    def _simulate(
        self, run: Run, folder: RunFolder, values: Values, cancel: threading.Event
    ) -> Fault | None:
        plan = self.plan
        deadline = time.monotonic() + (plan.table.timeout or math.inf)
        try:
            self._write(folder.path, values)
            env = plan.environment.fill(values)
            words = [command.fill(values) for command in plan.commands]
        except ValueError as error:
            return Failed(str(error))
        driver = plan.outputs.driver
        for index, filled in enumerate(words):
            before = driver.results_so_far(folder.path) if driver and index else b""
            if fault := self._command(run, index, filled, folder, env, deadline, cancel):
                return fault
            if driver and before and not driver.results_so_far(folder.path).startswith(before):
                run.doubts.append(driver.replaced_by(plan.commands[index].label))
        return plan.judge.after_all(folder)

    def _command(
        self,
        run: Run,
        index: int,
        words: list[str],
        folder: RunFolder,
        env: dict[str, str],
        deadline: float,
        cancel: threading.Event,
    ) -> Fault | None:
        plan, command = self.plan, self.plan.commands[index]
        if cancel.is_set():
            return Cancelled()
        if fault := _lacking(command, folder.path):
            return fault
        cwd, files, own = folder.path / command.cwd, [], env
        if driver := plan.outputs.driver:
            files = driver.arguments(index, command.cwd)
            own = driver.environment(env, files, [cwd, folder.path, plan.home])
        argv = command.locate(words, folder.path, own if plan.table.drivers else env) + files
        stdin = folder.path / command.stdin if command.stdin else None
        with Lookout(plan.judge.stop_on, folder, cancel) as lookout:
            try:
                own = own | {"PWD": str(cwd)}
                ending = process.run(argv, folder.path, own, stdin, deadline, lookout.stop, cwd)
            except OSError as error:
                raise cannot_start(argv, error) from None
        run.exits.append(ending)
        # A scheduler signals the worker and the simulator alike, and the simulator may answer by
        # exiting with 0 and half a result.
        if cancel.is_set():
            return Cancelled()
        return plan.judge.after_command(command, ending, folder, lookout.seen)


def _lacking(command: Command, folder: Path) -> Failed | None:
    """What an earlier command should have made for this one."""
    if command.stdin and not (folder / command.stdin).is_file():
        return Failed(f"the run wrote no {command.stdin} to feed to {command.label}")
    if command.cwd != "." and not (folder / command.cwd).is_dir():
        return Failed(f"the run made no folder {command.cwd} for {command.label} to work in")
    return None


def _unread(readings: Readings) -> Failed | None:
    for name, reading in readings.items():
        if isinstance(reading, UnreadableError):
            return Failed(f"{name}: {reading}", "\n".join(reading.evidence))
    return None
