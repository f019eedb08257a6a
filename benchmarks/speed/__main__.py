"""Measures the server in its own process, with 30 variables, `ode` and every result fsynced."""

import argparse
import multiprocessing
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

import obverse
from benchmarks.speed import crowd, heavy, peers, rig

Row = tuple[str, str]
"""The measure, and what was measured."""

_TURNS, _SECONDS = 7, 2.0
_FULL_MODEL = 400
_WORKERS, _CROWD_SECONDS, _CROWD_TELLS = 1_000, 45, 2_000


def calls(folder: Path, history: int) -> Iterator[Row]:
    with (
        rig.obverse_server(folder / "calls.db") as (_, client),
        peers.bare(folder / "bare.db", 1) as bare,
        peers.optuna_proxy(folder / "optuna.log") as optuna,
    ):
        ode = rig.rounds_of(client.create_study(rig.spec()), 1)
        auto = rig.rounds_of(client.create_study(rig.spec("auto", algorithm="auto")), 1)
        _fill(auto, _FULL_MODEL)
        found = rig.rates(
            {"ode": ode, "auto": auto, "bare": bare, "Optuna": optuna}, _TURNS, _SECONDS
        )
    for one, other in (("ode", "bare"), ("auto", "ode"), ("ode", "Optuna"), ("auto", "Optuna")):
        yield f"one trial per call, {one} against {other}", _ratio(found[one], found[other])


def batches(folder: Path, history: int) -> Iterator[Row]:
    with (
        rig.obverse_server(folder / "batches.db") as (_, client),
        peers.bare(folder / "b.db", 100) as bare,
    ):
        contenders = {"ours": rig.rounds_of(client.create_study(rig.spec()), 100), "bare": bare}
        ours, floor = rig.rates(contenders, _TURNS, _SECONDS).values()
    yield "batches of 100, ode against bare", _ratio(ours, floor)


def against(release: Path, folder: Path, history: int) -> Iterator[Row]:
    """Each side has its own client and server. They take turns."""
    roots = Path(obverse.__file__).parents[2], release.resolve()
    for batch in (1, 100):
        command = [sys.executable, "-m", "benchmarks.speed.rig", str(batch)]
        paths = [os.pathsep.join([f"{root}/client", f"{root}/server", "."]) for root in roots]
        turns = [
            float(
                subprocess.check_output(
                    [*command, folder / f"{batch}-{turn}-{side}.db"],
                    env={**os.environ, "PYTHONPATH": path},
                )
            )
            for turn in range(_TURNS)
            for side, path in enumerate(paths)
        ]
        now, then = statistics.median(turns[::2]), statistics.median(turns[1::2])
        yield f"{batch} per call, against the release", _ratio(now, then)


def _ratio(one: float, other: float) -> str:
    return f"{one / other:.2f} ({one:,.0f} and {other:,.0f} trials/s)"


def long_history(folder: Path, history: int) -> Iterator[Row]:
    old_db = folder / "old.db"
    with rig.obverse_server(old_db) as (_, old), rig.obverse_server(folder / "new.db") as (_, new):
        veteran = old.create_study(rig.spec())
        _fill(rig.rounds_of(veteran, 100), history)
        for batch in (100, 1):
            turns = []
            for turn in range(_TURNS):
                young = new.create_study(rig.spec(f"young {batch} {turn}"))
                _fill(rig.rounds_of(young, 100), 1_000)
                pair = {"old": rig.rounds_of(veteran, batch), "young": rig.rounds_of(young, batch)}
                late, early = rig.rates(pair, 1, _SECONDS).values()
                turns.append(late / early)
                young.delete()
                time.sleep(2)  # For its rows to be removed.
            measure = f"rate after {history:,} trials, {batch} per call"
            yield f"{measure}, against that after 1,000", f"{statistics.median(turns):.2f}"
    yield from _restart(folder, old_db, history)
    yield from _export(old_db, history)


def _fill(one_round: rig.Round, trials: int) -> None:
    while trials > 0:
        trials -= one_round()


def _restart(folder: Path, db: Path, history: int) -> Iterator[Row]:
    def first_ask(path: Path) -> tuple[float, float]:
        start = time.perf_counter()
        with rig.obverse_server(path) as (served, client):
            study = client.create_study(rig.spec())
            trials = study.ask()
            seconds = time.perf_counter() - start
            study.hand_back(trials)
            return seconds, rig.peak_megabytes(served.pid)

    runs = [(*first_ask(db), first_ask(folder / f"empty-{turn}.db")[0]) for turn in range(5)]
    full, megabytes, empty = map(statistics.median, zip(*runs, strict=True))
    measured = f"{full:.2f} s against {empty:.2f} s; {megabytes:.0f} MB"
    yield f"first Ask on restart with {history:,} trials", measured


def _export(db: Path, history: int) -> Iterator[Row]:
    with rig.obverse_server(db) as (served, client):
        study = client.study("speed")
        calm = [rig.tell_seconds(study, study.ask()[0]) for _ in range(1_000)]
        command = [*rig.OBVERSE, "export", "speed", "--server", served.address]
        busy, megabytes, start = [], 0.0, time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, env=rig.ENVIRONMENT) as export:
            while export.poll() is None:
                with suppress(FileNotFoundError):
                    megabytes = max(megabytes, rig.peak_megabytes(export.pid))
                busy.append(rig.tell_seconds(study, study.ask()[0]))
                time.sleep(0.02)
        assert export.returncode == 0
        measured = (
            f"{time.perf_counter() - start:.0f} s in {megabytes:.0f} MB, the server in "
            f"{rig.peak_megabytes(served.pid):.0f} MB; Tell's 99th percentile "
            f"{rig.p99_ms(busy):.0f} ms, against {rig.p99_ms(calm):.0f} ms without"
        )
    yield f"exporting {history:,} trials", measured


def many_workers(folder: Path, history: int) -> Iterator[Row]:
    """The crowd waits on the very study that is told, whose first generation is all on lease."""
    population = (_WORKERS + _CROWD_TELLS) // 2
    with rig.obverse_server(folder / "crowd.db") as (served, client):
        study = client.create_study(rig.spec(population=population, lease=crowd.LEASE_SECONDS))
        trials = study.ask(_CROWD_TELLS, lease="1h")
        spawn = multiprocessing.get_context("spawn")
        ready = spawn.Event()
        arguments = served.address, study.name, _WORKERS, ready, 4 * _CROWD_SECONDS
        process = spawn.Process(target=crowd.run, args=arguments)
        process.start()
        try:
            assert ready.wait(2 * _CROWD_SECONDS)
            seconds = []
            for trial in trials:
                seconds.append(rig.tell_seconds(study, trial))
                time.sleep(_CROWD_SECONDS / _CROWD_TELLS)
            status = study.status()
        finally:
            process.kill()
    measured = f"{status.expired_leases} of {status.running:,} leases lost"
    measured += f"; Tell's 99th percentile {rig.p99_ms(seconds):.0f} ms"
    yield (
        f"{_WORKERS:,} workers waiting and heartbeating",
        measured,
    )


def main() -> None:
    parts: dict[str, Callable[[Path, int], Iterator[Row]]] = {
        "calls": calls,
        "batches": batches,
        "workers": many_workers,
        "history": long_history,
    }
    parts["heavy"] = heavy.heavy_calls
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("--only", action="append", choices=[*parts, "release"], help="repeatable")
    parser.add_argument("--history", type=int, default=1_000_000, help="trials of the long study")
    parser.add_argument("--folder", default=".", help="on the disk to measure; needs 1 GB")
    parser.add_argument("--release", type=Path, help="a checkout of a release, to compare with")
    arguments = parser.parse_args()
    if arguments.release:
        parts["release"] = partial(against, arguments.release)
    elif "release" in (arguments.only or ()):
        parser.error("--only release needs --release")
    print("| measure | measured |\n|---|---|")
    with tempfile.TemporaryDirectory(prefix="speed-", dir=arguments.folder) as folder:
        for name in dict.fromkeys(arguments.only or parts):
            for row in parts[name](Path(folder), arguments.history):
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
