"""Telling a run of bad designs from a machine on which nothing works."""

import time

from obverse.errors import SimulatorError
from obverse.simulator.outcome import Failed, Retry
from obverse.trial import Trial

_TRUSTED_FAILURES = 2
_HOLD_SECONDS = 60.0
_LONGEST_REST = 300.0


class MachineHealth:
    """A worker's failures since its last success.

    Suspect ones are held back for a short while. If the machine turns out to be at fault, their
    trials are handed back, and neither the budget nor the designs' record suffers.
    """

    def __init__(self, limit: int) -> None:
        """A `limit` of 0 believes every failure."""
        self.held: list[tuple[Trial, Failed]] = []
        self.known_good: Trial | None = None
        self._limit = limit
        self._length = self._rests = 0
        self._last: Failed | Retry = Failed("")
        self._held_since = self._rest_until = 0.0

    @property
    def too_long(self) -> bool:
        return 0 < self._limit <= self._length

    @property
    def resting(self) -> bool:
        """Whether to let a passing fault, such as an absent licence server, pass."""
        return time.monotonic() < self._rest_until

    @property
    def due(self) -> bool:
        """Whether the held failures should now be believed."""
        trusted = not self._limit or (self.known_good and self._length <= _TRUSTED_FAILURES)
        return bool(trusted) or time.monotonic() > self._held_since + _HOLD_SECONDS

    def succeeded(self, trial: Trial) -> None:
        if self.too_long:
            self._limit *= 2  # This study does have wide regions that fail.
        self.known_good, self._length, self._rests = trial, 0, 0

    def failed(self, trial: Trial, outcome: Failed) -> None:
        if not self.held:
            self._held_since = time.monotonic()
        self.held.append((trial, outcome))
        self._length, self._last = self._length + 1, outcome

    def interrupted(self, outcome: Retry) -> None:
        if not self.resting:
            self._rest_until = time.monotonic() + min(0.5 * 3**self._rests, _LONGEST_REST)
            self._length, self._rests, self._last = (
                self._length + 1,
                min(self._rests + 1, 9),
                outcome,
            )

    def release(self) -> list[tuple[Trial, Failed]]:
        held, self.held = self.held, []
        return held

    def error(self) -> SimulatorError:
        proof = (
            f", and so did trial {self.known_good.id}, which worked before"
            if self.known_good
            else ""
        )
        advice = (
            ""
            if self.known_good
            else ("\nIf most designs are expected to fail, raise --max-failures (max_failures).")
        )
        words = f"{self._last.reason}\n{self._last.detail}".strip()
        return SimulatorError(
            f"{self._length} simulations in a row failed{proof}. This worker has stopped and "
            f"handed its trials back. The last said: {words}{advice}"
        )
