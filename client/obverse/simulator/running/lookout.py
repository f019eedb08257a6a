"""Stopping a command early: for `stop_on`, or because another case has failed."""

import threading
from collections.abc import Sequence
from contextlib import suppress
from typing import Self

from obverse.simulator.outcome import Failed
from obverse.simulator.outputs.patterns import Sign
from obverse.simulator.outputs.printout import RunFolder, UnreadableError
from obverse.simulator.running.failures import stopped_on

_LOOK_EVERY = 0.2


class Under(threading.Event):
    """An event whose `is_set` is also true when that of the one `above` it is."""

    def __init__(self, above: threading.Event) -> None:
        super().__init__()
        self._above = above

    def is_set(self) -> bool:
        return super().is_set() or self._above.is_set()


class Lookout:
    """While it is entered, sets `stop` and says what it has `seen` once a sign is printed.

    It has a thread of its own, since a solver that prints fast would hold up other runs' timeouts.
    """

    def __init__(self, signs: Sequence[Sign], folder: RunFolder, cancel: threading.Event) -> None:
        self._signs, self._folder = signs, folder
        self.stop = Under(cancel) if signs else cancel
        self.seen: Failed | None = None

    def __enter__(self) -> Self:
        if self._signs:
            self._ended = threading.Event()
            self._thread = threading.Thread(target=self._watch, name="obverse-stop-on", daemon=True)
            self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        if self._signs:
            self._ended.set()
            self._thread.join()

    def _watch(self) -> None:
        from obverse.simulator.outputs.watching import Watcher

        watcher = Watcher(self._signs, self._folder)
        while self.seen is None and not self._ended.wait(_LOOK_EVERY):
            try:
                with suppress(OSError):  # The solver may be replacing the file just now.
                    if found := watcher.look():
                        self.seen = stopped_on(*found)
            except UnreadableError as error:
                self.seen = Failed(str(error), "\n".join(error.evidence))
        if self.seen:
            self.stop.set()
