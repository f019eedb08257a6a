"""The calls that a worker makes, for one study."""

import os
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

from google.protobuf.message import Message

from obverse import limits
from obverse.errors import InvalidInputError
from obverse.rpc.transport import Transport
from obverse.spec import StudySpec
from obverse.trial import Receipt, Trial, trial_id
from obverse.v1 import optimizer_pb2 as pb

M = TypeVar("M", bound=Message)
LONG_WAIT = 30.0


class Leased(NamedTuple):
    trials: list[Trial]
    finished: bool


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

    def __init__(self, transport: Transport, spec: StudySpec, uid: str, worker: str) -> None:
        self.spec, self.uid, self.worker = spec, uid, worker
        self._call = transport.call

    def ask(
        self,
        count: int,
        wait: float = 0,
        *,
        request_id: str = "",
        lease: float | None = None,
        patience: float | None = None,
    ) -> Leased:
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
        )
        reply = self._call("Ask", request, wait=min(wait, limits.WAIT_SECONDS), patience=patience)
        trials = [Trial.from_message(self.spec, trial) for trial in reply.trials]
        return Leased(trials, reply.outcome == pb.ASK_OUTCOME_FINISHED)

    def tell(self, results: Iterable[pb.Result]) -> list[Receipt]:
        receipts: list[Receipt] = []
        for batch in batches(results):
            request = pb.TellRequest(
                study=self.spec.name, study_uid=self.uid, worker=self.worker, results=batch
            )
            receipts += map(Receipt.from_message, self._call("Tell", request).receipts)
        return receipts

    def heartbeat(self, trials: Iterable[Trial | int], patience: float | None = None) -> list[int]:
        ids = [trial_id(trial) for trial in trials]
        request = pb.HeartbeatRequest(
            study=self.spec.name, study_uid=self.uid, worker=self.worker, trial_ids=ids
        )
        return list(self._call("Heartbeat", request, patience=patience).unwanted_trial_ids)

    def leader(self) -> Trial | None:
        """The best trial, or the first of the Pareto front."""
        request = pb.ListBestTrialsRequest(study=self.spec.name, page_size=1)
        best = self._call("ListBestTrials", request).trials
        return Trial.from_message(self.spec, best[0]) if best else None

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
