"""Evaluations for the `worker` fixture."""

from obverse.simulator.outcome import Cancelled, Completed, Failed
from tests.studies import bowl

STEADY = {"name": "de", "mode": "steady"}


def works(trial, cancel):
    return Completed(bowl(**trial.params))


def fails(trial, cancel):
    return Failed("exit 127", "libmkl.so is missing")


def hangs(trial, cancel):
    assert cancel.wait(60)
    return Cancelled()
