"""Where workers queue for one study's trials."""

import asyncio
import logging
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from math import inf
from typing import Any, NamedTuple

from obverse import limits
from obverse.errors import NotFoundError, ObverseError, StateError, UnavailableError
from obverse_server.storage import parts
from obverse_server.storage.records import TrialRecord
from obverse_server.study import standing, stopping
from obverse_server.study.proposer import Proposer
from obverse_server.study.search import Search
from obverse_server.study.study import Request, Study
from obverse_server.study.writer import Writer

_log = logging.getLogger(__name__)
_ASKS_PER_STEP = 32
_ANSWERS_AT_ONCE = 64
_IDLE_SECONDS = 3600.0
_BETWEEN_CALLS = 1.0


@dataclass
class Sighting:
    """What is known of a worker."""

    last_seen: float = 0.0
    told: int = 0
    model: str = ""
    """That of its last ask."""


class _Ask(NamedTuple):
    request: Request
    answer: "asyncio.Future[list[TrialRecord] | None]"
    study: Study
    """As it was when the ask came. After a correction the worker must ask again."""


class AskQueue:
    """Serves asks in order of arrival, and runs the algorithm on another thread when they need it.

    A waiting ask costs a future and no thread. A change wakes one task, not every ask.
    """

    def __init__(self, writer: Writer, threads: Executor) -> None:
        self.writer, self._threads = writer, threads
        self.workers: dict[str, Sighting] = {}
        self.last_used = writer.study.clock.now()
        self._error: tuple[Study, str] | None = None
        self._proposer: tuple[Study, Proposer] | None = None
        self._asks: dict[object, _Ask] = {}
        self._serving: asyncio.Task[None] | None = None
        self._judging = asyncio.Lock()

    @property
    def study(self) -> Study:
        return self.writer.study

    @property
    def error(self) -> str:
        """Why the algorithm cannot go on. The study still takes results, and corrections."""
        return self._error[1] if self._error and self._error[0] is self.study else ""

    @property
    def idle(self) -> bool:
        """Whether it could be unloaded without anyone noticing."""
        study, busy = self.study, self._serving is not None and not self._serving.done()
        unused = study.clock.now() - self.last_used > _IDLE_SECONDS
        return unused and not (study.active or study.open.running or self._asks or busy)

    async def rivals(self, worker: str, model: str, *, closely: bool) -> list[str]:
        """The other workers that are at work with another model.

        One that is between two calls holds nothing. Looking `closely` waits a moment for it.
        """
        now, names = self.study.clock.wall(), set()
        lately = {
            name: seen.last_seen
            for name, seen in self.workers.items()
            if closely and seen.model != model and now - seen.last_seen < _BETWEEN_CALLS
        }
        if lately.keys() - {worker}:
            await asyncio.sleep(_BETWEEN_CALLS)
            names = {n for n, seen in self.workers.items() if seen.last_seen > lately.get(n, inf)}
        # A lease that nobody has renewed since the server started is most likely a dead worker's.
        names |= {t.worker for t in self.study.open.leased() if t.model != model} & {*self.workers}
        names |= {ask.request.worker for ask in self._asks.values() if ask.request.model != model}
        return sorted(names - {worker})

    def saw(self, worker: str, told: int = 0, model: str | None = None) -> None:
        if worker:
            self.workers[worker] = sighting = self.workers.pop(worker, None) or Sighting()
            sighting.last_seen = self.study.clock.wall()
            sighting.told += told
            sighting.model = sighting.model if model is None else model
            if len(self.workers) > limits.WAITING_ASKS:
                del self.workers[next(iter(self.workers))]

    async def ask(self, request: Request, wait: float) -> list[TrialRecord]:
        """Leases trials. Even with no `wait`, it stays for any step that would give it some."""
        study = self.study
        enough = study.free >= request.most and not self._asks
        if enough or study.open.leased_to(request.request_id):
            with self.writer.writing():
                return study.lease(request)
        key = request.request_id or object()
        if superseded := self._asks.pop(key, None):
            superseded.answer.set_result([])
        answer: asyncio.Future[list[TrialRecord] | None] = asyncio.Future()
        self._asks[key] = _Ask(request, answer, study)
        try:
            served_or_idle: list[asyncio.Future[Any]] = [answer, self.wake()]
            await asyncio.wait(served_or_idle, return_when=asyncio.FIRST_COMPLETED)
            if wait and not answer.done():
                await asyncio.wait([answer], timeout=wait)
        finally:
            if not answer.done():
                self._asks.pop(key, None)
        trials = answer.result() if answer.done() else []
        if trials is None:
            raise self.writer.closed or StateError(self.error)
        return trials

    def tick(self) -> None:
        """Lets time pass."""
        if not self.writer.correcting and self.study.due():
            with self.writer.writing():
                self.study.tick()
            self.wake()

    def resume(self, author: str) -> None:
        """Ends a pause, and gives an algorithm that broke down another try from its snapshot."""
        self._error = None
        self.study.pause(False, author)

    def wake(self) -> "asyncio.Task[None]":
        """Has the queue looked at again. The task ends when nothing more can be done for it."""
        if self._serving is None or self._serving.done():
            self._serving = asyncio.create_task(self._serve())
        return self._serving

    async def changed(self) -> None:
        """Call after a change. For a study that has finished, it waits for the last step."""
        study = self.study
        if study.spec.noisy and stopping.meets_target(study.history, study.front):
            await self._judge_target()
        if self.study.finished:
            await asyncio.shield(self.wake())
        elif self._asks:
            self.wake()

    def close(self, why: ObverseError) -> None:
        """Turns every ask away. The study is not to be used again."""
        self.writer.closed = why
        self._answer(len(self._asks), None)

    async def _judge_target(self) -> None:
        """One estimate at a time, whose result serves every call that has waited for it."""
        async with self._judging:
            study, changes = self.study, self.study.progress.changes
            if not (study.finished or study.open.retries) and await self.writer.read(
                standing.reaches_target
            ):
                await self.writer.turn()
                if study is self.study and study.progress.changes == changes:
                    with self.writer.writing():
                        study.progress.stop_reason = study.progress.stop_reason or "target"
                        study.save()

    async def _serve(self) -> None:
        try:
            with suppress(UnavailableError, NotFoundError):  # Those have closed this queue.
                turns = 0
                while not self.writer.closed and await self._serve_or_step():
                    if (turns := turns + 1) % _ANSWERS_AT_ONCE == 0:
                        await asyncio.sleep(0)
        except Exception as error:
            _log.exception("study %r cannot go on", self.study.name)
            why = f"the algorithm of {self.study.name!r} cannot go on: {error!r:.300}"
            self._error = self.study, str(error) if isinstance(error, StateError) else why
            self._proposer = None
            self._answer(len(self._asks), None)

    async def _serve_or_step(self) -> bool:
        """Does one thing for the queue. False if there is nothing to do."""
        await self.writer.turn()
        study, first = self.study, list(islice(self._asks.values(), _ASKS_PER_STEP))
        if first and (study.finished or study.progress.stopped or first[0].study is not study):
            self._answer(1, [])
            return True
        if not (study.finished or (first and study.active)):
            return False
        short = not first or study.open.pending < first[0].request.most
        if short and await self._step(sum(ask.request.most for ask in first) - study.open.pending):
            return True
        if not (first and study.free):
            if self.error:
                self._answer(len(self._asks), None)
            return False
        with self.writer.writing():
            trials = study.lease(first[0].request)
        self._answer(1, trials)
        return True

    async def _step(self, wanted: int) -> bool:
        """False if there is no step to take, and then it has awaited nothing."""
        study, writer = self.study, self.writer
        if self.error:
            return False
        if self._proposer is None or self._proposer[0] is not study:
            self._proposer = study, Proposer(study, await writer.read(Search))
            return True
        proposer = self._proposer[1]
        with writer.writing():
            step = proposer.plan(wanted)
        if step is None:
            return False
        outcome = await asyncio.get_running_loop().run_in_executor(self._threads, step.take)
        writes: list[parts.Write] = []
        place = None
        if outcome.snapshot and len(outcome.snapshot) > parts.PART_BYTES:
            writes, place = parts.stage(study.key, study.progress, "snapshot", outcome.snapshot)
        for write in writes:
            await writer.turn()
            if study is self.study:
                with writer.writing():
                    write(study.store)
                await writer.committed()
        await writer.turn()
        if study is self.study:  # Or a correction has made this step void.
            with writer.writing():
                proposer.apply(step, outcome, place)
        return True

    def _answer(self, count: int, trials: list[TrialRecord] | None) -> None:
        for key in list(islice(self._asks, count)):
            self._asks.pop(key).answer.set_result(trials)
