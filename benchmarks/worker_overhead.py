"""What a worker adds to each simulation, above a bare subprocess loop running the same command."""

import argparse
import resource
import socket
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import obverse
from obverse.cli.work import Bench
from obverse.simulator import Completed, Simulator
from obverse.spec.study_file import read_study_file

TARGET_MS = 5.0
VARIABLES = [f"x{index}" for index in range(10)]
COMMAND = ["cat", "deck"]
DECK = "".join(f"{name} is {{{{{name}}}}}\n" for name in VARIABLES) + "f = {{x0}}\n"
LOG_LINE = "iteration 1234 residual 1.234567E-03 time 12.5"


def write_study(folder: Path, name: str, budget: int, command: list[str]) -> Path:
    """DE, because its own work is slight, and noisy, so that every trial is simulated."""
    ranges = "\n".join(f"{variable} = {{ min = 0, max = 1 }}" for variable in VARIABLES)
    (folder / "deck").write_text(DECK)
    path = folder / f"{name}.toml"
    path.write_text(
        f'name = "{name}"\nbudget = {budget}\nseed = 1\nnoisy = true\nalgorithm.name = "de"\n'
        f'objectives.f = "minimize"\n[variables]\n{ranges}\n[simulator]\ncommand = {command!r}\n'
        'templates = ["deck"]\ntimeout = "10m"\nfail_on = ["aborted"]\n'
    )
    return path


def seconds(action: Callable[[], object]) -> float:
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def bare(folder: Path, trials: int) -> float:
    def simulate() -> None:
        subprocess.run(COMMAND, cwd=folder, capture_output=True, check=True)

    return sum(seconds(simulate) for _ in range(trials))


def simulator_alone(path: Path, trials: int) -> float:
    simulator, cancel = Simulator(read_study_file(path)), threading.Event()

    def simulate() -> None:
        outcome = simulator.run(dict.fromkeys(VARIABLES, 1 / 3), 1, 1, cancel)
        assert outcome == Completed({"f": 1 / 3}), outcome

    return sum(seconds(simulate) for _ in range(trials))


def whole_worker(path: Path, trials: int, client: obverse.Client) -> float:
    """What `obverse work` does once it has started."""
    bench, study = Bench(path), client.create_study(path)
    took = seconds(lambda: bench.work(study, slots=1, max_failures=1, log_seconds=3600))
    assert study.status().completed == trials
    return took


def calls_alone(path: Path, client: obverse.Client) -> float:
    """The share of the whole worker's overhead that is the server's: an ask and a tell."""
    study = client.create_study(path)

    def ask_and_tell() -> None:
        while trials := study.ask(1):
            study.tell(trials[0], {"f": trials[0].params["x0"]})

    took = seconds(ask_and_tell)
    assert study.status().finished
    return took


@contextmanager
def server(folder: Path) -> Iterator[obverse.Client]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    program = Path(sys.executable).with_name("obverse")
    command = [str(program), "serve", "--listen", address, "--db", str(folder / "obverse.db")]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            with obverse.connect(address) as client:
                yield client
        finally:
            process.terminate()


def overhead(folder: Path, trials: int, rounds: int) -> None:
    """They take turns, so that a change in the machine's load meets them all."""
    times: dict[str, list[float]] = {"bare loop": [], "Simulator.run": [], "whole worker": []}
    calls = []
    with server(folder) as client:
        for turn in range(rounds):
            path = write_study(folder, f"round-{turn}", trials, COMMAND)
            times["bare loop"].append(bare(folder, trials))
            times["Simulator.run"].append(simulator_alone(path, trials))
            times["whole worker"].append(whole_worker(path, trials, client))
            calls.append(calls_alone(write_study(folder, f"calls-{turn}", trials, COMMAND), client))
    floor = times.pop("bare loop")
    print(f"Milliseconds a trial: the median (and range) of {rounds} rounds of {trials} trials")
    print(f"{'bare loop':14} {statistics.median(floor) * 1000 / trials:5.2f}")
    for name, own in times.items():
        extra = [(mine - base) * 1000 / trials for mine, base in zip(own, floor, strict=True)]
        middle = statistics.median(extra)
        print(
            f"{name:14} {middle:+5.2f} ({min(extra):+.2f} to {max(extra):+.2f}), "
            f"{statistics.median(own) / statistics.median(floor):.1f} times the bare loop; "
            f"target of {TARGET_MS:g} {'met' if middle < TARGET_MS else 'MISSED'}"
        )
    print(f"{'ask and tell':14} {statistics.median(calls) * 1000 / trials:5.2f}, with no simulator")


def flood(folder: Path, megabytes: int) -> None:
    """A simulator that prints a great deal before its result."""
    script = f"yes {LOG_LINE} | head -c {megabytes * 10**6}; echo; cat deck"
    path = write_study(folder, "flood", 1, ["sh", "-c", script])
    floor = seconds(lambda: subprocess.run(f"({script}) > log", shell=True, cwd=folder, check=True))
    (folder / "log").unlink()
    before = peak_megabytes()
    took = simulator_alone(path, 1)
    print(
        f"{megabytes:,} MB of output: {took:.1f} s against {floor:.1f} s to print it to a file; "
        f"peak memory grew by {peak_megabytes() - before:.1f} MB"
    )


def peak_megabytes() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=300)
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--megabytes", type=int, default=2000, help="of output; 0 to leave out")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if options.megabytes:  # First, while the peak is still low enough to show any growth.
            flood(Path(folder), options.megabytes)
        overhead(Path(folder), options.trials, options.rounds)


if __name__ == "__main__":
    main()
