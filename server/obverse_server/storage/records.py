"""What is stored. The names of these fields are part of the database format."""

import json
import struct
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property, lru_cache
from hashlib import blake2b
from typing import Literal, NamedTuple, Self

from pydantic_core import to_json

from obverse.spec import Params, StudySpec
from obverse.spec.formulas import Formulas
from obverse.trial import Estimate

StopReason = Literal["budget", "target", "time", "exhausted", "collapsed", "stalled"]
IMPORTED = "imported"
FINGERPRINT_BITS = 63
READING = 1
"""Raise it when a revised study's rows come to be read otherwise, so that each is recounted."""


class State(IntEnum):
    """Where a trial stands. The numbers are those of the wire's `TrialState`."""

    PENDING = 1
    RUNNING = 2
    COMPLETED = 3
    FAILED = 4


@dataclass(slots=True)
class TrialRecord:
    """A trial's row, and then what `History` makes of it under the definition in force."""

    id: int
    codes: bytes
    """The point, as little-endian doubles."""
    fingerprint: int | None
    """Finds the trial when its point comes again. None if it is not to be found."""
    origin: str
    opposite_of: int = 0
    state: int = State.PENDING
    attempt: int = 0
    lost: int = 0
    """The attempts that count against `max_attempts`."""
    worker: str = ""
    request_id: str = ""
    lease_seconds: float = 0.0
    start_time: float | None = None
    end_time: float | None = None
    violation: float = 0.0
    reason: str = ""
    detail: str = ""
    outputs: dict[str, float] = field(default_factory=dict)
    revision: int = 1
    """The definition that `codes` follow."""
    leased: int = 1
    """The definition under which it was simulated."""
    model: str = ""
    folder: str = ""
    given_up: bool = False
    """It failed for want of a result, so a late one is still welcome."""
    earlier_leases: dict[str, int] | None = None
    """By worker, the revision under which it held the trial, before another did."""

    discarded: bool = False
    incomplete: bool = False
    """It completed without an output that the study has come to need."""
    outside: Params | None = None
    """The true point, if the bounds, choices, fixed values or rules have come to exclude it."""
    approximate: bool = False
    """It is outside, and `codes` cannot say the true point."""
    simulated: bytes | Params | None = None
    """The true point, if a variable that had no effect there has come to rest on another value.

    It is given as codes wherever those can say it.
    """
    made: tuple[int, bytes] | None = None
    """The row's own `revision` and `codes`, once those have been brought up to date."""
    estimate: dict[str, Estimate] | None = None

    def params(self, spec: StudySpec) -> Params:
        """The true point, by name."""
        true = self.outside or self.simulated or self.codes
        if not isinstance(true, bytes):
            return true
        return spec.params(struct.unpack(f"<{len(true) // 8}d", true))

    @property
    def shown_codes(self) -> bytes:
        """What a client is given as its `values`."""
        return self.simulated if isinstance(self.simulated, bytes) else self.codes

    @property
    def result(self) -> dict[str, float] | None:
        """The outputs, if the trial completed with all that are needed, and is not discarded."""
        whole = self.state == State.COMPLETED and not (self.discarded or self.incomplete)
        return self.outputs if whole else None

    @property
    def holds_point(self) -> bool:
        """Whether it answers for its point, which then need not be simulated again."""
        return not (self.discarded or self.incomplete or self.outside)

    @property
    def counts(self) -> bool:
        """Whether it has ended, as a result that could be best or as a failure that stands."""
        return self.state >= State.COMPLETED and self.holds_point


def fingerprint(data: bytes) -> int:
    """A positive number that fits any database's integers."""
    return int.from_bytes(blake2b(data, digest_size=8).digest()) >> (64 - FINGERPRINT_BITS) | 1


class JumpRecord(NamedTuple):
    number: int
    evaluations: int
    evaluated: int
    survived: int


class ChangeRecord(NamedTuple):
    number: int
    time: float
    kind: str
    summary: str
    author: str
    request_id: str = ""
    answer: str = ""


class Computed(NamedTuple):
    """An output that is arithmetic on other outputs and on variables."""

    name: str
    expr: str
    altered: bool = False
    """Whether it did not make some result from before the study was given its formulas."""


@dataclass
class RevisionRecord:
    """One definition of a study, with what it takes to read earlier trials under it."""

    number: int
    spec_json: str
    assumed: Params = field(default_factory=dict)
    """For each name that it brings in, the value that earlier trials are taken to have had."""
    absent: Params = field(default_factory=dict)
    """For each name that it lacks and an earlier one had, the value that holds meanwhile."""
    computed: list[Computed] = field(default_factory=list)
    """With the cases spelled out, and each after those that it uses."""

    # Format 3
    formulas: Formulas | None = None
    """As they are written, if they were given so."""
    defaulted: list[str] | None = None
    """The algorithm's settings that were left out, and "seed" if that was. None if not recorded."""
    by_worker: bool = False
    """Whether it only took the formulas that came with a new model."""
    earlier_cases_digests: list[str] = field(default_factory=list)
    """If the revisions before it lack `formulas`: the cases that their models had."""
    spent_before: int | None = None
    """The budget that was spent when it was made."""
    sweep_unsized: bool = False
    """It is a sweep that came with no budget left, and is to be sized when there is some."""

    @property
    def has_formulas(self) -> bool:
        return bool(self.formulas or self.computed)

    @property
    def spec(self) -> StudySpec:
        return parse_spec(self.spec_json)


@dataclass
class Progress:
    """A study's running totals, kept so that nothing has to count its trials."""

    paused: bool = False
    stop_reason: StopReason | None = None
    started: bool = False
    elapsed: float = 0.0
    trials: int = 0
    """The greatest trial id."""
    running: int = 0
    completed: int = 0
    failed: int = 0
    imported: int = 0
    reused: int = 0
    expired_leases: int = 0
    fruitless_steps: int = 0
    """Steps of the algorithm in a row that proposed nothing new."""
    unadopted: list[list[int]] = field(default_factory=list)
    """Trials that the algorithm did not propose and has not been shown, as [first, last] ids."""
    jumps: int = 0
    opposites_evaluated: int = 0
    opposites_survived: int = 0
    feasible_range: list[list[float]] = field(default_factory=list)
    """The least and the greatest feasible value of each objective, as minimized."""
    failures: dict[str, tuple[str, int, int]] = field(default_factory=dict)
    """For each kind of failure: its first reason, its count and its first trial."""

    # Format 2
    stopped: bool = False
    revision: int = 1
    variables_moved: bool = False
    """Whether any revision has changed what a position in a trial's `values` means."""
    outputs_moved_at: int = 0
    """The first revision that did so for a result's `values`, or 0."""
    changes: int = 0
    """The entries in the log."""
    discarded: int = 0
    """They are not among `completed` and `failed`, and no imported one is among them."""
    discarded_imports: int = 0
    shelved: int = 0
    """Pending trials that a revision has left outside. They wait, and cost nothing."""
    missing: int = 0
    """Trials that were lost with a damaged page. Their ids are not used again."""
    spare: int = 0
    """Trials that do not hold a point of their own: discarded, incomplete, outside or doubles."""
    indexed: int = 0
    """The trials up to this id are found through the index that the last recount made."""
    improved_at: int = 0
    """The budget spent when the front last moved, or the study was last told to go on."""
    searches: int = 0
    """How many times the search was made anew from the results."""
    placed: list[list[int]] = field(default_factory=list)
    """The trials given to the snapshot's held candidates, in order, as [first, last] ids."""
    swept: bool = False
    """Whether there is no point left to propose."""
    scanned: int = 0
    """The points of a finite space that were looked through, once its search had collapsed."""
    most_outputs: int = 0
    models: dict[str, list[int]] = field(default_factory=dict)
    """For the latest models: how many of their results stand, and how many are discarded."""
    residuals: dict[str, list[int]] = field(default_factory=dict)
    """By objective: how many each result has (0 for any number), and their curves' fingerprint."""
    parts: dict[str, list[int]] = field(default_factory=dict)
    """Where each value of the table `parts` lies."""

    # Format 3
    reading: int = 0
    """The `READING` under which the trials were last recounted."""
    unchecked_model: str = ""
    """The `Model.deck` of a changed model that the results were not checked against."""
    unchecked_parts: list[str] = field(default_factory=list)
    """Where it differs."""

    @property
    def made(self) -> int:
        """The trials that count against the budget, with a result or not."""
        return self.trials - self.imported - self.shelved - self.missing

    @property
    def spent(self) -> int:
        return self.completed + self.failed + self.discarded

    @property
    def pending(self) -> int:
        return self.made - self.spent - self.running

    def to_json(self) -> str:
        return to_json(vars(self)).decode()

    @classmethod
    def from_json(cls, text: str) -> Self:
        return cls(**json.loads(text))


@dataclass
class StudyRecord:
    """A study's row. Its JSON is parsed on use, so that a damaged study can still be listed."""

    key: int
    name: str
    uid: str
    create_time: float
    first_spec_json: str
    spec_json: str
    progress_json: str

    @cached_property
    def first_spec(self) -> StudySpec:
        """The definition as it was last given, before any extension."""
        return parse_spec(self.first_spec_json)

    @cached_property
    def spec(self) -> StudySpec:
        return parse_spec(self.spec_json)

    @cached_property
    def progress(self) -> Progress:
        return Progress.from_json(self.progress_json)


def spec_to_json(spec: StudySpec) -> str:
    return spec.model_dump_json(exclude_none=True)


@lru_cache(maxsize=64)
def parse_spec(text: str) -> StudySpec:
    return StudySpec.parse(json.loads(text))
