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

from obverse.errors import InvalidInputError, ObverseError, SimulatorError, StateError
from obverse.limits import MAX_FAILURES
from obverse.rpc.calls import LONG_WAIT, Assignment, Definition, WorkCalls, new_request_id
from obverse.simulator.outcome import Cancelled, Completed, Outcome
from obverse.trial import Trial
from obverse.v1 import optimizer_pb2 as pb
from obverse.worker.delivery import Delivery
from obverse.worker.evidence import Evidence
from obverse.worker.heartbeat import Heartbeat
from obverse.worker.machine_health import MachineHealth
from obverse.worker.mailbox import Mailbox
from obverse.worker.triage import BrokenMachineError, Triage

Start = Callable[[Trial, threading.Event], "Future[Outcome]"]
"""Starts evaluating a trial. The event is set if the result is no longer wanted."""
_Answer = list[Assignment] | StateError | None
"""To an ask: trials, a refusal, or None once the study has finished."""

_log = logging.getLogger(__name__)
_TURN_SECONDS = 0.1
_STARVED_SECONDS = 1.0
_PARTING_SECONDS = 3.0
_WITHDRAWING_SECONDS = 15.0
_SAFETY = 1.25


class HasCalls(Protocol):
    calls: WorkCalls


@dataclass
class Job:
    work: Assignment
    cancel: threading.Event
    future: "Future[Outcome]"
    check: bool
    """It repeats a design that worked, to learn whether this machine works."""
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
        self.completed = 0
        self.finished = False
        """Whether `run` ended because the study finished or was stopped."""
        self._calls = calls = study if isinstance(study, WorkCalls) else study.calls
        self._start, self._slots, self._revision = start, slots, calls.revision
        self._ends, self._timeout, self._longest = time.monotonic() + wall_time, timeout, 0.0
        self._mail = mail = Mailbox()
        self._jobs: dict[int, Job] = {}
        self._unfinished: list[Trial] = []
        self._delivery = Delivery(calls, mail, keep_in, self._acknowledged)
        self._heartbeat = Heartbeat(calls, mail.deferred(self._drop))
        self._health = MachineHealth(max_failures, slots)
        self._triage = Triage(self._health, calls, mail, self._delivery, self._heartbeat)
        self._asking, self._starved_from = "", math.inf
        self._stopping = self._interrupted = False
        self._cannot_follow: InvalidInputError | None = None

    @property
    def failed(self) -> int:
        return self._triage.failures

    @property
    def undelivered(self) -> int:
        return len(self._delivery.pending)

    def stop(self) -> None:
        """Has `run` end its evaluations and hand their trials back. Safe in a signal handler."""
        self._stopping = self._interrupted = True
        self._mail.wake()

    def run(self) -> None:
        with self._heartbeat:
            try:
                self._prepare()
                while not self._stopping and self._has_work():
                    self._decide()
                    self._turn()
                if self._health.proven and not self._interrupted:
                    self._triage.release(retries=False)
                elif not (self._interrupted or self.finished or self._cannot_follow):
                    self._triage.count_attempts()
            except BrokenMachineError:
                cost = self._part(at_fault=True) or "These failures cost no budget."
                raise SimulatorError(self._health.verdict(cost)) from None
            except BaseException as error:
                self._say(self._part(at_fault=isinstance(error, SimulatorError)))
                raise
            self._say(self._part(at_fault=False))
        if self._cannot_follow:
            raise self._cannot_follow

    # What a kind of worker may add

    def _prepare(self) -> None:
        """Runs before the first ask."""

    def _follow(self, definition: Definition) -> None:
        """Takes a revised definition, or raises InvalidInputError."""

    def _accept(self, job: Job, outcome: Completed) -> bool:
        """Sends a result, unless it is a check's. False if it cannot be trusted."""
        if not job.check:
            self._delivery.send(job.work, outcome)
        return True

    def _acknowledged(self, receipt: pb.Receipt) -> None:
        self._heartbeat.release(receipt.trial_id)

    # Deciding

    def _has_work(self) -> bool:
        if self._delivery.pending:
            return True
        if self.finished and not self._calls.stopped:
            return self._health.doubts_the_ending and bool(self._jobs or self._time_to_spare() > 0)
        return bool(self._jobs or self._asking) or self._takes_trials()

    def _takes_trials(self) -> bool:
        return not (self.finished or self._cannot_follow) and self._time_to_spare() > 0

    def _time_to_spare(self) -> float:
        return self._ends - time.monotonic() - (self._timeout or _SAFETY * self._longest)

    @property
    def _starved(self) -> bool:
        """Whether the study has no trial to give. It may be waiting for a held failure."""
        return time.monotonic() >= self._starved_from

    def _turn(self) -> None:
        """Sends what is ready, and handles whatever has happened."""
        self._delivery.turn()
        self._mail.handle(_TURN_SECONDS)

    def _decide(self) -> None:
        health = self._health
        if health.held and health.believable(self._starved):
            self._triage.release(retries=False)
        if health.resting or self._triage.looking:
            return
        if self._takes_trials():
            in_doubt = health.too_long or (self._starved and bool(health.held))
        else:
            in_doubt = self.finished and not self._calls.stopped and health.doubts_the_ending
        if in_doubt and health.may_look and not (self._jobs or self._delivery.pending):
            self._triage.look(self._weigh)
        elif self._takes_trials() and not (self._asking or health.too_long):
            self._ask()

    def _weigh(self, seen: Evidence) -> None:
        if self._stopping or self._jobs or not self._health.length:
            return
        if (good := seen.known_good) is None:
            self._triage.go_on_in_doubt(seen, self._starved, self.finished)
        elif self._follows(good.definition):
            _log.info("simulating trial %d again, to see if this machine works", good.trial.id)
            self._health.known_good = good
            self._begin(good, check=True)

    # Asking

    def _ask(self) -> None:
        # A slot is free once its result is in, so that the next point can profit from it.
        if (free := self._slots - len(self._jobs) - len(self._delivery.pending)) <= 0:
            return
        hurried = self._health.held and not self._starved
        wait = 0 if hurried else max(0, min(LONG_WAIT, self._time_to_spare()))
        self._asking = request = new_request_id()
        self._starved_from = min(self._starved_from, time.monotonic() + _STARVED_SECONDS)
        self._mail.in_background(lambda: self._assign(free, wait, request), self._answered)

    def _assign(self, count: int, wait: float, request: str) -> _Answer:
        """Runs on another thread."""
        try:
            return self._calls.assign(count, wait, request)
        except StateError as refusal:
            with suppress(ObverseError):
                self._calls.refresh()
            return refusal

    def _answered(self, answer: _Answer) -> None:
        """A worker that is turned away for a revision still ends its running trials."""
        self._asking = ""
        if not isinstance(answer, StateError):
            self._leased(answer)
        elif self._follows(self._calls.definition):
            raise answer

    def _leased(self, assigned: list[Assignment] | None) -> None:
        self.finished = assigned is None
        self._starved_from = math.inf if assigned else 0
        if self.finished and not self._calls.stopped:
            self._drop([trial for trial, job in self._jobs.items() if not job.check])
        fresh = []
        for work in assigned or ():
            trial = work.trial
            self._heartbeat.held.add(trial.id)
            if earlier := self._jobs.get(trial.id) or self._health.held.get(trial.id):
                earlier.work.trial.attempt = trial.attempt  # Its lease ran out, and it came back.
            elif trial.id not in self._delivery.pending:
                fresh.append(work)
                self._unfinished.append(trial)
        for work in fresh:
            if self._stopping:
                return
            if self._follows(work.definition):
                self._begin(work)
                self._unfinished.remove(work.trial)
            else:
                self._triage.give_back(work)

    def _follows(self, definition: Definition, quietly: bool = False) -> bool:
        """If it cannot follow a revision, the worker ends once its running trials are told."""
        if definition.revision != self._revision and not self._cannot_follow:
            try:
                self._follow(definition)
            except InvalidInputError as error:
                self._cannot_follow = error
                if self._jobs:
                    _log.warning("the study was revised; this worker ends after its running trials")
            else:
                self._revision = definition.revision
                if not quietly:
                    _log.info("the study was revised, and this worker follows the new definition")
        return not self._cannot_follow

    # Evaluating

    def _begin(self, work: Assignment, check: bool = False) -> None:
        cancel = threading.Event()
        self._jobs[work.trial.id] = job = Job(work, cancel, self._start(work.trial, cancel), check)
        job.future.add_done_callback(lambda _: self._mail.deferred(self._ended)(job))

    def _ended(self, job: Job) -> None:
        work = self._jobs.pop(job.work.trial.id).work
        leased = [] if job.check else [work.trial]
        try:
            outcome = Cancelled() if job.future.cancelled() else job.future.result()
        except Exception:
            self._unfinished += leased
            raise
        self._longest = max(self._longest, time.monotonic() - job.started)
        if isinstance(outcome, Completed) and self._accept(job, outcome):
            self.completed += not job.check
            self._triage.succeeded(work)
        elif self._stopping or isinstance(outcome, Completed):
            self._unfinished += leased  # Whatever stops us may have caused its failure, too.
        elif isinstance(outcome, Cancelled):
            if not job.check:
                self._triage.give_back(work)
        elif not job.check:
            self._triage.failed(work, outcome)
        elif self._health.check_failed(outcome):
            raise BrokenMachineError
        if job.check:
            self._heartbeat.release(work.trial.id)

    def _drop(self, unwanted: list[int]) -> None:
        for job in filter(None, map(self._jobs.get, unwanted)):
            job.stop()

    # Stopping

    def _part(self, at_fault: bool) -> str:
        """Ends evaluations, delivers what it can and hands back the rest, all in bounded time.

        Returns what the worker's failures still cost, if they should have cost nothing.
        """
        self._stopping = True
        for job in self._jobs.values():
            job.stop()
        self._delivery.save()
        if request := self._asking:
            # Repeating a waiting ask ends it. Left open, it would take what we are to hand back.
            with suppress(ObverseError):
                self._unfinished += self._calls.ask(1, request_id=request, patience=0).trials
        deadline = time.monotonic() + _PARTING_SECONDS
        while (self._jobs or self._asking or self.undelivered) and time.monotonic() < deadline:
            with suppress(Exception):  # The fault that made us stop is the one to report.
                self._turn()
        if in_doubt := self._health.doubts(at_fault):
            self._delivery.drop(self._health.told)
        self._delivery.save()
        self._delivery.report()
        self._unfinished += (job.work.trial for job in self._jobs.values() if not job.check)
        self._unfinished += (fault.work.trial for fault in self._health.held.values())
        with suppress(ObverseError):  # Then their leases run out instead.
            self._calls.hand_back(self._unfinished, None, patience=0)
        patience = _PARTING_SECONDS if self._interrupted else _WITHDRAWING_SECONDS
        return self._triage.withdraw(patience) if in_doubt else ""

    def _say(self, cost: str) -> None:
        if cost:
            _log.warning("this worker stopped before it was shown to work. %s", cost)
