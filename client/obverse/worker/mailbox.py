"""Letting one thread make every decision while others do the waiting."""

import threading
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import TypeVar

T = TypeVar("T")
_Task = Callable[[], None]
_IDLE_SECONDS = 5.0


class Mailbox:
    """Work for the deciding thread, which does it in `handle`."""

    def __init__(self) -> None:
        self._events: SimpleQueue[_Task] = SimpleQueue()
        self._calls: SimpleQueue[_Task] = SimpleQueue()
        self._idle_threads = threading.Semaphore(0)

    def handle(self, wait: float) -> None:
        """Handles all that has arrived, after waiting that long for the first."""
        with suppress(Empty):
            event = self._events.get(timeout=wait)
            while True:
                event()
                event = self._events.get_nowait()

    def wake(self) -> None:
        """Safe in a signal handler."""
        self._events.put(lambda: None)

    def deferred(self, handler: Callable[[T], None]) -> Callable[[T], None]:
        """`handler`, for another thread to call. It runs on the deciding one."""
        return lambda value: self._events.put(lambda: handler(value))

    def in_background(self, call: Callable[[], T], then: Callable[[T], None]) -> None:
        """Makes `call` at once on another thread. `handle` gets its result, or raises its error."""

        def run() -> None:
            try:
                self.deferred(then)(call())
            except Exception as error:
                self.deferred(_raise)(error)

        self._calls.put(run)
        if not self._idle_threads.acquire(blocking=False):
            # Not an executor's thread, which the process would wait for while the server is away.
            threading.Thread(target=self._make_calls, name="obverse-call", daemon=True).start()

    def _make_calls(self) -> None:
        while True:
            try:
                self._calls.get(timeout=_IDLE_SECONDS)()
                self._idle_threads.release()
            except Empty:
                if self._idle_threads.acquire(blocking=False):
                    return


def _raise(error: Exception) -> None:
    raise error
