"""Keeping leases alive while simulations run."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Self

from obverse.errors import NotFoundError, ObverseError
from obverse.rpc.calls import WorkCalls

_BEATS_PER_LEASE = 4
_LONGEST_INTERVAL = 10.0  # So that a simulation which is no longer wanted ends soon.
_NEWS_INTERVAL = 1.0


class Heartbeat:
    """Within a `with` block, renews the leases of the trials in `held` from a thread of its own."""

    def __init__(
        self, calls: WorkCalls, unwanted: Callable[[list[int]], None] | None = None
    ) -> None:
        self.held: set[int] = set()
        self.folders: dict[int, str] = {}
        """Where trials run, for people to see. A new one reaches the server within a second."""
        self._calls, self._unwanted = calls, unwanted
        self._stopped = threading.Event()

    def __enter__(self) -> Self:
        threading.Thread(target=self._beat, name="obverse-heartbeat", daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._stopped.set()

    def release(self, trial: int) -> None:
        self.held.discard(trial)
        self.folders.pop(trial, None)

    @property
    def _interval(self) -> float:
        """A revision may change it."""
        return min(self._calls.spec.lease / _BEATS_PER_LEASE, _LONGEST_INTERVAL)

    def _beat(self) -> None:
        last = time.monotonic()
        shown: dict[int, str] = {}
        while not self._stopped.wait(min(self._interval, _NEWS_INTERVAL)):
            held, folders = list(self.held.copy()), self.folders.copy()
            due = time.monotonic() + _NEWS_INTERVAL >= last + self._interval
            if held and (due or not folders.items() <= shown.items()):
                last, shown = time.monotonic(), folders
                with suppress(ObverseError):  # Ask and Tell meet the same fault, and report it.
                    self._renew(held, folders)

    def _renew(self, held: list[int], folders: dict[int, str]) -> None:
        try:
            unwanted = self._calls.heartbeat(held, self._interval, folders)
        except NotFoundError:
            unwanted = held
        if unwanted and self._unwanted is not None:
            self._unwanted(unwanted)
