"""What the rest of a study can tell a worker whose simulations keep failing."""

from collections.abc import Collection, Iterator
from itertools import chain, islice
from typing import NamedTuple

from obverse.rpc.calls import Assignment, WorkCalls
from obverse.v1 import optimizer_pb2 as pb

HELD = "(failed; not counted yet)"
"""Shown as the folder of a trial whose failure is held. Other workers then do not wait for it."""

_MOST_LOOKED_AT = 10_000


class Evidence(NamedTuple):
    known_good: Assignment | None = None
    simulating: frozenset[int] = frozenset()
    """The trials that other workers are simulating. One of them may yet work."""
    all_handed_out: bool = False
    """Whether the budget has no room for another design."""


def gather(calls: WorkCalls, held: Collection[int]) -> Evidence:
    """`held` are the trials whose failures this worker holds."""
    if held:
        calls.heartbeat(held, folders=dict.fromkeys(held, HELD))
    # In this order, a trial that completes meanwhile is seen in one of the two.
    running = _in_state(calls, pb.TRIAL_STATE_RUNNING)
    others = frozenset(t.id for t in running if t.id not in held and t.folder != HELD)
    study = calls.call("GetStudy").study
    status = study.status
    return Evidence(
        known_good(calls) if status.completed else None,
        others if calls.revision else frozenset(),  # An older server shows no folders.
        status.completed + status.failed + status.running >= study.spec.budget,
    )


def known_good(calls: WorkCalls, patience: float | None = None) -> Assignment | None:
    """A design that a worker has simulated well. An imported result proves nothing."""
    best = islice(calls.listed("ListBestTrials", patience, page_size=1), 1)
    trials = chain(best, _in_state(calls, pb.TRIAL_STATE_COMPLETED, patience))
    simulated = (trial for trial in trials if trial.origin != "imported" and not trial.outside)
    return next(map(calls.assignment, simulated), None)


def _in_state(calls: WorkCalls, state: int, patience: float | None = None) -> Iterator[pb.Trial]:
    return islice(calls.listed("ListTrials", patience, state=state), _MOST_LOOKED_AT)
