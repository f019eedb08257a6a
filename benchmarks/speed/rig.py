"""What the measurements share: the study, server processes, and timing."""

import math
import os
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import obverse

VARIABLES = 30
OBVERSE = [sys.executable, "-m", "obverse_server"]
ENVIRONMENT = {key: value for key, value in os.environ.items() if not key.startswith("OBVERSE_")}

Round = Callable[[], int]
"""Asks, evaluates and tells once. Returns how many trials that was."""


def spec(name: str = "speed", population: int = 100, **more: object) -> dict[str, Any]:
    return {
        "name": name,
        "budget": 10**8,
        "seed": 1,
        "algorithm": {"name": "ode", "population": population},
        "variables": {f"x{i}": {"min": -5, "max": 5} for i in range(VARIABLES)},
        "objectives": {"f": "minimize"},
        **more,
    }


def objective(values: Iterable[float]) -> float:
    """Cheap, and so rough that the search never converges and stops proposing."""
    return math.sin(1e6 * sum(values))


def rounds_of(study: obverse.Study, batch: int) -> Round:
    def one_round() -> int:
        trials = study.ask(batch)
        study.tell_many([(trial, {"f": objective(trial.params.values())}) for trial in trials])
        return len(trials)

    return one_round


@dataclass
class Served:
    address: str
    pid: int


@contextmanager
def serving(*command: str | Path) -> Iterator[Served]:
    """Runs a server that says where it listens, and kills it afterwards."""
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=ENVIRONMENT) as process:
        try:
            assert process.stderr is not None
            said = (re.search(r"listening on (\S+)", line) for line in process.stderr)
            yield Served(next(filter(None, said))[1], process.pid)
        finally:
            process.kill()


@contextmanager
def obverse_server(db: Path) -> Iterator[tuple[Served, obverse.Client]]:
    command = serving(*OBVERSE, "serve", "--listen", "127.0.0.1:0", "--db", db)
    with command as served, obverse.connect(served.address, token="", patience=30) as client:
        yield served, client


def rates(contenders: dict[str, Round], turns: int, seconds: float) -> dict[str, float]:
    """Trials a second: the median of several turns, taken in rotation to even out the load."""
    measured: dict[str, list[float]] = {name: [] for name in contenders}
    for _ in range(turns):
        for name, one_round in contenders.items():
            trials, start = 0, time.perf_counter()
            while (elapsed := time.perf_counter() - start) < seconds:
                trials += one_round()
            measured[name].append(trials / elapsed)
    return {name: statistics.median(each) for name, each in measured.items()}


def tell_seconds(study: obverse.Study, trial: obverse.Trial) -> float:
    start = time.perf_counter()
    study.tell(trial, objective(trial.params.values()))
    return time.perf_counter() - start


def p99_ms(seconds: list[float]) -> float:
    return 1000 * statistics.quantiles(seconds, n=100)[-1]


def peak_megabytes(pid: int) -> float:
    """A running process's peak resident memory, on Linux."""
    match = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(match[1]) / 1000 if match else 0.0


if __name__ == "__main__":  # Prints the rate of whichever Obverse is on the path: BATCH DB.
    with obverse_server(Path(sys.argv[2])) as (_, connected):
        one = rounds_of(connected.create_study(spec()), int(sys.argv[1]))
        print(rates({"": one}, turns=3, seconds=1)[""])
