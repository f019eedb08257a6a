"""The calls that change a study. Each replies only once its change is on disk."""

import asyncio
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import asynccontextmanager

from obverse import limits
from obverse.errors import CapacityError, InvalidInputError, StateError
from obverse.rpc import wire
from obverse.v1 import optimizer_pb2 as pb
from obverse_server.api import messages
from obverse_server.api.queries import About, Queries
from obverse_server.storage.records import IMPORTED
from obverse_server.study import intake, revising, telling, turning_away
from obverse_server.study.ask_queue import AskQueue
from obverse_server.study.draft import Caller
from obverse_server.study.registry import Registry
from obverse_server.study.results import Receipt
from obverse_server.study.study import Request

_Steering = (
    pb.PauseStudyRequest | pb.StopStudyRequest | pb.ResumeStudyRequest | pb.ExtendStudyRequest
)


class Commands:
    def __init__(self, registry: Registry, queries: Queries) -> None:
        self._registry, self._queries = registry, queries
        self._waiting = 0

    async def create_study(self, request: pb.CreateStudyRequest) -> pb.CreateStudyResponse:
        limits.check("spec: bytes", request.spec.ByteSize(), limits.SPEC_BYTES)
        spec = await asyncio.to_thread(wire.spec_from_message, request.spec)
        formulas = messages.formulas(request)
        async with self._registry.transaction() as commit:
            created = await self._registry.create(commit, spec, formulas)
        study = await self._queries.study(pb.GetStudyRequest(study=spec.name))
        return pb.CreateStudyResponse(study=study, created=created)

    async def delete_study(self, request: pb.DeleteStudyRequest) -> pb.DeleteStudyResponse:
        async with self._registry.transaction() as commit:
            self._registry.delete(commit, request.study, request.study_uid)
        return pb.DeleteStudyResponse()

    # Working

    async def ask(self, request: pb.AskRequest) -> pb.AskResponse:
        asked, wait = _asked(request), min(request.wait_seconds, limits.WAIT_SECONDS)
        if wait and self._waiting >= limits.WAITING_ASKS:
            raise CapacityError(
                f"the server is at its limit of {limits.WAITING_ASKS:,} waiting asks"
            )
        async with self._registry.transaction() as commit:
            queue = await self._registry.queue(commit, request.study, request.study_uid)
            await queue.writer.turn()
            queue.tick()
            study, trials = queue.study, []
            follows = bool(request.revision or request.by_name)
            turning_away.require_fit(study, asked.worker, asked.model, follows)
            queue.saw(asked.worker, model=asked.model)
            if request.revision in (0, study.progress.revision):
                most = min(asked.most, messages.trials_per_reply(study.spec, request.by_name))
                self._waiting += 1
                try:
                    trials = await queue.ask(asked._replace(most=most), wait)
                finally:
                    self._waiting -= 1
            progress = (study if trials else queue.study).progress
            reply = pb.AskResponse(outcome=pb.ASK_OUTCOME_WAIT, revision=progress.revision)
            reply.lease_seconds = trials[0].lease_seconds if trials else study.spec.lease
            if trials:
                reply.outcome = pb.ASK_OUTCOME_TRIALS
            elif progress.stop_reason or progress.stopped:
                reply.outcome, reply.stopped = pb.ASK_OUTCOME_FINISHED, not progress.stop_reason
            for trial in trials:
                messages.fill_trial(reply.trials.add(), study.spec, trial, request.by_name)
        return reply

    async def tell(self, request: pb.TellRequest) -> pb.TellResponse:
        limits.check("results", len(request.results), limits.BATCH)
        worker = messages.label("worker", request.worker)
        receipts: list[Receipt] = []
        async with self._changing(request) as queue:
            async for some in queue.writer.in_turns(request.results[:]):
                with queue.writer.writing():
                    receipts += telling.tell(queue.study, list(map(messages.told, some)), worker)
            queue.saw(worker, sum(receipt.verdict == "accepted" for receipt in receipts))
        return pb.TellResponse(receipts=messages.receipts(receipts), finished=queue.study.finished)

    async def heartbeat(self, request: pb.HeartbeatRequest) -> pb.HeartbeatResponse:
        """It writes nothing, so it does not wait for a correction to end."""
        limits.check("trial_ids", len(request.trial_ids), limits.BATCH)
        worker = messages.label("worker", request.worker)
        folders = {trial: messages.folder(text) for trial, text in request.folders.items()}
        async with self._registry.transaction() as commit:
            queue = await self._registry.queue(commit, request.study, request.study_uid)
            with queue.writer.writing():
                unwanted = queue.study.heartbeat(request.trial_ids, worker, folders)
            queue.saw(worker)
            return pb.HeartbeatResponse(unwanted_trial_ids=unwanted, finished=queue.study.finished)

    async def hand_back(self, request: pb.HandBackRequest) -> pb.HandBackResponse:
        limits.check("leases", len(request.leases), limits.BATCH)
        attempts = {lease.trial_id: lease.attempt for lease in request.leases}
        said = messages.failure(request.failure)
        fault = None if request.interrupted else said._replace(reason=said.reason or "handed back")
        async with self._changing(request) as queue:
            async for some in queue.writer.in_turns(list(attempts.items())):
                with queue.writer.writing():
                    queue.study.hand_back(dict(some), fault)
        return pb.HandBackResponse()

    # Steering

    async def pause_study(self, request: pb.PauseStudyRequest) -> pb.PauseStudyResponse:
        study = await self._steer(request, lambda queue, author: queue.study.pause(True, author))
        return pb.PauseStudyResponse(study=study)

    async def stop_study(self, request: pb.StopStudyRequest) -> pb.StopStudyResponse:
        study = await self._steer(request, lambda q, author: q.study.pause(True, author, stop=True))
        return pb.StopStudyResponse(study=study)

    async def resume_study(self, request: pb.ResumeStudyRequest) -> pb.ResumeStudyResponse:
        return pb.ResumeStudyResponse(study=await self._steer(request, AskQueue.resume))

    async def extend_study(self, request: pb.ExtendStudyRequest) -> pb.ExtendStudyResponse:
        given = wire.present(request, budget="budget", target="target", max_time="max_time_seconds")
        if not given:
            raise InvalidInputError("give a new budget, target or time limit")
        async with self._changing(request) as queue:
            if "budget" in given and queue.study.history.revisions[-1].sweep_unsized:
                caller = Caller(messages.label("author", request.author))
                await queue.writer.correct(lambda old: revising.size_sweep(old, given, caller))
        study = await self._steer(request, lambda queue, author: queue.study.extend(given, author))
        return pb.ExtendStudyResponse(study=study)

    async def queue_trials(self, request: pb.QueueTrialsRequest) -> pb.QueueTrialsResponse:
        limits.check("points", len(request.points), limits.BATCH)
        offers = (intake.Offer(messages.point(point)) for point in request.points)
        return pb.QueueTrialsResponse(receipts=await self._take_in(request, offers, "queued"))

    async def import_trials(self, request: pb.ImportTrialsRequest) -> pb.ImportTrialsResponse:
        limits.check("evaluations", len(request.evaluations), limits.BATCH)
        offers = (
            intake.Offer(messages.point(each.point), messages.told(each.result), each.discarded)
            for each in request.evaluations
        )
        return pb.ImportTrialsResponse(receipts=await self._take_in(request, offers, IMPORTED))

    async def _take_in(
        self,
        request: pb.QueueTrialsRequest | pb.ImportTrialsRequest,
        offers: Iterable[intake.Offer],
        origin: str,
    ) -> list[pb.Receipt]:
        request_id = messages.label("request_id", request.request_id)
        receipts: list[Receipt] = []
        async with self._changing(request) as queue:
            spec, revision = queue.study.spec, queue.study.progress.revision
            items = await asyncio.to_thread(lambda: intake.check(spec, list(offers), request_id))
            async for some in queue.writer.in_turns(items):
                if {request.revision or revision, queue.study.progress.revision} != {revision}:
                    raise StateError(f"the study {spec.name!r} has just been revised; try again")
                with queue.writer.writing():
                    receipts += intake.take_in(queue.study, some, origin)
        return messages.receipts(receipts)

    async def _steer(self, request: _Steering, change: Callable[[AskQueue, str], None]) -> pb.Study:
        author = messages.label("author", request.author)
        async with self._changing(request) as queue:
            await queue.writer.turn()
            with queue.writer.writing():
                change(queue, author)
        return await self._queries.study(request)

    @asynccontextmanager
    async def _changing(self, request: About) -> AsyncIterator[AskQueue]:
        async with self._registry.transaction() as commit:
            yield (queue := await self._registry.queue(commit, request.study, request.study_uid))
            await queue.changed()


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
    worker, model = messages.label("worker", request.worker), messages.label("model", request.model)
    return Request(request.count or 1, request_id, worker, lease, model)
