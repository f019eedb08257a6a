"""The calls that change a study. Each replies only once its change is on disk."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from obverse import limits
from obverse.errors import CapacityError, InvalidInputError
from obverse.rpc import wire
from obverse.v1 import optimizer_pb2 as pb
from obverse_server.api import messages
from obverse_server.api.queries import Queries
from obverse_server.study import intake
from obverse_server.study.ask_queue import AskQueue
from obverse_server.study.registry import Registry
from obverse_server.study.results import Told
from obverse_server.study.study import IMPORTED, Request

T = TypeVar("T")


class Commands:
    def __init__(self, registry: Registry, queries: Queries) -> None:
        self._registry, self._queries = registry, queries
        self._waiting = 0

    async def create_study(self, request: pb.CreateStudyRequest) -> pb.CreateStudyResponse:
        limits.check("spec: bytes", request.spec.ByteSize(), limits.SPEC_BYTES)
        spec = wire.spec_from_message(request.spec)
        async with self._registry.transaction() as commit:
            with commit.writing():
                created = self._registry.create(commit, spec)
        return pb.CreateStudyResponse(study=await self._queries.study(spec.name), created=created)

    async def ask(self, request: pb.AskRequest) -> pb.AskResponse:
        asked, wait = _asked(request), min(request.wait_seconds, limits.WAIT_SECONDS)
        if wait and self._waiting >= limits.WAITING_ASKS:
            raise CapacityError(
                f"the server is at its limit of {limits.WAITING_ASKS:,} waiting asks"
            )
        async with self._registry.transaction() as commit:
            with commit.writing():
                queue = self._registry.queue(commit, request.study, request.study_uid)
                queue.tick()
            spec = queue.study.spec
            queue.saw(asked.worker)
            most = min(asked.most, messages.trials_per_reply(spec, request.by_name))
            self._waiting += 1
            try:
                trials = await queue.ask(asked._replace(most=most), wait)
            finally:
                self._waiting -= 1
            idle = pb.ASK_OUTCOME_FINISHED if queue.study.finished else pb.ASK_OUTCOME_WAIT
            reply = pb.AskResponse(outcome=pb.ASK_OUTCOME_TRIALS if trials else idle)
            reply.lease_seconds = trials[0].lease_seconds if trials else spec.lease
            for trial in trials:
                messages.fill_trial(reply.trials.add(), spec, trial, request.by_name)
        return reply

    async def tell(self, request: pb.TellRequest) -> pb.TellResponse:
        limits.check("results", len(request.results), limits.BATCH)
        batch = [messages.told(result) for result in request.results]
        worker = messages.label("worker", request.worker)

        def tell(queue: AskQueue) -> pb.TellResponse:
            receipts = queue.study.tell(batch, worker)
            queue.saw(worker, sum(receipt.verdict == "accepted" for receipt in receipts))
            return pb.TellResponse(
                receipts=messages.receipts(receipts), finished=queue.study.finished
            )

        return await self._change(request.study, tell, request.study_uid)

    async def heartbeat(self, request: pb.HeartbeatRequest) -> pb.HeartbeatResponse:
        limits.check("trial_ids", len(request.trial_ids), limits.BATCH)
        worker = messages.label("worker", request.worker)
        async with self._registry.transaction() as commit:
            with commit.writing():
                queue = self._registry.queue(commit, request.study, request.study_uid)
                unwanted = queue.study.heartbeat(request.trial_ids, worker)
            queue.saw(worker)
            return pb.HeartbeatResponse(unwanted_trial_ids=unwanted, finished=queue.study.finished)

    async def hand_back(self, request: pb.HandBackRequest) -> pb.HandBackResponse:
        limits.check("leases", len(request.leases), limits.BATCH)
        attempts = {lease.trial_id: lease.attempt for lease in request.leases}
        said = messages.failure(request.failure)
        fault = None if request.interrupted else said._replace(reason=said.reason or "handed back")
        await self._change(
            request.study, lambda queue: queue.study.hand_back(attempts, fault), request.study_uid
        )
        return pb.HandBackResponse()

    async def pause_study(self, request: pb.PauseStudyRequest) -> pb.PauseStudyResponse:
        await self._change(request.study, lambda queue: queue.study.pause(True))
        return pb.PauseStudyResponse(study=await self._queries.study(request.study))

    async def resume_study(self, request: pb.ResumeStudyRequest) -> pb.ResumeStudyResponse:
        await self._change(request.study, AskQueue.resume)
        return pb.ResumeStudyResponse(study=await self._queries.study(request.study))

    async def extend_study(self, request: pb.ExtendStudyRequest) -> pb.ExtendStudyResponse:
        given = wire.present(request, budget="budget", target="target", max_time="max_time_seconds")
        if not given:
            raise InvalidInputError("give a new budget, target or time limit")
        await self._change(request.study, lambda queue: queue.study.extend(given))
        return pb.ExtendStudyResponse(study=await self._queries.study(request.study))

    async def queue_trials(self, request: pb.QueueTrialsRequest) -> pb.QueueTrialsResponse:
        limits.check("points", len(request.points), limits.BATCH)
        items = [(messages.point(point), None) for point in request.points]
        return pb.QueueTrialsResponse(receipts=await self._take_in(request, items, "queued"))

    async def import_trials(self, request: pb.ImportTrialsRequest) -> pb.ImportTrialsResponse:
        limits.check("evaluations", len(request.evaluations), limits.BATCH)
        items = [(messages.point(e.point), messages.told(e.result)) for e in request.evaluations]
        return pb.ImportTrialsResponse(receipts=await self._take_in(request, items, IMPORTED))

    async def delete_study(self, request: pb.DeleteStudyRequest) -> pb.DeleteStudyResponse:
        async with self._registry.transaction() as commit:
            with commit.writing():
                self._registry.delete(commit, request.study)
        return pb.DeleteStudyResponse()

    async def _take_in(
        self,
        request: pb.QueueTrialsRequest | pb.ImportTrialsRequest,
        items: Sequence[tuple[intake.Point, Told | None]],
        origin: str,
    ) -> list[pb.Receipt]:
        request_id = messages.label("request_id", request.request_id)
        receipts = await self._change(
            request.study, lambda queue: intake.take_in(queue.study, items, origin, request_id)
        )
        return messages.receipts(receipts)

    async def _change(self, study: str, change: Callable[[AskQueue], T], uid: str = "") -> T:
        async with self._registry.transaction() as commit:
            with commit.writing():
                queue = self._registry.queue(commit, study, uid)
                outcome = change(queue)
            await queue.changed()
        return outcome


def _asked(request: pb.AskRequest) -> Request:
    if request.count < 0:
        raise InvalidInputError(f"count: must not be negative, and is {request.count}")
    limits.check("count", request.count, limits.BATCH)
    if not request.wait_seconds >= 0:
        raise InvalidInputError(f"wait_seconds: must be 0 or more, not {request.wait_seconds}")
    lease = request.lease_seconds if request.HasField("lease_seconds") else None
    if lease is not None and not 0 < lease <= limits.DURATION_SECONDS:
        raise InvalidInputError(f"lease_seconds: must be above 0 and within 10 years, not {lease}")
    request_id = messages.label("request_id", request.request_id)
    return Request(request.count or 1, request_id, messages.label("worker", request.worker), lease)
