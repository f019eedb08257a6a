"""The calls that only read."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterable
from functools import partial
from typing import Protocol, TypeVar

from obverse import limits
from obverse.errors import InvalidInputError, NotFoundError
from obverse.v1 import optimizer_pb2 as pb
from obverse_server.api import messages, status
from obverse_server.storage.records import StudyRecord, TrialRecord
from obverse_server.storage.store import Store
from obverse_server.study import standing
from obverse_server.study.history import History
from obverse_server.study.reader_pool import DAMAGE, damaged, find
from obverse_server.study.registry import Registry

T = TypeVar("T")
_DEFAULT_PAGE = 100
_FAILED = pb.TRIAL_STATE_FAILED
_OPEN = pb.TRIAL_STATE_PENDING, pb.TRIAL_STATE_RUNNING


class About(Protocol):
    """Any request about one study."""

    study: str
    study_uid: str


class _Paged(Protocol):
    page_size: int
    page_token: str


class Queries:
    def __init__(self, registry: Registry) -> None:
        self._registry = registry

    async def read(self, about: About, query: Callable[[History], T]) -> T:
        """Runs `query` on one study as it is committed, away from the event loop."""

        def read(store: Store, record: StudyRecord) -> T:
            try:
                history = History(store, record)
            except DAMAGE as error:
                raise damaged(record.name, error) from None
            try:
                return query(history)
            except InvalidInputError:
                raise  # The request's fault, and not the study's.
            except DAMAGE as error:
                raise damaged(record.name, error) from None

        return await self._stored(about, read)

    async def study(self, about: About, by_name: bool = False) -> pb.Study:
        return self._freshen(await self._stored(about, partial(status.study, by_name=by_name)))

    async def _stored(self, about: About, query: Callable[[Store, StudyRecord], T]) -> T:
        self._registry.require_serving()
        name, uid = about.study, about.study_uid
        return await self._registry.readers.read(lambda s: query(s, find(s, name, uid)), name)

    async def get_study(self, request: pb.GetStudyRequest) -> pb.GetStudyResponse:
        return pb.GetStudyResponse(study=await self.study(request, request.by_name))

    async def list_studies(self, request: pb.ListStudiesRequest) -> pb.ListStudiesResponse:
        size, after = _size(request), messages.label("page_token", request.page_token)

        def page(store: Store) -> tuple[list[pb.Study], bool]:
            records = store.studies(after, size + 1)
            studies = messages.fitting(status.study(store, record) for record in records[:size])
            return studies, len(studies) < len(records)

        self._registry.require_serving()
        studies, more = await self._registry.readers.read(page)
        for study in studies:
            if not (study.spec.objectives or request.whole_specs):
                study.spec.ClearField("variables")
        token = studies[-1].spec.name if more else ""
        return pb.ListStudiesResponse(studies=map(self._freshen, studies), next_page_token=token)

    async def get_trial(self, request: pb.GetTrialRequest) -> pb.GetTrialResponse:
        def get(history: History) -> pb.Trial:
            if not (found := list(history.trials([request.trial_id]).values())):
                raise NotFoundError(f"the study {request.study!r} has no trial {request.trial_id}")
            (trial,) = _trials(history, found, request.by_name)
            if request.with_residuals:
                messages.fill_residuals(trial, history)
            return trial

        trial = await self.read(request, get)
        self._add_folders(request.study, [trial])
        return pb.GetTrialResponse(trial=trial)

    async def list_trials(self, request: pb.ListTrialsRequest) -> pb.ListTrialsResponse:
        size, after, state = _size(request), _after(request), request.state
        if state not in pb.TrialState.values():
            raise InvalidInputError(f"state: {state} is no TrialState")

        def page(history: History) -> pb.ListTrialsResponse:
            scan = history.open_after if state in _OPEN else history.after
            reach = _within_memory(history, limits.PAGE if state else size)
            seen = scan(after, reach + 1)
            wanted = [t for t in seen[:reach] if state in (0, _FAILED if t.discarded else t.state)]
            trials = _trials(history, wanted[:size], request.by_name)
            token = str(seen[reach - 1].id) if len(seen) > reach else ""
            token = str(trials[-1].id) if len(trials) < len(wanted) else token
            return pb.ListTrialsResponse(trials=trials, next_page_token=token)

        reply = await self.read(request, page)
        self._add_folders(request.study, reply.trials)
        return reply

    async def list_best_trials(
        self, request: pb.ListBestTrialsRequest
    ) -> pb.ListBestTrialsResponse:
        size, after = _size(request), _after(request)

        def page(history: History) -> pb.ListBestTrialsResponse:
            front = standing.best_ids(history)
            rest = front[bisect_right(front, after) :]
            found = history.trials(rest[: _within_memory(history, size)])
            trials = _trials(history, [found[trial] for trial in sorted(found)], request.by_name)
            token = str(trials[-1].id) if len(trials) < len(rest) else ""
            return pb.ListBestTrialsResponse(trials=trials, next_page_token=token)

        return await self.read(request, page)

    async def list_jumps(self, request: pb.ListJumpsRequest) -> pb.ListJumpsResponse:
        size, after = _size(request), _after(request)
        jumps = await self.read(request, lambda h: h.store.jumps(h.key, after, size + 1))
        return pb.ListJumpsResponse(
            jumps=[pb.Jump(**jump._asdict()) for jump in jumps[:size]],
            next_page_token=str(jumps[size - 1].number) if len(jumps) > size else "",
        )

    async def list_changes(self, request: pb.ListChangesRequest) -> pb.ListChangesResponse:
        size, after = _size(request), _after(request)
        found = await self.read(request, lambda history: history.changes(after, size + 1))
        changes = messages.fitting(map(messages.change, found[:size]))
        token = str(changes[-1].number) if len(changes) < len(found) else ""
        return pb.ListChangesResponse(changes=changes, next_page_token=token)

    async def list_workers(self, request: pb.ListWorkersRequest) -> pb.ListWorkersResponse:
        size, reply = _size(request), pb.ListWorkersResponse()
        await self._stored(request, lambda store, record: None)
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
        if damage := self._registry.damage(study.spec.name):
            study.status.state, study.status.error = pb.STUDY_STATE_BROKEN, damage
        return study

    def _add_folders(self, study: str, trials: Iterable[pb.Trial]) -> None:
        """Heartbeats tell those of running trials, and are not stored."""
        if queue := self._registry.queues.get(study):
            for trial in trials:
                if trial.state == pb.TRIAL_STATE_RUNNING and (
                    held := queue.study.open.get(trial.id)
                ):
                    trial.folder = held.folder


def _trials(history: History, trials: list[TrialRecord], by_name: bool) -> list[pb.Trial]:
    spec, whole = history.spec, standing.with_estimates(history, trials)
    return messages.fitting(messages.fill_trial(pb.Trial(), spec, t, by_name) for t in whole)


def _within_memory(history: History, trials: int) -> int:
    """No more trials than a reply could hold are worth reading."""
    return min(trials, messages.trials_per_reply(history.spec, by_name=False))


def _size(request: _Paged) -> int:
    if request.page_size < 0:
        raise InvalidInputError(f"page_size: must not be negative, and is {request.page_size}")
    return min(request.page_size or _DEFAULT_PAGE, limits.PAGE)


def _after(request: _Paged) -> int:
    token = request.page_token or "0"
    if not (token.isascii() and token.isdigit() and len(token) <= 10):
        raise InvalidInputError(f"page_token: {token!r:.40} is not one that this server gave")
    return int(token)
