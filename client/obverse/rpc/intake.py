"""The calls that give a study points of the user's own: to simulate, or with earlier results."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from obverse.errors import InvalidInputError, too_old
from obverse.rpc.calls import WorkCalls, batches, new_request_id
from obverse.spec import StudySpec
from obverse.trial import Failure, Outputs, Receipt, result_message
from obverse.v1 import optimizer_pb2 as pb

_BATCH = 1_000


class Earlier(NamedTuple):
    """A result from before the study."""

    params: Mapping[str, object]
    result: Outputs | Failure
    model: str = ""
    discarded: bool = False


def queue(calls: WorkCalls, points: Iterable[Mapping[str, object]]) -> list[Receipt]:
    spec, revision, _ = calls.refresh()
    receipts: list[Receipt] = []
    for batch in batches([_point(spec, params) for params in points], _BATCH):
        reply = calls.call(
            "QueueTrials", points=batch, request_id=new_request_id(), revision=revision
        )
        receipts += map(Receipt.from_message, reply.receipts)
    return receipts


def import_results(calls: WorkCalls, results: Iterable[Earlier], key: str = "") -> list[Receipt]:
    spec, revision, _ = calls.refresh()
    evaluations = [_evaluation(spec, earlier) for earlier in results]
    if not revision and any(each.discarded for each in evaluations):
        raise too_old("discarded results")
    receipts: list[Receipt] = []
    key = key or new_request_id()
    for number, batch in enumerate(batches(evaluations, _BATCH)):
        reply = calls.call(
            "ImportTrials", evaluations=batch, request_id=f"{key}-{number}", revision=revision
        )
        receipts += map(Receipt.from_message, reply.receipts)
    return receipts


def _evaluation(spec: StudySpec, earlier: Earlier) -> pb.Evaluation:
    point, result = _point(spec, earlier.params), result_message(0, earlier.result)
    result.model = earlier.model
    return pb.Evaluation(point=point, result=result, discarded=earlier.discarded)


def _point(spec: StudySpec, params: Mapping[str, object]) -> pb.Point:
    try:
        return pb.Point(values=spec.codes(params))
    except ValueError as error:
        raise InvalidInputError(str(error)) from None
