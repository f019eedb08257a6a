"""Reading a large log, against an earlier release in the same run: time, and peak memory."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import obverse

LINE = " step {0:>9}   residual = 1.234567E-03   courant 0.4512   iterations 12   converged\n"
ENDING = "RESULTS\n stress\n 12.5\n 40.25\n\nf = 3.5\nCL = 0.75\n"
OUTPUTS = {
    "name = number": "f = { file = 'out' }",
    "after, with reduce": "f = { file = 'out', after = 'RESULTS', line = 2, reduce = 'max' }",
    "regex": r"f = { file = 'out', regex = 'CL = (\S+)' }",
    "the max of every line": r"f = { file = 'out', regex = 'courant (\S+)', reduce = 'max' }",
}
STUDY = """
name = "log"
budget = 1
variables.x = {{ min = 0, max = 1 }}
objectives.f = "minimize"
[simulator]
command = ["sh", "-c", "ln -sf $LOG out"]  # Named here, it would be digested as an input.
[simulator.outputs]
{output}
"""


def check(study: Path, code: str) -> tuple[float, float]:
    """The seconds and the megabytes that `obverse check` takes."""
    command, began = [sys.executable, "-m", "obverse_server", "check", study], time.perf_counter()
    settings = {**os.environ, "PYTHONPATH": code, "LOG": str(study.with_name("log"))}
    with subprocess.Popen(
        command, env=settings, stdout=subprocess.DEVNULL, cwd=study.parent
    ) as run:
        _, status, usage = os.wait4(run.pid, 0)
    assert status == 0
    return time.perf_counter() - began, usage.ru_maxrss / 1000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", type=Path, help="a checkout of the release to compare with")
    parser.add_argument("--megabytes", type=int, default=1_000)
    options = parser.parse_args()
    roots = Path(obverse.__file__).parents[2], options.release.resolve()
    codes = [f"{root / 'client'}{os.pathsep}{root / 'server'}" for root in roots]
    print("| output | time, against the release | memory |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        with Path(folder, "log").open("w") as log:
            block = "".join(map(LINE.format, range(10**6 // len(LINE))))
            log.writelines([block] * options.megabytes + [ENDING])
        for title, output in OUTPUTS.items():
            (study := Path(folder, "study.toml")).write_text(STUDY.format(output=output))
            (now, megabytes), (then, _) = (
                min(check(study, code) for _ in range(2)) for code in codes
            )
            print(f"| {title} | {now / then:.2f} ({now:.1f} s) | {megabytes:.0f} MB |", flush=True)


if __name__ == "__main__":
    main()
