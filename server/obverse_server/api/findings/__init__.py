"""The calls that say what a study's results mean.

They can take seconds. So they read once, compute on a thread that nothing else needs, and keep each
answer until the study changes. SciPy's parts load on that thread too, when first asked for.
"""

import asyncio
from collections.abc import Awaitable, Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from typing import Any, TypeVar

import numpy as np

from obverse.v1 import optimizer_pb2 as pb
from obverse_server.api.queries import Queries
from obverse_server.study.blas import one_thread
from obverse_server.study.history import History

T = TypeVar("T")
_REMEMBERED = 32


class Findings:
    def __init__(self, queries: Queries) -> None:
        self._queries = queries
        self._thread = ThreadPoolExecutor(1, "obverse-findings")
        self._answers: dict[Hashable, asyncio.Future[Any]] = {}

    async def explain_study(self, request: pb.ExplainStudyRequest) -> pb.ExplainStudyResponse:
        async def answer() -> pb.ExplainStudyResponse:
            await self._compute(import_module, f"{__name__}.explanation")
            from obverse_server.api.findings.evidence import Evidence
            from obverse_server.api.findings.explanation import explain

            return await explain(await self._queries.read(request, Evidence.read), self._compute)

        return await self._shared(request, answer)

    async def get_fit(self, request: pb.GetFitRequest) -> pb.GetFitResponse:
        async def answer() -> pb.GetFitResponse:
            await self._compute(import_module, f"{__name__}.fit")
            from obverse_server.api.findings.fit import Calibration

            calibration = await self._queries.read(request, Calibration.read)
            return pb.GetFitResponse(fit=await self._compute(calibration.fit))

        return await self._shared(request, answer)

    async def _shared(
        self,
        request: pb.ExplainStudyRequest | pb.GetFitRequest,
        answer: Callable[[], Awaitable[T]],
    ) -> T:
        """The work outlives a caller who gives up, so that the retry finds it done."""
        key = request.DESCRIPTOR.name, await self._queries.read(request, _version)
        known = self._answers.get(key)
        if known is None or (known.done() and (known.cancelled() or known.exception())):
            known = self._answers[key] = asyncio.ensure_future(answer())
            known.add_done_callback(lambda done: done.cancelled() or done.exception())
            if len(self._answers) > _REMEMBERED:
                del self._answers[next(iter(self._answers))]
        found: T = await asyncio.shield(known)
        return found

    async def _compute(self, function: Callable[..., T], *arguments: Any) -> T:
        def run() -> T:
            with one_thread(), np.errstate(all="ignore"):  # A simulator may answer 1e308.
                return function(*arguments)

        return await asyncio.get_running_loop().run_in_executor(self._thread, run)


def _version(history: History) -> Hashable:
    now = history.progress
    results = now.completed, now.failed, now.imported, now.discarded
    return history.record.uid, results, now.changes, now.stop_reason
