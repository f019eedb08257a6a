"""A study's progress on stderr: a live line on a terminal, and plain lines in a log."""

import logging
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from obverse.cli import as_text
from obverse.cli.words import printable, span
from obverse.errors import ObverseError
from obverse.status import Status
from obverse.study import Study

_log = logging.getLogger(__name__)
_RATE_WINDOW = 200


class _Pace:
    """The time left, from the rate of the latest results."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._marks: deque[tuple[float, int]] = deque(maxlen=_RATE_WINDOW)

    def left(self, status: Status) -> float | None:
        if not self._marks or self._marks[-1][1] != status.evaluations:
            self._marks.append((time.monotonic(), status.evaluations))
        (began, first), (ended, last) = self._marks[0], self._marks[-1]
        max_time = self._study.spec.max_time
        estimates = [max_time - status.elapsed] if max_time else []
        if last > first:
            estimates.append((status.budget - last) * (ended - began) / (last - first))
        return max(0, min(estimates)) if estimates and status.state == "active" else None

    def line(self, status: Status) -> str:
        left = self.left(status)
        parts = [
            f"{status.evaluations:,}/{status.budget:,} evaluations",
            f"best: {as_text.lead(status)}" if self._study.spec.objectives else "",
            f"{status.failed:,} failed",
            _state(status) if left is None else f"{span(left)} left",
        ]
        return ", ".join(filter(None, parts))


def _state(status: Status) -> str:
    return "" if status.state == "active" else as_text.state(status)


@contextmanager
def showing(study: Study, log_seconds: float) -> Iterator[None]:
    """Shows progress until the block ends. A log gets a line every `log_seconds` at most."""
    pace, done = _Pace(study), threading.Event()
    with ExitStack() as stack:
        live = sys.stderr.isatty()
        show = stack.enter_context(_live_line(study, pace)) if live else _log_lines(pace)

        def follow() -> None:
            while True:
                began = time.monotonic()
                with suppress(ObverseError):  # The worker meets the same fault, and reports it.
                    status = study.status()
                    if not done.is_set():
                        show(status)
                # The status of a very large front is work for the server, so ask for it less often.
                rest = min(10 * (time.monotonic() - began), 30)
                if done.wait(max(0.3 if live else log_seconds, rest)):
                    return

        threading.Thread(target=follow, name="obverse-progress", daemon=True).start()
        stack.callback(done.set)
        yield


def _log_lines(pace: _Pace) -> Callable[[Status], None]:
    shown: tuple[int, str] | None = None

    def show(status: Status) -> None:
        nonlocal shown
        line = pace.line(status)
        if shown != (shown := (status.evaluations, status.state)):
            _log.info("%s: %s", status.name, line)

    return show


@contextmanager
def _live_line(study: Study, pace: _Pace) -> Iterator[Callable[[Status], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn

    columns = SpinnerColumn(), BarColumn(20), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=Console(stderr=True), transient=True) as progress:
        task = progress.add_task("", total=study.spec.budget)

        def show(status: Status) -> None:
            text = printable(pace.line(status))
            progress.update(
                task, completed=status.evaluations, total=status.budget, description=text
            )

        yield show
