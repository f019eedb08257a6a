"""The numbered places in which a worker's simulations run at once."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from queue import Empty, PriorityQueue

_LOOK_EVERY = 0.1


class Slots:
    """The numbers from 0 to `count` - 1. No two simulations have the same one at a time."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._free: PriorityQueue[int] = PriorityQueue()
        for number in range(count):
            self._free.put(number)

    @contextmanager
    def take(self, cancel: threading.Event) -> Iterator[int | None]:
        """Waits for a slot, and gives the lowest that is free. Gives None if cancelled first."""
        number = None
        while number is None and not cancel.is_set():
            with suppress(Empty):
                number = self._free.get(timeout=_LOOK_EVERY)
        try:
            yield number
        finally:
            if number is not None:
                self._free.put(number)
