"""The worker of `obverse run` and `obverse work`, which runs a study file's simulator."""

import logging
import math
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

from obverse.limits import MAX_FAILURES
from obverse.rpc.calls import Definition, WorkCalls
from obverse.simulator import Cancelled, Completed, Outcome, Simulator, Slots
from obverse.spec import Params
from obverse.trial import Trial
from obverse.v1 import optimizer_pb2 as pb
from obverse.worker.best_folders import BestFolders, address
from obverse.worker.introduction import Results, introduce
from obverse.worker.loop import Job, Worker
from obverse.worker.settling import Settling

_log = logging.getLogger(__name__)


class SimulatorWorker(Worker):
    def __init__(
        self,
        calls: WorkCalls,
        simulator: Simulator,
        slots: int,
        *,
        keep_in: Path | None = None,
        max_failures: int = MAX_FAILURES,
        wall_time: float = math.inf,
        results: Results = "check",
    ) -> None:
        super().__init__(
            calls,
            self._submit,
            slots,
            keep_in=keep_in,
            max_failures=max_failures,
            wall_time=wall_time,
            timeout=simulator.timeout,
        )
        self._simulator, self._results, self._numbers = simulator, results, Slots(slots)
        self._threads = ThreadPoolExecutor(slots, "obverse-simulation")
        self._folders, self._settling = BestFolders(simulator, calls), Settling()
        calls.compares_formulas = False  # Its simulator does.

    def run(self) -> None:
        with closing(self._folders), self._threads:
            super().run()

    def _prepare(self) -> None:
        # Saved results are of an earlier model, and the check should take them into account.
        while self.undelivered and not self._stopping:
            self._turn()
        cancel = threading.Event()
        ended: list[None] = []

        def simulate(params: Params, trial: int) -> Outcome:
            outcome = self._threads.submit(self._simulate, params, trial, 1, cancel).result()
            if isinstance(outcome, Completed):
                self._simulator.let_go(outcome)
            return Cancelled() if self._stopping else outcome

        def meet() -> None:
            introduce(self._calls, self._simulator.model, self._results, simulate, cancel)
            self._calls.refresh()

        try:
            if not self._stopping:
                self._mail.in_background(meet, ended.append)
            while not (ended or self._stopping):
                self._turn()
        finally:
            cancel.set()
        self._follows(self._calls.definition, quietly=True)  # Its own file may have revised it.

    def _follow(self, definition: Definition) -> None:
        self._simulator.follow(definition.spec, definition.formulas)

    def _submit(self, trial: Trial, cancel: threading.Event) -> "Future[Outcome]":
        return self._threads.submit(self._simulate, trial.params, trial.id, trial.attempt, cancel)

    def _simulate(
        self, params: Params, trial: int, attempt: int, cancel: threading.Event
    ) -> Outcome:
        def show(folder: Path) -> None:
            if trial in self._heartbeat.held:
                self._heartbeat.folders[trial] = address(folder)

        began = time.monotonic()
        outcome = self._simulator.run(
            params, trial, attempt, cancel, slots=self._numbers, on_folder=show, hold=True
        )
        cancel.wait(self._settling.seconds(time.monotonic() - began))
        return outcome

    def _accept(self, job: Job, outcome: Completed) -> bool:
        trial = job.work.trial.id
        if self._interrupted:
            _log.info("trial %d ended as this worker was stopped, so it will be run again", trial)
        if self._interrupted or job.check:
            self._folders.let_go(outcome)
        else:
            self._delivery.send(job.work, outcome, self._folders.hold(trial, outcome))
        return not self._interrupted

    def _acknowledged(self, receipt: pb.Receipt) -> None:
        super()._acknowledged(receipt)
        self._folders.settle(receipt.trial_id, receipt.leads)
