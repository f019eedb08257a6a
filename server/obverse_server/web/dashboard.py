"""The dashboard's page, and the data that it polls."""

import asyncio
import gzip
import json
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from starlette.requests import Request
from starlette.responses import HTMLResponse, Response

from obverse import limits
from obverse.errors import InvalidInputError, StateError, UnavailableError
from obverse.status import Status, WorkerStatus
from obverse.study import definition
from obverse.trial import Trial, moment
from obverse.v1 import optimizer_pb2 as pb
from obverse_server.api.findings import Findings
from obverse_server.api.queries import Queries
from obverse_server.study.history import History
from obverse_server.web import page, view
from obverse_server.web.findings import findings
from obverse_server.web.stored import StoredHistory
from obverse_server.web.table import Query

_PAGE_TRIALS = 100
_WATCHED = 48
_REST, _LONGEST_REST_SECONDS = 30, 10
"""A view is shown again for so many times as long as it took to make, within the limit."""


@dataclass
class _Watched:
    """One view, which all who look at it share, so that many viewers cost no more than one."""

    lock: asyncio.Lock = field(default_factory=asyncio.Lock)
    text: str = ""
    good_until: float = 0.0
    version: tuple[str, int] = "", 0
    completed: dict[int, Trial] = field(default_factory=dict)


class Dashboard:
    def __init__(self, queries: Queries, findings: Findings) -> None:
        self._queries, self._findings = queries, findings
        self._watched: dict[Hashable, _Watched] = {}

    async def page(self, request: Request) -> Response:
        text, policy = await asyncio.to_thread(page.dashboard)
        return HTMLResponse(text, headers={"content-security-policy": policy})

    async def plotly(self, request: Request) -> Response:
        headers = {"cache-control": "private, max-age=31536000", "vary": "accept-encoding"}
        read: Callable[[], bytes] = page.plotly
        if "gzip" in request.headers.get("accept-encoding", ""):
            read, headers["content-encoding"] = _zipped_plotly, "gzip"
        return Response(await asyncio.to_thread(read), 200, headers, "text/javascript")

    async def studies(self, request: Request) -> Response:
        return await self._shared(None, lambda watched: self._list())

    async def study(self, request: Request) -> Response:
        name = request.query_params.get("study", "")
        return await self._shared(name, lambda watched: self._study(name, watched))

    async def findings(self, request: Request) -> Response:
        return _json(await self._explain(_about(request)))

    async def trials(self, request: Request) -> Response:
        if text := request.query_params.get("query"):
            about = _about(request)
            return await self._shared((about.study, text), lambda watched: self._find(about, text))
        first, last = _trial_id(request, "first"), _trial_id(request, "last")
        limits.check("trials", last - first + 1, _PAGE_TRIALS)

        def read(history: History) -> str:
            found = StoredHistory(history, {}).trials(range(first, last + 1))
            return view.to_json({"trials": [view.trial(history.spec, trial) for trial in found]})

        return _json(await self._queries.read(_about(request), read))

    async def _shared(self, key: Hashable, make: Callable[[_Watched], Awaitable[str]]) -> Response:
        self._watched[key] = watched = self._watched.pop(key, None) or _Watched()
        if len(self._watched) > _WATCHED:
            del self._watched[next(iter(self._watched))]
        async with watched.lock:
            if (began := time.monotonic()) >= watched.good_until:
                watched.text = await make(watched)
                rest = min(_REST * (time.monotonic() - began), _LONGEST_REST_SECONDS)
                watched.good_until = time.monotonic() + rest
        return _json(watched.text)

    async def _list(self) -> str:
        replies = _pages(self._queries.list_studies, pb.ListStudiesRequest(whole_specs=True))
        studies = [study async for reply in replies for study in reply.studies]
        rows = (view.summary(Status.from_message(definition(study), study)) for study in studies)
        return await asyncio.to_thread(lambda: view.to_json({"studies": list(rows)}))

    async def _study(self, name: str, watched: _Watched) -> str:
        message = await self._queries.study(about := pb.GetStudyRequest(study=name))
        if not message.spec.variables:
            return view.to_json(view.summary(Status.from_message(None, message)))
        workers = await self._workers(name)

        def read(history: History) -> str:
            if (history.record.uid, history.progress.revision) != (message.uid, message.revision):
                raise UnavailableError(f"the study {name!r} has just been revised or replaced")
            version = message.uid, history.progress.changes
            stored = StoredHistory(history, watched.completed if watched.version == version else {})
            status = Status.from_message(history.spec, message)
            data = view.study(history.spec, status, workers, stored)
            watched.version, watched.completed = version, stored.completed
            return view.to_json(data)

        return await self._queries.read(about, read)

    async def _explain(self, about: pb.GetStudyRequest) -> str:
        name, fit, fitted = about.study, None, None
        explained = await self._findings.explain_study(pb.ExplainStudyRequest(study=name))
        with suppress(StateError):  # The study is no fit, or has no result yet.
            fit = (await self._findings.get_fit(pb.GetFitRequest(study=name))).fit
            wanted = pb.GetTrialRequest(study=name, trial_id=fit.trial_id, with_residuals=True)
            fitted = (await self._queries.get_trial(wanted)).trial

        def read(history: History) -> str:
            stored = StoredHistory(history, {})
            return view.to_json(findings(history.spec, stored, explained, fit, fitted))

        return await self._queries.read(about, read)

    async def _find(self, about: pb.GetStudyRequest, text: str) -> str:
        try:
            query = Query.parse(json.loads(text), under="query")
        except (ValueError, RecursionError):
            raise InvalidInputError("query: is not JSON") from None

        def read(history: History) -> str:
            ids, matching = query.find(history)
            found = {trial.id: trial for trial in StoredHistory(history, {}).trials(ids)}
            trials = [view.trial(history.spec, found[id]) for id in ids]
            return view.to_json({"trials": trials, "matching": matching})

        return await self._queries.read(about, read)

    async def _workers(self, name: str) -> list[WorkerStatus]:
        replies = _pages(self._queries.list_workers, pb.ListWorkersRequest(study=name))
        seen = [worker async for reply in replies for worker in reply.workers]
        return [WorkerStatus(w.name, moment(w.last_seen_time), w.running, w.told) for w in seen]


async def _pages(query: Callable[[Any], Awaitable[Any]], request: Any) -> AsyncIterator[Any]:
    request.page_size = limits.PAGE
    while True:
        yield (reply := await query(request))
        if not reply.next_page_token:
            return
        request.page_token = reply.next_page_token


@cache
def _zipped_plotly() -> bytes:
    return gzip.compress(page.plotly(), compresslevel=1)


def _about(request: Request) -> pb.GetStudyRequest:
    return pb.GetStudyRequest(study=request.query_params.get("study", ""))


def _trial_id(request: Request, key: str) -> int:
    text = request.query_params.get(key, "")
    if not (text.isascii() and text.isdigit() and len(text) <= 10):
        raise InvalidInputError(f"{key}: must be a trial's id, not {text!r:.40}")
    return int(text)


def _json(text: str) -> Response:
    return Response(text, media_type="application/json")
