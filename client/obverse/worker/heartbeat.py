"""Keeping leases alive while simulations run."""

import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Self

from obverse.errors import NotFoundError, ObverseError
from obverse.rpc.calls import WorkCalls

_BEATS_PER_LEASE = 4
_LONGEST_INTERVAL = 10.0  # So that a simulation which is no longer wanted ends soon.


class Heartbeat:
    """Within a `with` block, renews the leases of the trials in `held` from a thread of its own."""

    def __init__(
        self, calls: WorkCalls, unwanted: Callable[[list[int]], None] | None = None
    ) -> None:
        self.held: set[int] = set()
        self._calls, self._unwanted = calls, unwanted
        self._stopped = threading.Event()

    def __enter__(self) -> Self:
        threading.Thread(target=self._beat, name="obverse-heartbeat", daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._stopped.set()

    def _beat(self) -> None:
        interval = min(self._calls.spec.lease / _BEATS_PER_LEASE, _LONGEST_INTERVAL)
        while not self._stopped.wait(interval):
            if held := list(self.held.copy()):
                with suppress(ObverseError):  # Ask and Tell meet the same fault, and report it.
                    self._renew(held, interval)

    def _renew(self, held: list[int], patience: float) -> None:
        try:
            unwanted = self._calls.heartbeat(held, patience)
        except NotFoundError:
            unwanted = held
        if unwanted and self._unwanted is not None:
            self._unwanted(unwanted)
