"""A study folder to try simulators in."""

import os
import threading
import time
from pathlib import Path

import psutil

from obverse.simulator import Completed, Failed, Simulator
from obverse.spec.study_file import read_study_file


class Bench:
    def __init__(self, home: Path):
        self.home = home

    def write(self, name, content, mode=None):
        path = self.home / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        if mode is not None:
            path.chmod(mode)
        return path

    def study(self, table, variables="x = { min = -10, max = 10 }", goals='f = "minimize"'):
        return self.write(
            "study.toml",
            f'name = "test"\nbudget = 10\n[variables]\n{variables}\n'
            f"[objectives]\n{goals}\n[simulator]\n{table}\n",
        )

    def simulator(self, table, **study):
        return Simulator(read_study_file(self.study(table, **study)))

    def script(self, body, table="", **study):
        """A simulator that is a shell script, with x as $1."""
        self.write("sim.sh", f"#!/bin/sh\n{body}\n", 0o755)
        return self.simulator(f'command = "./sim.sh {{{{x}}}}"\n{table}', **study)

    def read(self, printed, output=None, table="", **study):
        """The outcome when a simulator prints `printed`, and f is read as `output` says."""
        self.write("printed", printed)
        listed = f"outputs.f = {{ {output} }}" if output else ""
        command = 'command = "cat {{study_dir}}/printed"'
        return run(self.simulator(f"{command}\n{table}\n{listed}", **study))

    def folders(self):
        """Those of runs under way or kept. os.walk does not mind one vanishing meanwhile."""
        found = (Path(folder) for folder, _, _ in os.walk(self.home / ".obverse"))
        return sorted(folder for folder in found if folder.name.startswith("trial-"))


def run(simulator, trial_id=1, attempt=1, cancel=None, **params):
    return simulator.run(params or {"x": 1.5}, trial_id, attempt, cancel or threading.Event())


def value(outcome, name="f"):
    assert isinstance(outcome, Completed), outcome
    return outcome.outputs[name]


def reason(outcome):
    assert isinstance(outcome, Failed), outcome
    return outcome.reason


def eventually(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


def running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
