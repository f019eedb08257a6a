"""The calls that a worker makes, for one study."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from google.protobuf.message import Message

from obverse import limits
from obverse.errors import InvalidInputError, NotFoundError, StateError
from obverse.rpc import wire
from obverse.rpc.transport import Transport
from obverse.spec import StudySpec
from obverse.spec.formulas import Formulas
from obverse.trial import Receipt, Trial, trial_id
from obverse.v1 import optimizer_pb2 as pb

M = TypeVar("M", bound=Message)
LONG_WAIT = 30.0


class Leased(NamedTuple):
    trials: list[Trial]
    finished: bool


class Definition(NamedTuple):
    """A study's definition, and its number. That is 0 from a server that knows no revisions."""

    spec: StudySpec
    revision: int
    formulas: Formulas | None = None


class Assignment(NamedTuple):
    """A trial, with its point as the server gave it and the definition that both follow."""

    trial: Trial
    point: Sequence[float]
    definition: Definition


def new_request_id() -> str:
    return os.urandom(12).hex()


def batches(items: Iterable[M], most: int = limits.BATCH) -> Iterator[list[M]]:
    """The items, in batches that one call can carry."""
    batch: list[M] = []
    size = 0
    for item in items:
        item_size = item.ByteSize() + 8
        if batch and (len(batch) == most or size + item_size > limits.MESSAGE_BYTES // 2):
            yield batch
            batch, size = [], 0
        batch.append(item)
        size += item_size
    if batch:
        yield batch


class WorkCalls:
    """`patience` is always how long to keep trying, if not the client's usual."""

    def __init__(
        self,
        transport: Transport,
        spec: StudySpec,
        uid: str,
        worker: str,
        revision: int = 0,
        formulas: Formulas | None = None,
    ) -> None:
        self.definition = Definition(spec, revision, formulas)
        """The latest that a reply has told of. It is replaced whole, as threads share it."""
        self.own_formulas = formulas
        """Those that the caller is taken to simulate. Without any, it is the first it sees."""
        self.compares_formulas = True
        """Whether the caller gets no trial while the study's outputs are made by others."""
        self.uid, self.worker = uid, worker
        self.model = ""
        """Recorded with the results of the trials that are asked for from now on."""
        self.stopped = False
        """Whether the last ask found the study stopped, which it also reports as finished."""
        self._call = transport.call

    @property
    def spec(self) -> StudySpec:
        return self.definition.spec

    @property
    def revision(self) -> int:
        return self.definition.revision

    def call(self, method: str, *, patience: float | None = None, **fields: Any) -> Any:
        """The reply to any request about this study."""
        kind = getattr(pb, f"{method}Request")
        request = kind(study=self.spec.name, study_uid=self.uid, **fields)
        return self._call(method, request, patience=patience)

    def listed(
        self, method: str, patience: float | None = None, **fields: Any
    ) -> Iterator[pb.Trial]:
        """The trials of a listing, fetched a page at a time."""
        fields = {"page_size": limits.PAGE, "page_token": "", **fields}
        while True:
            reply = self.call(method, patience=patience, **fields)
            yield from reply.trials
            if not reply.next_page_token:
                return
            fields["page_token"] = reply.next_page_token

    def follow(self, study: pb.Study) -> StudySpec:
        """Takes the definition from a reply, and returns it."""
        if study.uid != self.uid:  # An older server does not check this itself.
            raise NotFoundError(
                f"the study {self.spec.name!r} was deleted, and a new one has its name"
            )
        if not study.spec.variables:
            return self.spec
        spec = wire.spec_from_message(study.spec)
        if study.revision >= self.revision:
            self.definition = Definition(spec, study.revision, wire.formulas_in(study))
        return spec

    def refresh(self) -> Definition:
        known, study = self.revision, self.call("GetStudy").study
        spec = self.follow(study)
        if study.revision < known:  # The database was restored from a backup.
            self.definition = Definition(spec, study.revision, wire.formulas_in(study))
        return self.definition

    def other_formulas(self) -> str:
        """Why the caller's results would not be of the study's formulas and cases, if so."""
        spec, _, its = self.definition
        self.own_formulas = own = self.own_formulas or its
        if not (self.compares_formulas and own and its) or own == its:
            return ""
        needed = spec.output_names
        if not (keys := list(own.behind(needed).differences(its.behind(needed)))):
            return ""
        return (
            f"the study {self.spec.name!r} differs in {', '.join(keys[:3])} from the formulas and "
            "cases that this program began with. Start it again with the study's present ones. If "
            "its own are right, revise the study with them"
        )

    def trial(self, message: pb.Trial) -> Trial:
        """Reads a trial by the definition that it was written under."""
        spec, revision, _ = self.definition
        if message.revision in (0, revision):
            return Trial.from_message(spec, message)
        return self.assignment(message).trial

    def assignment(self, message: pb.Trial) -> Assignment:
        definition = self.definition
        while message.revision not in (0, definition.revision):
            definition = self.refresh()
            if message.revision != definition.revision:
                message = self.call("GetTrial", trial_id=message.id).trial
        trial = Trial.from_message(definition.spec, message)
        return Assignment(trial, message.values[:], definition)

    def ask(
        self,
        count: int,
        wait: float = 0,
        *,
        request_id: str = "",
        lease: float | None = None,
        patience: float | None = None,
    ) -> Leased:
        reply = self._ask(count, wait, request_id, lease, patience)
        return Leased(list(map(self.trial, reply.trials)), reply.outcome == pb.ASK_OUTCOME_FINISHED)

    def assign(self, count: int, wait: float, request_id: str) -> list[Assignment] | None:
        """Like `ask`. None if the study has finished."""
        reply = self._ask(count, wait, request_id, None, None)
        finished = reply.outcome == pb.ASK_OUTCOME_FINISHED
        return None if finished else list(map(self.assignment, reply.trials))

    def _ask(
        self, count: int, wait: float, request_id: str, lease: float | None, patience: float | None
    ) -> pb.AskResponse:
        if count < 1:
            raise InvalidInputError(f"ask for at least 1 trial, not {count}")
        request = pb.AskRequest(
            study=self.spec.name,
            study_uid=self.uid,
            worker=self.worker,
            count=min(count, limits.BATCH),
            request_id=request_id or new_request_id(),
            wait_seconds=wait,
            lease_seconds=lease,
            revision=self.revision,
            model=self.model,
        )
        wait = min(wait, limits.WAIT_SECONDS)
        while not (why := self.other_formulas()):
            reply: pb.AskResponse = self._call("Ask", request, wait=wait, patience=patience)
            if reply.trials or reply.revision in (0, request.revision):
                self.stopped = reply.stopped
                return reply
            request.revision = self.refresh().revision
        raise StateError(why)

    def tell(self, results: Iterable[pb.Result]) -> list[Receipt]:
        return list(map(Receipt.from_message, self.deliver(results)))

    def deliver(self, results: Iterable[pb.Result]) -> list[pb.Receipt]:
        """Like `tell`, with the whole of each receipt."""
        receipts: list[pb.Receipt] = []
        for batch in batches(results):
            request = pb.TellRequest(
                study=self.spec.name, study_uid=self.uid, worker=self.worker, results=batch
            )
            receipts += self._call("Tell", request).receipts
        return receipts

    def heartbeat(
        self,
        trials: Iterable[Trial | int],
        patience: float | None = None,
        folders: Mapping[int, str] | None = None,
    ) -> list[int]:
        ids = [trial_id(trial) for trial in trials]
        reply = self.call(
            "Heartbeat", patience=patience, worker=self.worker, trial_ids=ids, folders=folders
        )
        return list(reply.unwanted_trial_ids)

    def withdraw(self, failures: Sequence[int], patience: float | None = None) -> int:
        """Takes back failures that this worker told. Returns how many the server took back."""
        return sum(
            self.call(
                "WithdrawFailures",
                patience=patience,
                worker=self.worker,
                trial_ids=failures[first : first + limits.BATCH],
            ).withdrawn
            for first in range(0, len(failures) or 1, limits.BATCH)
        )

    def hand_back(
        self, trials: Sequence[Trial | int], fault: pb.Failure | None, patience: float | None = None
    ) -> None:
        """With a `fault`, the attempts count against `max_attempts`."""
        leases = (pb.Lease(trial_id=trial_id(t), attempt=getattr(t, "attempt", 0)) for t in trials)
        for batch in batches(leases):
            request = pb.HandBackRequest(study=self.spec.name, study_uid=self.uid, leases=batch)
            if fault is None:
                request.interrupted = True
            else:
                request.failure.CopyFrom(fault)
            self._call("HandBack", request, patience=patience)
