"""The calls that only read."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Callable
from typing import Protocol, TypeVar

from obverse import limits
from obverse.errors import InvalidInputError, NotFoundError
from obverse.v1 import optimizer_pb2 as pb
from obverse_server.api import messages
from obverse_server.storage.records import StudyRecord, TrialRecord
from obverse_server.storage.store import Store
from obverse_server.study.reader_pool import DAMAGE, damaged, find
from obverse_server.study.registry import Registry

T = TypeVar("T")
_DEFAULT_PAGE = 100
_OPEN = pb.TRIAL_STATE_PENDING, pb.TRIAL_STATE_RUNNING


class _Paged(Protocol):
    page_size: int
    page_token: str


class Queries:
    def __init__(self, registry: Registry) -> None:
        self._registry = registry

    async def read(self, study: str, query: Callable[[Store, StudyRecord], T]) -> T:
        """Runs `query` on one study as it is committed, away from the event loop."""

        def read(store: Store) -> T:
            record = find(store, study)
            try:
                return query(store, record)
            except DAMAGE as error:
                raise damaged(record, error) from None

        self._registry.require_serving()
        return await self._registry.readers.read(read)

    async def study(self, name: str, by_name: bool = False) -> pb.Study:
        study = await self.read(name, lambda store, record: messages.study(store, record, by_name))
        return self._freshen(study)

    async def get_study(self, request: pb.GetStudyRequest) -> pb.GetStudyResponse:
        return pb.GetStudyResponse(study=await self.study(request.study, request.by_name))

    async def list_studies(self, request: pb.ListStudiesRequest) -> pb.ListStudiesResponse:
        size, after = _size(request), messages.label("page_token", request.page_token)

        def page(store: Store) -> tuple[list[pb.Study], bool]:
            records = store.studies(after, size + 1)
            studies = messages.fitting(messages.study(store, record) for record in records[:size])
            return studies, len(studies) < len(records)

        self._registry.require_serving()
        studies, more = await self._registry.readers.read(page)
        token = studies[-1].spec.name if more else ""
        return pb.ListStudiesResponse(studies=map(self._freshen, studies), next_page_token=token)

    async def get_trial(self, request: pb.GetTrialRequest) -> pb.GetTrialResponse:
        def get(store: Store, study: StudyRecord) -> pb.Trial:
            for trial in store.trials(study.key, [request.trial_id]).values():
                return messages.fill_trial(pb.Trial(), study.spec, trial, request.by_name)
            raise NotFoundError(f"the study {study.name!r} has no trial {request.trial_id}")

        return pb.GetTrialResponse(trial=await self.read(request.study, get))

    async def list_trials(self, request: pb.ListTrialsRequest) -> pb.ListTrialsResponse:
        size, after, state = _size(request), _after(request), request.state
        if state not in pb.TrialState.values():
            raise InvalidInputError(f"state: {state} is no TrialState")

        def page(store: Store, study: StudyRecord) -> pb.ListTrialsResponse:
            scan = store.open_trials if state in _OPEN else store.trials_after
            reach = _within_memory(study, limits.PAGE if state else size)
            seen = scan(study.key, after, reach + 1)
            wanted = [trial for trial in seen[:reach] if state in (0, trial.state)]
            trials = _trials(study, wanted[:size], request.by_name)
            token = str(seen[reach - 1].id) if len(seen) > reach else ""
            token = str(trials[-1].id) if len(trials) < len(wanted) else token
            return pb.ListTrialsResponse(trials=trials, next_page_token=token)

        return await self.read(request.study, page)

    async def list_best_trials(
        self, request: pb.ListBestTrialsRequest
    ) -> pb.ListBestTrialsResponse:
        size, after = _size(request), _after(request)

        def page(store: Store, study: StudyRecord) -> pb.ListBestTrialsResponse:
            front = store.front(study.key)
            rest = front[bisect_right(front, after) :]
            found = store.trials(study.key, rest[: _within_memory(study, size)])
            trials = _trials(study, [found[trial] for trial in sorted(found)], request.by_name)
            token = str(trials[-1].id) if len(trials) < len(rest) else ""
            return pb.ListBestTrialsResponse(trials=trials, next_page_token=token)

        return await self.read(request.study, page)

    async def list_jumps(self, request: pb.ListJumpsRequest) -> pb.ListJumpsResponse:
        size, after = _size(request), _after(request)
        jumps = await self.read(request.study, lambda store, s: store.jumps(s.key, after, size + 1))
        return pb.ListJumpsResponse(
            jumps=[pb.Jump(**jump._asdict()) for jump in jumps[:size]],
            next_page_token=str(jumps[size - 1].number) if len(jumps) > size else "",
        )

    async def list_workers(self, request: pb.ListWorkersRequest) -> pb.ListWorkersResponse:
        size, reply = _size(request), pb.ListWorkersResponse()
        await self.read(request.study, lambda store, study: None)
        if queue := self._registry.queues.get(request.study):
            names = sorted(name for name in queue.workers if name > request.page_token)
            running = Counter(trial.worker for trial in queue.study.open.leased())
            for name in names[:size]:
                seen = queue.workers[name]
                worker = reply.workers.add(name=name, running=running[name], told=seen.told)
                messages.set_time(worker.last_seen_time, seen.last_seen)
            reply.next_page_token = names[size - 1] if len(names) > size else ""
        return reply

    def _freshen(self, study: pb.Study) -> pb.Study:
        """Adds what only memory knows."""
        if (queue := self._registry.queues.get(study.spec.name)) and queue.study.uid == study.uid:
            study.status.elapsed_seconds = queue.study.progress.elapsed
            if queue.error:
                study.status.state, study.status.error = pb.STUDY_STATE_BROKEN, queue.error
        return study


def _trials(study: StudyRecord, trials: list[TrialRecord], by_name: bool) -> list[pb.Trial]:
    return messages.fitting(messages.fill_trial(pb.Trial(), study.spec, t, by_name) for t in trials)


def _within_memory(study: StudyRecord, trials: int) -> int:
    """No more trials than a reply could hold are worth reading."""
    return min(trials, messages.trials_per_reply(study.spec, by_name=False))


def _size(request: _Paged) -> int:
    if request.page_size < 0:
        raise InvalidInputError(f"page_size: must not be negative, and is {request.page_size}")
    return min(request.page_size or _DEFAULT_PAGE, limits.PAGE)


def _after(request: _Paged) -> int:
    token = request.page_token or "0"
    if not (token.isascii() and token.isdigit() and len(token) <= 10):
        raise InvalidInputError(f"page_token: {token!r:.40} is not one that this server gave")
    return int(token)
