"""Where workers queue for one study's trials."""

import asyncio
import logging
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import islice
from typing import Any

from obverse import limits
from obverse.errors import ObverseError, StateError, UnavailableError
from obverse_server.storage.records import TrialRecord
from obverse_server.study.group_commit import GroupCommit
from obverse_server.study.proposer import Proposer
from obverse_server.study.study import Request, Study

_log = logging.getLogger(__name__)
_ASKS_PER_STEP = 32
_IDLE_SECONDS = 3600.0


@dataclass
class Sighting:
    """What is known of a worker."""

    last_seen: float = 0.0
    told: int = 0


class AskQueue:
    """Serves asks in order of arrival, and runs the algorithm on another thread when they need it.

    A waiting ask costs a future and no thread. A change wakes one task, not every ask.
    """

    def __init__(self, study: Study, commit: GroupCommit, threads: Executor) -> None:
        self.study = study
        self.workers: dict[str, Sighting] = {}
        self.last_used = study.clock.now()
        self.error = ""
        """Why the algorithm cannot go on. The study still takes results."""
        self._commit, self._threads = commit, threads
        self._proposer: Proposer | None = None
        self._asks: dict[object, tuple[Request, asyncio.Future[list[TrialRecord] | None]]] = {}
        self._serving: asyncio.Task[None] | None = None
        self._closed: ObverseError | None = None

    @property
    def idle(self) -> bool:
        """Whether it could be unloaded without anyone noticing."""
        study, busy = self.study, self._serving is not None and not self._serving.done()
        unused = study.clock.now() - self.last_used > _IDLE_SECONDS
        return unused and not (study.active or study.open.running or self._asks or busy)

    def saw(self, worker: str, told: int = 0) -> None:
        if worker:
            self.workers[worker] = sighting = self.workers.pop(worker, None) or Sighting()
            sighting.last_seen = self.study.clock.wall()
            sighting.told += told
            if len(self.workers) > limits.WAITING_ASKS:
                del self.workers[next(iter(self.workers))]

    async def ask(self, request: Request, wait: float) -> list[TrialRecord]:
        """Leases trials. Even with no `wait`, it stays for any step that would give it some."""
        open_trials = self.study.open
        enough = open_trials.pending >= request.most and not self._asks and self.study.active
        if enough or open_trials.leased_to(request.request_id):
            with self._commit.writing():
                return self.study.lease(request)
        key = request.request_id or object()
        if superseded := self._asks.pop(key, None):
            superseded[1].set_result([])
        answer: asyncio.Future[list[TrialRecord] | None] = asyncio.Future()
        self._asks[key] = request, answer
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
            raise self._closed or StateError(self.error)
        return trials

    def tick(self) -> None:
        """Lets time pass. Call while the group commit is writing."""
        if self.study.tick():
            self.wake()

    def resume(self) -> None:
        """Ends a pause, and gives an algorithm that broke down another try from its snapshot."""
        self.error = ""
        self.study.pause(False)

    def wake(self) -> "asyncio.Task[None]":
        """Has the queue looked at again. The task ends when nothing more can be done for it."""
        if self._serving is None or self._serving.done():
            self._serving = asyncio.create_task(self._serve())
        return self._serving

    async def changed(self) -> None:
        """Call after a change. For a study that has finished, it waits for the last step."""
        if self.study.finished:
            await asyncio.shield(self.wake())
        elif self._asks:
            self.wake()

    def close(self, why: ObverseError) -> None:
        """Turns every ask away. The study is not to be used again."""
        self._closed = why
        self._answer_all(None)

    async def _serve(self) -> None:
        try:
            while not self._closed and await self._serve_or_step():
                pass
        except UnavailableError:
            pass  # The failed commit has closed this queue.
        except Exception as error:
            _log.exception("study %r cannot go on", self.study.name)
            self.error = f"the algorithm of {self.study.name!r} cannot go on: {error!r:.300}"
            self._proposer = None
            self._answer_all(None)

    async def _serve_or_step(self) -> bool:
        """Does one thing for the queue. False if there is nothing to do."""
        study = self.study
        if study.finished:
            self._answer_all([])
        elif not (self._asks and study.active):
            return False
        first = [request.most for request, _ in islice(self._asks.values(), _ASKS_PER_STEP)]
        if not first or study.open.pending < first[0]:
            if await self._step(sum(first) - study.open.pending):
                return True
            if not (first and study.open.pending):
                if self.error:
                    self._answer_all(None)
                return False
        key, (request, answer) = next(iter(self._asks.items()))
        with self._commit.writing():
            trials = study.lease(request)
        del self._asks[key]
        answer.set_result(trials)
        return True

    async def _step(self, wanted: int) -> bool:
        if self.error:
            return False
        if self._proposer is None:
            with self._commit.writing():
                stored = self.study.store.snapshot(self.study.key)
            self._proposer = Proposer(self.study, stored)
        with self._commit.writing():
            step = self._proposer.plan(wanted)
        if step is None:
            return False
        jumps = await asyncio.get_running_loop().run_in_executor(self._threads, step.take)
        if not self._closed:
            with self._commit.writing():
                self._proposer.apply(step, jumps)
        return True

    def _answer_all(self, trials: list[TrialRecord] | None) -> None:
        while self._asks:
            self._asks.popitem()[1][1].set_result(trials)
