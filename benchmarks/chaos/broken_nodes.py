"""Real workers on good and broken nodes, from the first trial on: what do the broken cost?"""

import argparse
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from benchmarks.chaos.processes import Process
from benchmarks.chaos.report import scratch
from benchmarks.chaos.waiting import until
from obverse_server import Server

BREAKAGES = {
    "fails at once": "exit 1",
    "fails slowly": "sleep 1; exit 1",
    "prints no result": "exit 0",
    "has no licence": "echo no licence; exit 1",
    "breaks after 3 runs": 'echo >> "$RUNS"; [ "$(wc -l < "$RUNS")" -le 3 ] || exit 1',
}
_STUDY = """
name = "nodes"
budget = {budget}
seed = 1
algorithm = {{ name = "de", mode = "{mode}", population = 10 }}
variables = {{ x = {{ min = -5, max = 5 }}, y = {{ min = -5, max = 5 }} }}
objectives.f = "minimize"
simulator = {{ command = "./simulate.sh {{{{x}}}} {{{{y}}}}", retry_on = ["no licence"] }}
"""
_SIMULATOR = """#!/bin/sh
eval "$BREAKAGE"
sleep 0.2
awk -v x="$1" -v y="$2" 'BEGIN { if (x < -3) exit 1; print "f =", x * x + y * y }'
"""


class Costs(NamedTuple):
    trials: int
    bad_designs: int
    """Failures of designs that do fail."""
    wrongly_failed: int
    stopped: int
    """Broken workers that stopped with an error."""


def run(folder: Path, mode: str, breakages: Sequence[str], good: int, budget: int) -> Costs:
    """The broken nodes are at work before any good one has a result."""
    folder.mkdir()
    (path := folder / "study.toml").write_text(_STUDY.format(budget=budget, mode=mode))
    (folder / "simulate.sh").write_text(_SIMULATOR)
    (folder / "simulate.sh").chmod(0o755)
    with Server(folder / "db", listen="127.0.0.1:0") as server, ExitStack() as stack:
        study = server.client().create_study(path)
        study.pause()
        nodes = []
        for number, shell in enumerate([*map(BREAKAGES.__getitem__, breakages), *[""] * good]):
            command = "obverse_server", "work", str(path), "--server", str(server.address)
            env = {"BREAKAGE": shell, "RUNS": str(folder / f"runs{number}")}
            nodes.append(Process(folder / f"node{number}.log", *command, env=env))
            stack.callback(nodes[-1].kill)
        until(lambda: len(study.workers()) == len(nodes), "the nodes to start")
        study.resume()
        until(lambda: all(node.process.poll() is not None for node in nodes), "the end", 600)
        for node in nodes[len(breakages) :]:
            node.running()
        failed = study.history("failed")
        bad = sum(float(trial.params["x"]) < -3 for trial in failed)
        stopped = sum(bool(node.process.returncode) for node in nodes)
        return Costs(study.status().evaluations, bad, len(failed) - bad, stopped)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--budget", type=int, default=200)
    parser.add_argument("--good", type=int, default=3, help="nodes (%(default)s)")
    options = parser.parse_args()
    print(f"{options.good} good nodes, and one each that", ", ".join(BREAKAGES))
    sound = True
    with scratch() as folder:
        for mode in ("generational", "steady"):
            costs = run(folder / mode, mode, list(BREAKAGES), options.good, options.budget)
            print(
                f"{mode}: {costs.trials} trials, {costs.bad_designs} bad designs recorded, "
                f"{costs.wrongly_failed} spent on broken nodes, {costs.stopped} workers stopped"
            )
            sound &= (costs.trials, costs.wrongly_failed) == (options.budget, 0)
        if not sound:
            sys.exit("a broken node has cost budget, or the study did not finish")


if __name__ == "__main__":
    main()
