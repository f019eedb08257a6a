"""The calls that correct a study. Each is worked out on another thread, and is all or nothing."""

import asyncio
from collections.abc import Callable
from typing import TypeVar

from obverse import limits
from obverse.errors import InvalidInputError, joined
from obverse.rpc import wire
from obverse.spec.formulas import Formulas
from obverse.v1 import optimizer_pb2 as pb
from obverse_server.api import messages
from obverse_server.api.queries import About, Queries
from obverse_server.study import cases, discarding, model_check, other_formulas, revising, telling
from obverse_server.study.draft import Caller
from obverse_server.study.history import History
from obverse_server.study.id_ranges import Ranges
from obverse_server.study.models import Model
from obverse_server.study.registry import Registry
from obverse_server.study.selection import Selection
from obverse_server.study.writer import Correction

T = TypeVar("T")
_MOST_PARTS = 10_000


class Corrections:
    def __init__(self, registry: Registry, queries: Queries) -> None:
        self._registry, self._queries = registry, queries

    async def revise_study(self, request: pb.ReviseStudyRequest) -> pb.ReviseStudyResponse:
        limits.check("spec: bytes", request.spec.ByteSize(), limits.SPEC_BYTES)
        limits.check("computed_outputs", len(request.computed_outputs), limits.OUTPUTS)
        spec, caller = (
            await asyncio.to_thread(wire.spec_from_message, request.spec),
            _caller(request),
        )
        spelled_out = {each.name: each.expr for each in request.computed_outputs}
        formulas = messages.formulas(request) or spelled_out or None

        def plan(history: History) -> Correction[revising.Effect]:
            return revising.revise(history, spec, formulas, caller)

        if request.dry_run:
            effect = (await self._queries.read(request, plan)).answer
        else:
            effect = await self._correct(request, plan)
        return pb.ReviseStudyResponse(study=await self._queries.study(request), **effect._asdict())

    async def discard_trials(self, request: pb.DiscardTrialsRequest) -> pb.DiscardTrialsResponse:
        chosen, undo, caller = _selection(request.selection), request.undo, _caller(request)
        ids = await self._correct(request, lambda h: discarding.discard(h, chosen, undo, caller))
        study = await self._queries.study(request)
        return pb.DiscardTrialsResponse(study=study, trials=_ranges(ids))

    async def retry_trials(self, request: pb.RetryTrialsRequest) -> pb.RetryTrialsResponse:
        chosen, caller = _selection(request.selection), _caller(request)
        ids = await self._correct(request, lambda h: discarding.retry(h, chosen, caller))
        return pb.RetryTrialsResponse(study=await self._queries.study(request), trials=_ranges(ids))

    async def introduce_model(self, request: pb.IntroduceModelRequest) -> pb.IntroduceModelResponse:
        (model, offered), worker = _model(request.model), messages.label("worker", request.worker)
        check = messages.told(request.check) if request.HasField("check") else None
        async with self._registry.transaction() as commit:
            queue = await self._registry.queue(commit, request.study, request.study_uid)
            study, known = queue.study, queue.study.models.get(model.id)
            strange = bool(offered and not other_formulas.are_known(study.history, offered))
            usual = known and model_check.is_settled(study.history, known, model)
            if usual and not (check or strange):
                return pb.IntroduceModelResponse(verdict=pb.MODEL_VERDICT_ACCEPTED)
            rivals = await queue.rivals(worker, model.id, closely=bool(check or strange))
        caller, met = Caller(worker), model_check.Ruling("accepted", [])
        if offered and strange and not (known and known.left):
            met = await self._correct(
                request,
                lambda h: other_formulas.introduce(h, offered, model, check, rivals, caller),
            )
        ruling = met
        if met.verdict == "accepted":
            ruling = await self._correct(
                request, lambda h: model_check.introduce(h, model, check, rivals, caller)
            )
            ruling = ruling._replace(message=joined(met.message, ruling.message))
        reply = pb.IntroduceModelResponse(
            verdict=f"MODEL_VERDICT_{ruling.verdict.upper()}",
            differences=ruling.differences,
            message=ruling.message,
        )
        if ruling.trial:
            asked = pb.GetTrialRequest(study=request.study, trial_id=ruling.trial, by_name=True)
            reply.trial.CopyFrom((await self._queries.get_trial(asked)).trial)
        return reply

    async def settle_model(self, request: pb.SettleModelRequest) -> pb.SettleModelResponse:
        (model, offered), taken = _model(request.model), ""
        caller = Caller(messages.label("author", request.author))
        if offered:
            taken = await self._correct(
                request, lambda h: other_formulas.settle(h, offered, caller)
            )
        ruling = await self._correct(
            request, lambda h: model_check.settle(h, model, request.discard_results, caller)
        )
        message = joined(taken, ruling.message)
        return pb.SettleModelResponse(differences=ruling.differences, message=message)

    async def withdraw_failures(
        self, request: pb.WithdrawFailuresRequest
    ) -> pb.WithdrawFailuresResponse:
        limits.check("trial_ids", len(request.trial_ids), limits.BATCH)
        worker, ids, withdrawn = messages.label("worker", request.worker), request.trial_ids[:], 0
        async with self._registry.transaction() as commit:
            queue = await self._registry.queue(commit, request.study, request.study_uid)
            async for some in queue.writer.in_turns(ids):
                with queue.writer.writing():
                    withdrawn += telling.withdraw(queue.study, some, worker)
            if withdrawn:
                await queue.writer.correct(discarding.forget_failures)
            await queue.changed()
        return pb.WithdrawFailuresResponse(withdrawn=withdrawn)

    async def _correct(self, request: About, plan: Callable[[History], Correction[T]]) -> T:
        async with self._registry.transaction() as commit:
            queue = await self._registry.queue(commit, request.study, request.study_uid)
            answer = await queue.writer.correct(plan)
            await queue.changed()
        return answer


def _caller(
    request: pb.ReviseStudyRequest | pb.DiscardTrialsRequest | pb.RetryTrialsRequest,
) -> Caller:
    author = messages.label("author", request.author)
    return Caller(author, messages.label("request_id", request.request_id))


def _selection(message: pb.Selection) -> Selection:
    ranges = tuple((each.first, each.last) for each in message.ranges)
    tests = wire.present(message, worker="worker", reason="reason", model="model")
    return Selection(tuple(message.trial_ids), ranges, message.failed, **tests)


def _ranges(ids: Ranges) -> list[pb.IdRange]:
    return [pb.IdRange(first=first, last=last) for first, last in ids]


def _model(message: pb.Model) -> tuple[Model, Formulas | None]:
    if not message.id:
        raise InvalidInputError("model.id: is missing")
    limits.check("model.parts", len(message.parts), _MOST_PARTS)
    limits.check("model: bytes", message.ByteSize(), limits.SPEC_BYTES)
    id, formulas = messages.label("model.id", message.id), messages.formulas(message)
    rest = messages.label("model.id_without_formulas", message.id_without_formulas)
    digest = cases.digest(formulas) if formulas else None
    return Model(id, dict(message.parts), id_without_formulas=rest, cases_digest=digest), formulas
