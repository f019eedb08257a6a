"""The worker: ask, heartbeat, evaluate, tell."""

import logging
import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from google.protobuf import json_format

from obverse.errors import ObverseError
from obverse.limits import MAX_FAILURES
from obverse.rpc.calls import LONG_WAIT, Leased, WorkCalls, new_request_id
from obverse.simulator.outcome import Cancelled, Completed, Failed, Outcome, Retry
from obverse.trial import Failure, Receipt, Trial, failure_message, result_message
from obverse.worker.heartbeat import Heartbeat
from obverse.worker.machine_health import MachineHealth
from obverse.worker.mailbox import Mailbox
from obverse.worker.outbox import Outbox

Start = Callable[[Trial, threading.Event], "Future[Outcome]"]
"""Starts evaluating a trial. The event is set if the result is no longer wanted."""

_log = logging.getLogger(__name__)
_TURN_SECONDS = 0.1
_PARTING_SECONDS = 3.0
_SAFETY = 1.25


class HasCalls(Protocol):
    calls: WorkCalls


@dataclass
class _Job:
    trial: Trial
    cancel: threading.Event
    future: "Future[Outcome]"
    check: bool
    """It repeats a design that worked, to learn whether this machine still does."""
    started: float = field(default_factory=time.monotonic)

    def stop(self) -> None:
        self.cancel.set()
        self.future.cancel()


class Worker:
    """Keeps `slots` evaluations going until the study ends.

    One thread makes every decision. Calls and evaluations run elsewhere and report to its
    mailbox, so it can always stop, even while the server is away.
    """

    def __init__(
        self,
        study: WorkCalls | HasCalls,
        start: Start,
        slots: int,
        *,
        keep_in: Path | None = None,
        max_failures: int = MAX_FAILURES,
        wall_time: float = math.inf,
        timeout: float | None = None,
    ) -> None:
        """`keep_in` is a folder for undelivered results. No trial is taken that might outlast
        `wall_time`, going by `timeout`, or else by the longest evaluation so far.
        """
        self.completed = self.failed = 0
        self.finished = False
        """Whether it was the study's end that ended `run`."""
        self._calls = study if isinstance(study, WorkCalls) else study.calls
        self._start, self._slots = start, slots
        self._ends, self._timeout, self._longest = time.monotonic() + wall_time, timeout, 0.0
        self._mail = Mailbox()
        self._jobs: dict[int, _Job] = {}
        self._unfinished: list[Trial] = []
        self._outbox = Outbox(keep_in and keep_in / self._calls.uid)
        self._health = MachineHealth(max_failures)
        self._heartbeat = Heartbeat(self._calls, self._mail.deferred(self._drop))
        self._asking = ""
        self._telling = self._checking = self._stopping = False

    @property
    def undelivered(self) -> int:
        return len(self._outbox.results)

    def stop(self) -> None:
        """Has `run` end its evaluations and hand their trials back. Safe in a signal handler."""
        self._stopping = True
        self._mail.wake()

    def run(self) -> None:
        with self._heartbeat:
            try:
                while not self._stopping and self._has_work():
                    self._ask()
                    self._turn()
                self._believe_failures()
            finally:
                self._part()

    def _has_work(self) -> bool:
        if self.finished:
            return bool(self._outbox.results)
        return self._time_to_spare() > 0 or bool(self._jobs or self._asking or self._outbox.results)

    def _time_to_spare(self) -> float:
        return self._ends - time.monotonic() - (self._timeout or _SAFETY * self._longest)

    def _turn(self) -> None:
        """Sends what is ready, and handles whatever has happened."""
        if self._outbox.results and not self._telling:
            self._telling, results = True, list(self._outbox.results.values())
            self._mail.in_background(lambda: self._calls.tell(results), self._delivered)
        self._mail.handle(_TURN_SECONDS)
        if self._health.held and self._health.due and not self._health.too_long:
            self._believe_failures()
        self._outbox.keep(older_than=2 * _TURN_SECONDS)

    # Asking

    def _ask(self) -> None:
        # A slot is free once its result is in, so that the next point can profit from it.
        free = self._slots - len(self._jobs) - len(self._outbox.results)
        spare = self._time_to_spare()
        if self._asking or self.finished or free <= 0 or spare <= 0:
            return
        if self._health.too_long:
            if not (self._jobs or self._checking):
                self._checking = True
                self._mail.in_background(self._known_good, self._check_machine)
        elif not self._health.resting:
            # A held failure may be the very result that the algorithm is waiting for.
            wait = 0 if self._health.held else min(LONG_WAIT, spare)
            self._asking = request = new_request_id()
            self._mail.in_background(
                lambda: self._calls.ask(free, wait, request_id=request), self._leased
            )

    def _leased(self, leased: Leased) -> None:
        self._asking, self.finished = "", leased.finished
        if not leased.trials:
            self._believe_failures()
        waiting = {trial.id for trial, _ in self._health.held} | self._outbox.results.keys()
        for trial in leased.trials:
            self._heartbeat.held.add(trial.id)
            if trial.id in self._jobs:  # Its lease ran out, and it came back to us.
                self._jobs[trial.id].trial.attempt = trial.attempt
            elif trial.id not in waiting:
                self._unfinished.append(trial)
        while self._unfinished and not self._stopping:
            self._begin(self._unfinished[0])
            del self._unfinished[0]

    # Evaluating

    def _begin(self, trial: Trial, check: bool = False) -> None:
        cancel = threading.Event()
        self._jobs[trial.id] = job = _Job(trial, cancel, self._start(trial, cancel), check)
        job.future.add_done_callback(lambda _: self._mail.deferred(self._ended)(job))

    def _ended(self, job: _Job) -> None:
        trial = self._jobs.pop(job.trial.id).trial
        try:
            outcome = Cancelled() if job.future.cancelled() else job.future.result()
        except Exception:
            self._unfinished.append(trial)
            raise
        self._longest = max(self._longest, time.monotonic() - job.started)
        if job.check and not isinstance(outcome, Completed):
            if not self._stopping:
                raise self._health.error()
        elif isinstance(outcome, Completed):
            self._health.succeeded(trial)
            self._believe_failures()
            if not job.check:
                self.completed += 1
                self._send(trial, outcome.outputs)
        elif self._stopping:  # Whatever stops us may have caused its failure, too.
            self._unfinished.append(trial)
        elif isinstance(outcome, Failed):
            _log.info("trial %d failed: %s", trial.id, outcome.reason)
            self._health.failed(trial, outcome)
        else:
            self._give_back(trial, outcome)

    def _give_back(self, trial: Trial, outcome: Retry | Cancelled) -> None:
        fault = None
        if isinstance(outcome, Retry):
            _log.info("trial %d goes out again: %s", trial.id, outcome.reason)
            self._health.interrupted(outcome)
            fault = failure_message(outcome.reason, outcome.detail)
        self._heartbeat.held.discard(trial.id)
        self._mail.in_background(
            lambda: self._calls.hand_back([trial], fault, math.inf), lambda _: None
        )

    def _drop(self, unwanted: list[int]) -> None:
        for job in filter(None, map(self._jobs.get, unwanted)):
            job.stop()

    def _known_good(self) -> Trial | None:
        return self._health.known_good or self._calls.leader()

    def _check_machine(self, known_good: Trial | None) -> None:
        self._checking, self._health.known_good = False, known_good
        if self._stopping:
            return
        if known_good is None:
            raise self._health.error()
        _log.info("simulating trial %d again, to see whether this machine works", known_good.id)
        self._begin(known_good, check=True)

    # Telling

    def _believe_failures(self) -> None:
        for trial, failed in self._health.release():
            self.failed += 1
            self._send(trial, Failure(failed.reason, failed.detail))

    def _send(self, trial: Trial, outputs: dict[str, float] | Failure) -> None:
        result = result_message(trial, outputs)
        result.point.extend(self._calls.spec.codes(trial.params))
        self._outbox.add(result)

    def _delivered(self, receipts: list[Receipt]) -> None:
        self._telling = False
        for receipt in receipts:
            result = self._outbox.remove(receipt.trial_id)
            self._heartbeat.held.discard(receipt.trial_id)
            if receipt.verdict == "refused":
                what = json_format.MessageToDict(result)
                _log.warning("trial %d was refused: %s: %s", receipt.trial_id, receipt.error, what)

    # Stopping

    def _part(self) -> None:
        """Ends evaluations, delivers what it can and hands back the rest, all in bounded time."""
        self._stopping = True
        self._unfinished += (trial for trial, _ in self._health.release())
        for job in self._jobs.values():
            job.stop()
        self._outbox.keep(older_than=0)
        if request := self._asking:
            # Repeating a waiting ask ends it. Left open, it would take what we are to hand back.
            with suppress(ObverseError):
                self._unfinished += self._calls.ask(1, request_id=request, patience=0).trials
        deadline = time.monotonic() + _PARTING_SECONDS
        while (self._jobs or self._asking or self._outbox.results) and time.monotonic() < deadline:
            with suppress(Exception):  # The fault that made us stop is the one to report.
                self._turn()
        self._outbox.keep(older_than=0)
        self._unfinished += (job.trial for job in self._jobs.values() if not job.check)
        with suppress(ObverseError):  # Then their leases run out instead.
            self._calls.hand_back(self._unfinished, None, patience=0)
