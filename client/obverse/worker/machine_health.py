"""Telling a run of bad designs from a machine on which nothing works."""

import logging
import time
from typing import Literal, NamedTuple

from obverse.rpc.calls import Assignment
from obverse.simulator.outcome import Failed, Retry

_log = logging.getLogger(__name__)
_TRUSTED_FAILURES = 2
_CHECK_AFTER = 15
_CHECKS = 3
"""A simulator may fail now and then on a good design, so one failed check is not enough."""
_HOLD_SECONDS = 60.0
_LONGEST_REST = 300.0
_QUICKEST_LOOK, _SLOWEST_LOOK = 0.2, 10.0


class Fault(NamedTuple):
    work: Assignment
    outcome: Failed | Retry


class MachineHealth:
    """A worker's faults since its last success.

    Only a later success shows that the designs were to blame. Until then a fault is held, or is
    told so that the search can go on. If the machine turns out to be broken, the held trials are
    handed back and the told failures are withdrawn, so that they cost nothing.
    """

    def __init__(self, limit: int, slots: int = 1) -> None:
        """A `limit` of 0 believes every failure."""
        self.held: dict[int, Fault] = {}
        self.told: list[int] = []
        self.proven = not limit
        """Whether a simulation has worked here."""
        self.known_good: Assignment | None = None
        self.length = 0
        self._limit, self._check_after = limit, min(limit, _CHECK_AFTER)
        self.slots, self._spare = slots, _TRUSTED_FAILURES
        self._last: Failed | Retry = Failed("")
        self._rests = self._failed_checks = 0
        self._held_since = self._rest_until = self._next_look = 0.0
        self._awaited: frozenset[int] | None = None
        self._suspects: set[int] = set()
        self._warned = False

    def distrust_withdrawal(self) -> None:
        """The server cannot take failures back, so as few as possible are to be told."""
        self._limit = self._spare = self._check_after

    # What happened

    def succeeded(self, work: Assignment) -> None:
        if self.length >= self._check_after:
            self._check_after *= 2  # This study does have wide regions that fail.
        self.proven, self.known_good = True, work
        self._suspects |= {t for t, fault in self.held.items() if isinstance(fault.outcome, Retry)}
        self.length = self._rests = self._failed_checks = 0

    def failed(self, work: Assignment, outcome: Failed) -> None:
        self.length, self._last = self.length + 1, outcome
        self._hold(Fault(work, outcome))

    def interrupted(self, work: Assignment, outcome: Retry) -> Literal["count", "excuse", "hold"]:
        """What to do about the attempt.

        The last allowed counts only if the trial met the fault here both before and straight after
        a success. In an outage, every worker's first fault comes straight after a success.
        """
        again = work.trial.id in self._suspects and not self.length
        confirmed = self.proven and (again or not self._limit)
        self._rest(outcome)
        if confirmed or work.trial.attempt < work.definition.spec.max_attempts:
            return "count" if self.proven else "excuse"
        self._hold(Fault(work, outcome))
        return "hold"

    def check_failed(self, outcome: Failed | Retry) -> bool:
        """A design that worked before does not work here. True if that settles it."""
        if isinstance(outcome, Retry):
            self._rest(outcome)
            return self.length >= self._check_after
        self._failed_checks, self._last = self._failed_checks + 1, outcome
        return self._failed_checks >= _CHECKS

    def _hold(self, fault: Fault) -> None:
        if not self.held:
            self._held_since = time.monotonic()
        self.held[fault.work.trial.id] = fault

    def _rest(self, outcome: Retry) -> None:
        if not self.resting:
            self._rest_until = time.monotonic() + min(0.5 * 3**self._rests, _LONGEST_REST)
            self.length, self._rests, self._last = self.length + 1, min(self._rests + 1, 9), outcome

    # What to do

    @property
    def resting(self) -> bool:
        """Whether to let a passing fault, such as an absent licence server, pass."""
        return time.monotonic() < self._rest_until

    @property
    def too_long(self) -> bool:
        """Whether to take no further trial until the doubt is settled."""
        if not self._limit:
            return False
        if self.known_good and self.length >= self._check_after:
            return True
        return not self.proven and (len(self.held) >= self.slots + self._spare or self.at_limit)

    @property
    def at_limit(self) -> bool:
        return self.length >= self._limit

    @property
    def doubts_the_ending(self) -> bool:
        """Whether a study that has finished may have done so on this machine's faults."""
        trusted = self.proven and self.length <= _TRUSTED_FAILURES
        return bool(self._limit and self.told and not trusted)

    def doubts(self, at_fault: bool) -> bool:
        """Whether a worker that stops now, `at_fault` or not, should take its failures back."""
        return bool(self._limit and self.length and (at_fault or not self.proven))

    @property
    def may_look(self) -> bool:
        return time.monotonic() >= self._next_look

    def believable(self, starved: bool) -> bool:
        """Whether to tell held failures without a check. A `starved` worker gets no trials."""
        if not self.proven or self.too_long:
            return False
        overdue = time.monotonic() > self._held_since + _HOLD_SECONDS
        return starved or overdue or not self._limit or self.length <= _TRUSTED_FAILURES

    def waits_for(self, simulating: frozenset[int]) -> bool:
        """Whether to see first how other workers' simulations end. Later ones are not awaited."""
        if self._awaited is None and simulating:
            _log.info("no design has worked yet; waiting to see how the other workers' trials end")
        self._awaited = simulating if self._awaited is None else self._awaited & simulating
        if self._awaited:
            now = time.monotonic()
            pause = max(_QUICKEST_LOOK, (now - self._held_since) / 20)
            self._next_look = now + min(pause, _SLOWEST_LOOK)
        return bool(self._awaited)

    def release(self, retries: bool = True) -> list[Fault]:
        """The held faults, to be told or handed back."""
        faults = [f for f in self.held.values() if retries or isinstance(f.outcome, Failed)]
        for fault in faults:
            del self.held[fault.work.trial.id]
        self.told += (f.work.trial.id for f in faults if isinstance(f.outcome, Failed))
        self._awaited = None
        return faults

    # Words

    def warn_once(self) -> None:
        if not self._warned:
            self._warned = True
            _log.warning(
                "no simulation has worked yet. This worker tries up to %d designs, and if none "
                "works they cost no budget. The last one said: %s",
                *(self._limit, self._words),
            )

    def verdict(self, cost: str) -> str:
        """Why the worker has stopped. `cost` says what became of its trials."""
        many = f"{self.length:,} simulations in a row" if self.length > 1 else "a simulation"
        if self.known_good:
            proof = f"and so did trial {self.known_good.trial.id}, which worked before"
            advice = "So the fault is in this machine or its files, and not in the designs."
        else:
            proof = "and no design has worked yet"
            advice = (
                "Find the cause with `obverse check`. If the designs themselves fail, give "
                "--max-failures 0 (in Python, max_failures=0): every failure is then recorded."
            )
        return (
            f"{many} failed, {proof}. This worker has stopped. {cost}\n"
            f"The last one said: {self._words}\n{advice}"
        )

    @property
    def _words(self) -> str:
        return f"{self._last.reason}\n{self._last.detail}".strip()
