"""`obverse work`, and the part of `obverse run` that simulates."""

import logging
import math
import shlex
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Annotated

import typer

from obverse.cli.connection import StudyPath, connected, duration
from obverse.cli.read import show_ending
from obverse.cli.words import span
from obverse.errors import InvalidInputError, ObverseError
from obverse.limits import MAX_FAILURES
from obverse.worker import slurm

if TYPE_CHECKING:
    from obverse.client import Client
    from obverse.spec.study_file import StudyFile
    from obverse.study import Study
    from obverse.worker.introduction import Results

_log = logging.getLogger(__name__)
_ENDING_SECONDS = 20.0
_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")

Workers = Annotated[int, typer.Option("--workers", "-j", min=1, help="Simulations to run at once.")]
MaxFailures = Annotated[
    int,
    typer.Option(
        min=0, help="Stop after this many failures in a row if no design has worked; 0 for never."
    ),
]
KeepResults = Annotated[
    bool,
    typer.Option("--keep-results", help="If the model has changed, keep the earlier results."),
]
DiscardResults = Annotated[
    bool,
    typer.Option(
        "--discard-results", help="If the model has changed, discard the earlier results."
    ),
]


@connected("work")
def work(
    client: "Client",
    path: StudyPath,
    workers: Workers = 1,
    max_failures: MaxFailures = MAX_FAILURES,
    wall_time: Annotated[
        str | None,
        typer.Option(
            metavar="DURATION", help="Take no trial that might outlast this, or else the Slurm job."
        ),
    ] = None,
    name: Annotated[str | None, typer.Option(help="What to call this worker.")] = None,
    keep_results: KeepResults = False,
    discard_results: DiscardResults = False,
) -> None:
    """Create or join a study on a server, and simulate its trials until it ends."""
    results = earlier_results(keep_results, discard_results)
    left = slurm.seconds_left() if wall_time is None else duration("--wall-time", wall_time)
    began, limit = time.monotonic(), math.inf if left is None else left
    bench = Bench(path)
    if (bench.simulator.timeout or 0) >= limit:
        raise InvalidInputError(
            f"a wall time of {span(limit)} leaves no room for the simulator's timeout of "
            f"{span(bench.simulator.timeout or 0)}"
        )
    client.worker = name or client.worker
    study = client.create_study(path)
    limit -= time.monotonic() - began
    if bench.work(study, workers, max_failures, wall_time=limit, log_seconds=30, results=results):
        _show_ending_briefly(client, study)


def _show_ending_briefly(client: "Client", study: "Study") -> None:
    """The work is done, so a server that has gone by now is not waited for."""
    timer = threading.Timer(_ENDING_SECONDS, client.close)
    timer.start()
    try:
        with suppress(ObverseError):
            show_ending(study, json=False)
    finally:
        timer.cancel()


def earlier_results(keep: bool, discard: bool) -> "Results":
    if keep and discard:
        raise InvalidInputError("give --keep-results or --discard-results, not both")
    return "keep" if keep else "discard" if discard else "check"


class Bench:
    """A study file's simulator on this machine, checked before any server is troubled."""

    def __init__(self, path: StudyPath) -> None:
        from obverse.simulator import Simulator
        from obverse.spec.study_file import read_study_file

        self.file: StudyFile = read_study_file(path)
        self.simulator: Simulator = Simulator(self.file)
        for warning in self.simulator.warnings:
            _log.warning("%s: %s", path, warning)

    def work(
        self,
        study: "Study",
        slots: int,
        max_failures: int,
        *,
        log_seconds: float,
        wall_time: float = math.inf,
        results: "Results" = "check",
    ) -> bool:
        """Works until the study or the wall time ends. True if the study has finished.

        A signal ends the command.
        """
        from obverse.cli import progress
        from obverse.rpc.sources import naming
        from obverse.worker.simulating import SimulatorWorker

        worker = SimulatorWorker(
            study.calls,
            self.simulator,
            slots,
            keep_in=self.file.path.parent / ".obverse" / "undelivered",
            max_failures=max_failures,
            wall_time=wall_time,
            results=results,
        )
        with (
            naming(self.file.path),
            on_stop_signal(worker.stop) as caught,
            progress.showing(study, log_seconds),
        ):
            worker.run()
        done = f"{worker.completed:,} completed and {worker.failed:,} failed here"
        if caught:
            _log.info("%s: stopped, with %s; the same command carries on", study.name, done)
            raise typer.Exit(128 + caught[0])
        if study.calls.stopped:
            resume = f"`obverse resume {shlex.quote(study.name)}`"
            again = f"To go on, use `obverse run`, or {resume} and then `obverse work`"
            _log.info("%s: the study was stopped; %s. %s", study.name, done, again)
            return False
        ending = "finished" if worker.finished else "no wall time is left for another trial"
        _log.info("%s: %s; %s", study.name, ending, done)
        return worker.finished


@contextmanager
def on_stop_signal(stop: Callable[[], None]) -> Iterator[list[int]]:
    """Calls `stop` on Ctrl-C and the like. Gives the list of the signals caught."""
    caught: list[int] = []

    def handle(number: int, frame: object) -> None:
        caught.append(number)
        stop()

    numbers = [getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)]
    # `nohup` asks for SIGHUP to be ignored.
    numbers = [n for n in numbers if n.name != "SIGHUP" or signal.getsignal(n) != signal.SIG_IGN]
    earlier = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield caught
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
