"""What a worker does about simulations that fail: tell, hold, check or give up."""

import logging
import math
import shlex
from collections.abc import Callable
from contextlib import suppress

from obverse.errors import ObverseError, SimulatorError, TooOldError
from obverse.rpc.calls import Assignment, WorkCalls
from obverse.simulator.outcome import Failed, Retry
from obverse.trial import failure_message
from obverse.worker import evidence
from obverse.worker.delivery import Delivery
from obverse.worker.heartbeat import Heartbeat
from obverse.worker.machine_health import MachineHealth
from obverse.worker.mailbox import Mailbox

_log = logging.getLogger(__name__)


class BrokenMachineError(SimulatorError):
    """Nothing works here. The worker words it once it has given its trials back."""


class Triage:
    """Acts on `health`. Only the worker's deciding thread calls it."""

    def __init__(
        self,
        health: MachineHealth,
        calls: WorkCalls,
        mail: Mailbox,
        delivery: Delivery,
        heartbeat: Heartbeat,
    ) -> None:
        self.failures = 0
        """How many were told, and not withdrawn."""
        self.looking = False
        self._health, self._calls, self._mail = health, calls, mail
        self._delivery, self._heartbeat = delivery, heartbeat
        if not calls.revision:
            health.distrust_withdrawal()

    def succeeded(self, work: Assignment) -> None:
        self._health.succeeded(work)
        self.release()
        self._health.told.clear()

    def failed(self, work: Assignment, outcome: Failed | Retry) -> None:
        trial = work.trial.id
        if isinstance(outcome, Failed):
            _log.info("trial %d failed: %s", trial, outcome.reason)
            self._health.failed(work, outcome)
        else:
            _log.info("trial %d will be tried again: %s", trial, outcome.reason)
            if (action := self._health.interrupted(work, outcome)) != "hold":
                self.give_back(work, outcome if action == "count" else None)
                return
        self._heartbeat.folders[trial] = evidence.HELD

    def release(self, retries: bool = True) -> None:
        """Tells the held failures. A trial that met a passing fault goes out again at no cost."""
        for work, outcome in self._health.release(retries):
            if isinstance(outcome, Failed):
                self.failures += 1
                self._delivery.send(work, outcome)
            else:
                self.give_back(work)

    def give_back(self, work: Assignment, cause: Retry | None = None) -> None:
        """With a `cause`, the attempt counts."""
        fault = failure_message(cause.reason, cause.detail) if cause else None
        self._heartbeat.release(work.trial.id)
        self._mail.in_background(
            lambda: self._calls.hand_back([work.trial], fault, math.inf), lambda _: None
        )

    def look(self, then: Callable[[evidence.Evidence], None]) -> None:
        """Finds a design to check this machine with, or else what other workers are doing."""
        good, held = self._health.known_good, list(self._health.held)
        if good and good.definition.revision == self._calls.revision:
            then(evidence.Evidence(good))
            return

        def found(seen: evidence.Evidence) -> None:
            self.looking = False
            then(seen)

        self.looking = True
        self._mail.in_background(lambda: evidence.gather(self._calls, held), found)

    def go_on_in_doubt(self, seen: evidence.Evidence, starved: bool, finished: bool) -> None:
        """No design is known to work, so bad designs and a broken machine look the same."""
        health = self._health
        health.known_good = None
        if not finished and health.waits_for(seen.simulating):
            return
        failures = any(isinstance(fault.outcome, Failed) for fault in health.held.values())
        if finished or health.at_limit or (starved and failures and seen.all_handed_out):
            raise BrokenMachineError
        if self._calls.revision:
            health.warn_once()
        self.release()

    def count_attempts(self) -> None:
        """For a worker that has no time left to show that it works.

        Where jobs have time for one simulation each, a bad design would else go round for ever.
        """
        with suppress(ObverseError):
            if self._health.held and evidence.known_good(self._calls, patience=0):
                for work, outcome in self._health.held.values():
                    fault = failure_message(outcome.reason, outcome.detail)
                    self._calls.hand_back([work.trial], fault, patience=0)

    def withdraw(self, patience: float) -> str:
        """Takes back the failures told since the last success. If it cannot, it says so."""
        told, calls = self._health.told, self._calls
        try:
            calls.withdraw(told, patience if told else 0)
        except ObverseError as error:
            if told:
                name, worker = shlex.quote(calls.spec.name), shlex.quote(calls.worker)
                mend = f" To run them again: `obverse retry {name} --failed --worker {worker}`"
                return (
                    f"Up to {len(told):,} of its failures count against the budget, because it "
                    f"could not take them back: {error}."
                ) + ("" if isinstance(error, TooOldError) else mend)
        self.failures -= len(told)
        return ""
