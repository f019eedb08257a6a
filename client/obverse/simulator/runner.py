"""A study file's simulator, as a worker uses it."""

import logging
import os
import platform
import re
import threading
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path

from obverse.errors import InvalidInputError, SimulatorError
from obverse.simulator.attempt import Attempt, Record
from obverse.simulator.fingerprint import Fingerprint
from obverse.simulator.formulas import formulas_of
from obverse.simulator.outcome import Cancelled, Completed, Outcome
from obverse.simulator.plan import Plan
from obverse.simulator.running import failures, folders
from obverse.simulator.running.slots import Slots
from obverse.simulator.settings import SimulatorSpec, refusing
from obverse.spec import Params, StudySpec
from obverse.spec.formulas import Formulas
from obverse.spec.study_file import StudyFile, read_study_file

_log = logging.getLogger(__name__)
_CHECKS_KEPT = 5
_MOST_NAMED = 3


class Simulator:
    """A study file's simulator, checked as far as it can be without running it.

    Raises InvalidInputError if the file is wrong, and SimulatorError if this machine is.
    """

    def __init__(self, study_file: StudyFile) -> None:
        source = str(study_file.path)
        if study_file.simulator is None:
            raise InvalidInputError(f"{source}: needs a [simulator] table with a command")
        self._file, home = study_file, study_file.path.parent.resolve()
        self._table = SimulatorSpec.parse(study_file.simulator, source=source, under="simulator")
        work_dir = _work_dir(self._table, home)
        self._runs = work_dir or home / ".obverse"
        with self._on_this_machine(), refusing(source):
            self._plan = Plan(study_file, self._table, study_file.spec, self._runs)
        self._folders = folders.Folders(study_file.spec.name, home, work_dir)
        with self._on_this_machine():
            notes = self._folders.root / "written-by-runs"
            self._fingerprint = Fingerprint(self._plan, study_file.path, notes)
        self._formulas = formulas_of(study_file.simulator, study_file.spec, home) or Formulas()
        self.model = replace(self._fingerprint.model, formulas=self._formulas)
        """What decides a result, beside the point."""
        self.cases = {case: values for case, values in self._plan.vocabulary.cases.items() if case}
        cases = len(self.cases) or 1
        self.timeout: float | None = self._table.timeout and self._table.timeout * cases
        """Seconds that one attempt may take, if its cases run one after the other."""
        self._doubts: dict[tuple[str, str], object] = {}

    @property
    def warnings(self) -> list[str]:
        """What is allowed, but is more likely a slip than meant."""
        moved = f"{self._plan.home} cannot be written to, so runs are in {self._folders.root}"
        return [*self._plan.warnings(), *([moved] if self._folders.moved else [])]

    def follow(self, spec: StudySpec, formulas: Formulas | None = None) -> None:
        """Takes a revised definition for later runs. The model stays as it is.

        `formulas` are the study's, if the server has them. Raises InvalidInputError if this
        worker's own files cannot serve it.
        """
        old = self._plan
        try:
            if formulas and (lines := self._formulas.differences(formulas)):
                raise ValueError("; ".join(islice(lines.values(), _MOST_NAMED)))
            plan = Plan(self._file, self._table, spec, self._runs, old)
            self._check_revision(old, plan)
        except ValueError as error:
            raise InvalidInputError(
                f"the study was revised, and this worker cannot follow with the {self._file.path} "
                f"that it started with: {error}. Start it again with the revised files"
            ) from None
        self._plan = plan

    def _check_revision(self, old: Plan, plan: Plan) -> None:
        """The server has little of `[simulator]`, which may have been edited for the revision."""
        for name in plan.spec.variables.keys() & set(plan.unused) - set(old.unused):
            raise ValueError(f"the variable {name} is in no template or command")
        if (driver := plan.outputs.driver) and (
            lacking := set(driver.order.names) - plan.vocabulary.samples.keys()
        ):
            raise ValueError(f"the driver is given {min(lacking)}, which is gone")
        expected = set(old.outputs.read_names)
        with suppress(InvalidInputError):
            now = read_study_file(self._file.path)
            table = SimulatorSpec.parse(now.simulator)
            for key in ("outputs", "cases"):
                if getattr(table, key) != getattr(self._table, key):
                    raise ValueError(f"its [simulator.{key}] has been edited")
            expected.update(() if driver else now.spec.output_names)
        for name in plan.outputs.read_names:
            if name not in expected and name.partition(".")[2] not in expected:
                raise ValueError(f"it does not say where {name} is read")

    def run(
        self,
        params: Params,
        trial_id: int,
        attempt: int,
        cancel: threading.Event,
        *,
        slots: Slots | None = None,
        on_folder: Callable[[Path], object] | None = None,
        hold: bool = False,
    ) -> Outcome:
        """Simulates one point. Any number of threads may call it at once.

        Each case runs in one of the worker's `slots`. `on_folder` hears of the run's folder. With
        `hold`, a good run's folder stays until `keep_best` or `let_go`.

        Raises SimulatorError when the fault is this machine's and not the design's.
        """
        with self._attempt(trial_id, attempt, slots or Slots(1), cancel) as trying:
            if on_folder is not None:
                on_folder(trying.folder)
            record = trying.make(params)
        self._warn_once(record, trial_id)
        outcome = record.outcome
        if isinstance(outcome, Completed):
            if hold:
                return replace(outcome, folder=record.folder)
            self._folders.keep(record.folder, "completed", self._table.keep_completed)
        elif isinstance(outcome, Cancelled):
            folders.remove(record.folder)
        else:
            kept = self._folders.keep(record.folder, "failed", self._table.keep_failed)
            whereabouts = f"kept in {kept} on {platform.node()}" if kept else ""
            outcome = failures.explained(outcome, record.last_words, whereabouts)
        return outcome

    def _warn_once(self, record: Record, trial_id: int) -> None:
        for warning in self._fingerprint.review():
            _log.warning("%s", warning)
        for name, doubt in record.doubts():
            mark = object()  # Of several threads, one sets it.
            if self._doubts.setdefault((name, doubt.cause), mark) is mark:
                _log.warning("trial %d: %s: %s", trial_id, name, doubt)

    # The best designs' folders

    def best_folder(self, outcome: Completed) -> Path | None:
        """Where `keep_best` would put a held folder."""
        if outcome.folder is None or not self._table.keep_best:
            return None
        return self._folders.root / "best" / outcome.folder.name

    def keep_best(self, outcome: Completed) -> None:
        """Keeps a held folder, since its design is the best or on the front."""
        if outcome.folder is not None and self._table.keep_best:
            self._folders.shelve(outcome.folder, "best")
        else:
            self.let_go(outcome)

    def let_go(self, outcome: Completed) -> None:
        if outcome.folder is not None:
            self._folders.keep(outcome.folder, "completed", self._table.keep_completed)

    def tidy_best(self, leaders: Callable[[], Collection[int]]) -> None:
        """Lets go the folders of designs that were beaten. `leaders` asks the server which lead.

        Only folders that were there before the question are touched. Their results had been told
        by then, so the answer holds for them, whatever other workers do meanwhile.
        """
        spec, most = self._plan.spec, self._table.keep_best
        kept = self._folders.newest_first("best")
        if len(kept) <= (most if spec.pareto or spec.noisy else 1):
            return
        ids = set(leaders())
        kept.sort(key=lambda folder: folders.trial_of(folder) not in ids)
        leading = sum(folders.trial_of(folder) in ids for folder in kept)
        # In a noisy study a beaten design may lead again, with no further run of its own.
        for folder in kept[most if spec.noisy else min(leading, most) :]:
            self._folders.keep(folder, "completed", self._table.keep_completed)

    # For a person to look at

    def rehearse(
        self, params: Params, trial_id: int = 1, attempt: int = 1, *, into: Path | None = None
    ) -> Record:
        """Simulates one point in every case. Its folder is kept, whatever happens."""
        with self._attempt(trial_id, attempt, Slots(1), threading.Event(), into) as trying:
            record = replace(trying, every_case=True).make(params)
        list(self._fingerprint.review())
        record.folder = into or self._keep_check(record.folder)
        return record

    def write_inputs(
        self, params: Params, trial_id: int = 1, attempt: int = 1, *, into: Path | None = None
    ) -> Path:
        """Writes a point's inputs, and says where."""
        with self._attempt(trial_id, attempt, Slots(1), threading.Event(), into) as trying:
            try:
                trying.write_inputs(params)
            except ValueError as error:
                raise InvalidInputError(str(error)) from None
        return into or self._keep_check(trying.folder)

    def _keep_check(self, folder: Path) -> Path:
        return self._folders.keep(folder, "checks", _CHECKS_KEPT) or folder

    @contextmanager
    def _attempt(
        self,
        trial_id: int,
        number: int,
        slots: Slots,
        cancel: threading.Event,
        into: Path | None = None,
    ) -> Iterator[Attempt]:
        with self._on_this_machine():
            folder = into or self._folders.create(f"trial-{trial_id}-attempt-{number}")
            try:
                yield Attempt(
                    self._plan, self._fingerprint, folder, trial_id, number, slots, cancel
                )
            except BaseException:
                if into is None:
                    folders.remove(folder)
                raise

    @contextmanager
    def _on_this_machine(self) -> Iterator[None]:
        try:
            yield
        except UnicodeEncodeError as error:
            cause = f"{error.object!r:.80} is not {error.encoding}, this machine's encoding"
            raise SimulatorError(f"cannot run here: {cause}; set PYTHONUTF8=1") from None
        except OSError as error:
            where = error.filename or self._runs
            raise SimulatorError(f"cannot run here: {where}: {error.strerror or error}") from None


def _work_dir(table: SimulatorSpec, home: Path) -> Path | None:
    if table.work_dir is None:
        return None
    path = os.path.expanduser(os.path.expandvars(table.work_dir))  # noqa: PTH111
    if re.search(r"(^|/)\$\w|\$\{", path):
        raise SimulatorError(f"work_dir: the variable in {path!r} is not set on this machine")
    return (home / path).resolve()
