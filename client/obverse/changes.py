"""Correcting a study: choosing trials, and hearing what a change did."""

import getpass
import socket
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from operator import index
from typing import NamedTuple, Self, SupportsIndex

from obverse import limits
from obverse.errors import InvalidInputError
from obverse.trial import Trial, moment, trial_id
from obverse.v1 import optimizer_pb2 as pb

Trials = Trial | int | Iterable[Trial | int | range]
"""One trial or several, as themselves or by id. A range passes over trials with no result."""


@dataclass(frozen=True)
class Revision:
    """What a revision does to a study. The numbers count its earlier results."""

    differences: list[str]
    """Empty if the definition is the same."""
    counting: int
    outside: int
    """Outside the new bounds, choices, fixed values or rules. They cannot be best."""
    incomplete: int
    """Lacking an output that the study now needs. They cannot be best until they are retried."""
    queued: int
    """The best of the incomplete ones, whose points are simulated again first."""

    @classmethod
    def from_message(cls, reply: pb.ReviseStudyResponse) -> Self:
        counts = reply.counting, reply.outside, reply.incomplete, reply.queued
        return cls(list(reply.differences), *counts)


class Change(NamedTuple):
    """One entry in a study's log."""

    number: int
    time: datetime | None
    kind: str
    summary: str
    author: str

    @classmethod
    def from_message(cls, change: pb.Change) -> Self:
        return cls(change.number, moment(change.time), change.kind, change.summary, change.author)


def selection(
    trials: Trials | None, failed: bool, worker: str | None, reason: str | None, model: str | None
) -> pb.Selection:
    """Those of `trials`, or else of all trials, that pass every test given."""
    chosen = pb.Selection(failed=failed, worker=worker, reason=reason, model=model)
    if trials is None:
        if not chosen.ListFields():
            raise InvalidInputError("say which trials: give ids, failed, worker, reason or model")
        return chosen
    if isinstance(trials, str):
        raise InvalidInputError(f"trials are given by id, not as the text {trials!r:.60}")
    several = isinstance(trials, Iterable) and not isinstance(trials, range)
    for item in trials if several else [trials]:  # type: ignore[union-attr]
        if isinstance(item, Trial | SupportsIndex):
            chosen.trial_ids.append(trial_id(item if isinstance(item, Trial) else index(item)))
        elif not isinstance(item, range):
            raise InvalidInputError(f"{item!r:.60} is not a trial or its id")
        elif item and item.step == 1:
            chosen.ranges.add(first=trial_id(item[0]), last=trial_id(item[-1]))
        else:
            chosen.trial_ids.extend(map(trial_id, item))
    if not (chosen.trial_ids or chosen.ranges):  # It must not come to mean all trials.
        raise InvalidInputError("the list of trials is empty")
    return chosen


def ids(ranges: Iterable[pb.IdRange]) -> list[int]:
    return [trial for each in ranges for trial in range(each.first, each.last + 1)]


def author() -> str:
    """USER@HOST, for a study's log of changes."""
    try:
        user = getpass.getuser()
    except (KeyError, OSError):  # A container may run under a number that has no name.
        user = "unknown"
    return "".join(filter(str.isprintable, f"{user}@{socket.gethostname()}"))[: limits.NAME]
