"""Keeping a run's folder until the server has said whether its design leads."""

import platform
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from obverse.errors import ObverseError
from obverse.rpc.calls import WorkCalls
from obverse.simulator import Completed, Simulator

_TIDY_SECONDS = 5.0


def address(folder: Path | None) -> str:
    """HOST:PATH, as text that a message can carry."""
    return f"{platform.node()}:{folder}".encode(errors="replace").decode() if folder else ""


class BestFolders:
    """Only the deciding thread calls it. The disk and the server are waited for on another."""

    def __init__(self, simulator: Simulator, calls: WorkCalls) -> None:
        self._simulator, self._calls = simulator, calls
        self._held: dict[int, Completed] = {}
        self._aside = ThreadPoolExecutor(1, "obverse-folders")
        self._tidied, self._untidy = time.monotonic(), False

    def hold(self, trial: int, outcome: Completed) -> str:
        """Returns where the folder will be if the design leads."""
        self._held[trial] = outcome
        return address(self._simulator.best_folder(outcome))

    def settle(self, trial: int, leads: bool) -> None:
        if (outcome := self._held.pop(trial, None)) is None:
            return
        if not leads:
            self.let_go(outcome)
            return
        self._aside.submit(self._simulator.keep_best, outcome)
        self._untidy = True
        if time.monotonic() > self._tidied + _TIDY_SECONDS:  # Listing a large front is work.
            self._tidy()

    def let_go(self, outcome: Completed) -> None:
        self._aside.submit(self._simulator.let_go, outcome)

    def close(self) -> None:
        """A result that the next worker delivers may lead, and it names its folder already."""
        if self._untidy and not self._held:
            self._tidy()
        for outcome in self._held.values():
            self._aside.submit(self._simulator.keep_best, outcome)
        self._aside.shutdown()

    def _tidy(self) -> None:
        def leaders() -> list[int]:
            return [trial.id for trial in self._calls.listed("ListBestTrials", patience=0)]

        def tidy() -> None:
            with suppress(ObverseError):  # The folders then wait for the next time.
                self._simulator.tidy_best(leaders)

        self._tidied, self._untidy = time.monotonic(), False
        self._aside.submit(tidy)
