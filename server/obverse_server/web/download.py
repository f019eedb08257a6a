"""A study's trials as a CSV download, the same as `obverse export` writes."""

import asyncio
from collections.abc import AsyncIterator, Iterator
from itertools import islice
from urllib.parse import quote

from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response, StreamingResponse

from obverse.errors import NotFoundError, UnavailableError
from obverse.exchange.exporting import csv_lines
from obverse.trial import Trial
from obverse.v1 import optimizer_pb2 as pb
from obverse_server.api.queries import Queries
from obverse_server.storage.records import StudyRecord
from obverse_server.study.history import History
from obverse_server.study.standing import best_ids
from obverse_server.web import page, sampling
from obverse_server.web.stored import StoredHistory


class Download:
    def __init__(self, queries: Queries) -> None:
        self._queries = queries
        self._turn = asyncio.Lock()  # One at a time, so that downloads cannot crowd out Tell.

    async def answer(self, request: Request) -> Response:
        def begin(history: History) -> tuple[StudyRecord, set[int] | None]:
            return history.record, set(best_ids(history)) if history.spec.pareto else None

        about = pb.GetStudyRequest(study=request.query_params.get("study", ""))
        study, front = await self._queries.read(about, begin)
        trials = self._trials(request, study, asyncio.get_running_loop())
        lines, size = csv_lines(study.spec, trials, front), sampling.allowance(study.spec)
        async with self._turn:
            # Every trial is read before the header comes, so any error still gets its status.
            header = await asyncio.to_thread(next, lines, "")

        async def chunks() -> AsyncIterator[str]:
            yield header
            while chunk := await asyncio.to_thread("".join, islice(lines, size)):
                yield chunk

        attachment = f"attachment; filename*=UTF-8''{quote(page.file_name(study.name))}.csv"
        return StreamingResponse(chunks(), 200, {"content-disposition": attachment}, "text/csv")

    def _trials(
        self, request: Request, study: StudyRecord, loop: asyncio.AbstractEventLoop
    ) -> Iterator[Trial]:
        """For a thread other than the loop's."""
        ids, size = range(1, study.progress.trials + 1), sampling.allowance(study.spec)
        for start in range(0, len(ids), size):
            reading = self._read(request, study, ids[start : start + size])
            yield from asyncio.run_coroutine_threadsafe(reading, loop).result()

    async def _read(self, request: Request, study: StudyRecord, ids: range) -> list[Trial]:
        def read(history: History) -> list[Trial]:
            if history.record.uid != study.uid:
                raise NotFoundError(f"the study {study.name!r} was deleted during the download")
            if history.progress.revision != study.progress.revision:
                raise UnavailableError(f"the study {study.name!r} was revised during the download")
            return StoredHistory(history, {}).trials(ids)

        if await request.is_disconnected():
            raise ClientDisconnect
        return await self._queries.read(pb.GetStudyRequest(study=study.name), read)
