"""All the studies of one database, on one event loop."""

import asyncio
import logging
import os
import secrets
from collections.abc import AsyncIterator, Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, asynccontextmanager, suppress

from obverse import limits
from obverse.errors import (
    CapacityError,
    NotFoundError,
    ObverseError,
    StateError,
    UnavailableError,
)
from obverse.spec import StudySpec
from obverse_server.storage.database import DamageError, Database
from obverse_server.storage.parts import Write
from obverse_server.storage.purge import Purge
from obverse_server.storage.records import Progress, RevisionRecord, StudyRecord, spec_to_json
from obverse_server.storage.store import Store
from obverse_server.study import definition, formulas, intake
from obverse_server.study.ask_queue import AskQueue
from obverse_server.study.clock import Clock
from obverse_server.study.draft import Draft
from obverse_server.study.group_commit import GroupCommit
from obverse_server.study.history import History, space_of
from obverse_server.study.reader_pool import DAMAGE, ReaderPool, damaged, find, require_uid
from obverse_server.study.study import Study
from obverse_server.study.writer import Writer

_log = logging.getLogger(__name__)
_TICK_SECONDS = 0.1
_TICKS_PER_CHECK = 3
_RECONNECT = 2.0
"""Seconds that a worker may need to notice that the server is back."""


class Registry:
    """Loads a study when it is first used, and lets time pass for those that are loaded.

    It is *serving* while it has the sole right to write the database. Without that right it stands
    by, and keeps trying to get it.
    """

    def __init__(self, database: Database, *, read_only: bool = False) -> None:
        self.readers = ReaderPool(database)
        self.queues: dict[str, AskQueue] = {}
        self.on_serving: Callable[[], Awaitable[None]] | None = None
        """Called soon after `serving` changes."""
        self._database, self._read_only = database, read_only
        self._clock = Clock()
        self._commit: GroupCommit | None = None
        self._standby = UnavailableError("the server is starting")
        self._announced: bool | None = None
        self._reachable_since = 0.0
        self._loading: dict[str, asyncio.Task[None]] = {}
        self._damaged: dict[str, str] = {}
        self._purge, self._purging, self._stopped = Purge(), True, False
        self._threads = ThreadPoolExecutor(max(4, os.cpu_count() or 1), "obverse-algorithm")

    @property
    def serving(self) -> bool:
        return self._commit is not None or self._read_only

    def require_serving(self) -> None:
        if not self.serving:
            raise UnavailableError(str(self._standby))

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        if not self._read_only:
            await self._claim()
        ticking = asyncio.create_task(self._keep_ticking())
        try:
            yield
        finally:
            ticking.cancel()
            await self.stop()
            self._threads.shutdown(wait=False, cancel_futures=True)
            self.readers.close()

    async def stop(self) -> None:
        """Commits what is written, turns waiting asks away, and gives up the database."""
        commit, self._commit, self._read_only = self._commit, None, False
        self._standby = UnavailableError("the server is shutting down")
        self._stopped = True
        if commit is not None:
            with suppress(UnavailableError):
                with commit.writing():
                    for queue in self.queues.values():
                        if queue.study.active and not queue.writer.correcting:
                            queue.study.save()
                self._close_queues(self._standby)
                await commit.committed(commit.failures)
            commit.store.connection.close()
        await self._announce()

    @asynccontextmanager
    async def transaction(self) -> AsyncIterator[GroupCommit]:
        """What is changed inside is on disk by the end of it."""
        if self._read_only:
            raise StateError(f"{self._database.label} is open for reading only")
        self.require_serving()
        assert self._commit is not None
        commit, failures = self._commit, self._commit.failures
        yield commit
        await commit.committed(failures)

    async def queue(self, commit: GroupCommit, name: str, uid: str = "") -> AskQueue:
        """Loads the study on another thread, if it is not in memory."""
        while (queue := self.queues.get(name)) is None:
            if name in self._damaged:
                raise StateError(self._damaged[name])
            if name not in self._loading:
                self._loading[name] = task = asyncio.create_task(self._load(commit, name))
                task.add_done_callback(lambda done: done.cancelled() or done.exception())
            await asyncio.shield(self._loading[name])
        require_uid(name, queue.study.uid, uid)
        queue.last_used = self._clock.now()
        return queue

    async def create(self, commit: GroupCommit, spec: StudySpec, given: formulas.Given) -> bool:
        """Creates a study, or returns False if it is there."""
        store, first = commit.store, None
        while True:
            with self._writing(commit):
                stored = find(store, spec.name) if store.identity(spec.name) else None
                if first and not stored:
                    self._add(commit, spec.name, first)
                    return True
            if stored:
                await asyncio.to_thread(_require_same, spec, stored)
                return False
            first = await asyncio.to_thread(_first_revision, spec, given)

    def delete(self, commit: GroupCommit, name: str, uid: str) -> None:
        with commit.writing():
            # `find` says why there is none. It would also read pages that may be damaged.
            found = name.isprintable() and commit.store.identity(name)
            key, actual = found or (find(commit.store, name).key, "")
            require_uid(name, actual, uid)
            commit.store.delete_study(key)
        if queue := self.queues.pop(name, None):
            queue.close(NotFoundError(f"the study {name!r} was deleted"))
        self._damaged.pop(name, None)
        self._purging = True
        _log.info("deleted study %r", name)

    def damage(self, name: str) -> str:
        """Why a study takes no more changes, if writing it has met a damaged page."""
        return self._damaged.get(name, "")

    def _writing(self, commit: GroupCommit) -> AbstractContextManager[None]:
        """For a call that has awaited since it was given `commit`."""
        if commit is not self._commit:
            raise UnavailableError(str(self._standby))
        return commit.writing()

    def _add(self, commit: GroupCommit, name: str, first: RevisionRecord) -> None:
        store = commit.store
        if store.study_count() >= limits.STUDIES:
            raise CapacityError(f"the server is at its limit of {limits.STUDIES:,} studies")
        identity = store.next_key(), name, secrets.token_hex(8), self._clock.wall()
        record = StudyRecord(*identity, first.spec_json, first.spec_json, Progress().to_json())
        store.add_study(record)
        store.add_revision(record.key, first)
        intake.queue_baseline(self._keep(commit, Study(record, store, self._clock)).study)
        _log.info("created study %r", name)

    async def _load(self, commit: GroupCommit, name: str) -> None:
        def load(store: Store) -> tuple[tuple[int, str], Study | list[Write]]:
            record = find(store, name)
            identity, since = (record.key, record.uid), self._reachable_since + _RECONNECT
            try:
                if (history := History(store, record)).miscounted:
                    return identity, Draft(history).read_anew(None).writes
                return identity, Study(record, store, self._clock, since)
            except DAMAGE as error:
                raise damaged(name, error) from None

        try:
            await commit.committed(commit.failures)
            identity, loaded = await self.readers.read(load, (name, "writer"))
            with self._writing(commit):
                if name in self.queues or commit.store.identity(name) != identity:
                    return
                if isinstance(loaded, Study):
                    self._keep(commit, loaded)
                else:  # The caller loads it again.
                    for write in loaded:
                        write(commit.store)
        except DamageError as error:
            self._damaged[name] = str(damaged(name, error))
        finally:
            del self._loading[name]

    def _keep(self, commit: GroupCommit, study: Study) -> AskQueue:
        def on_damage(error: ObverseError) -> None:
            # Or each of its calls would drop the transaction that all studies share.
            self._damaged[study.name] = str(error)

        study.write_to(commit.store)
        writer = Writer(study, commit, self.readers, on_damage)
        self.queues[study.name] = queue = AskQueue(writer, self._threads)
        return queue

    async def _claim(self) -> None:
        try:
            connection = await asyncio.to_thread(self._database.writer)
        except UnavailableError as error:
            if str(error) != str(self._standby):
                _log.warning("standing by: %s", error)
            self._standby = error
            return
        if self._stopped:
            connection.close()
            return
        self._commit = GroupCommit(connection, self._forget)
        self._reachable_since, self._purging = self._clock.now(), True
        _log.info("serving %s", self._database.label)

    def _forget(self, error: Exception) -> None:
        """Goes back to what is on disk."""
        self._close_queues(UnavailableError(str(error)))
        self._reachable_since = self._clock.now()
        if self._commit is not None:
            connection = self._commit.store.connection
            try:
                connection.rollback()
                connection.check()
            except UnavailableError as lost:
                connection.close()
                self._commit, self._standby = None, lost
        _log.error("dropped a transaction: %s", error)

    def _close_queues(self, why: UnavailableError) -> None:
        while self.queues:
            self.queues.popitem()[1].close(why)

    async def _keep_ticking(self) -> None:
        while not (self._read_only or self._stopped):
            for _ in range(_TICKS_PER_CHECK):
                await asyncio.sleep(_TICK_SECONDS)
                self._guarded(self._tick)
                if self._purging:
                    await asyncio.sleep(0)  # So that a damaged page cannot undo the tick.
                    self._guarded(self._remove_deleted)
            self._guarded(lambda store: store.connection.check())
            if self._commit is None and not self._stopped:
                try:
                    await self._claim()
                except StateError as error:
                    self._standby = UnavailableError(str(error))
            await self._announce()

    async def _announce(self) -> None:
        if self.on_serving is not None and self._announced != self.serving:
            self._announced = self.serving
            await self.on_serving()

    def _guarded(self, work: Callable[[Store], None]) -> None:
        if self._commit is not None:
            # The group commit has logged the failure and recovered from it.
            with suppress(Exception), self._commit.writing():
                work(self._commit.store)

    def _tick(self, store: Store) -> None:
        self._clock.now()
        for name, queue in list(self.queues.items()):
            queue.tick()
            if queue.idle:
                del self.queues[name]
                queue.close(UnavailableError(f"the study {name!r} was put away; try again"))

    def _remove_deleted(self, store: Store) -> None:
        self._purging = self._purge.step(store.connection)


def _first_revision(spec: StudySpec, given: formulas.Given) -> RevisionRecord:
    """Also does the slow parts of loading the study, whose results are kept."""
    completed = definition.complete(spec)
    first = RevisionRecord(1, spec_to_json(completed))
    first.defaulted = definition.defaulted(spec, completed)
    formulas.give(first, given, [])
    space_of(first.spec_json)
    return first


def _require_same(spec: StudySpec, stored: StudyRecord) -> None:
    try:
        first, current = stored.first_spec, stored.spec
    except DAMAGE as error:
        raise damaged(stored.name, error) from None
    definition.require_same(spec, first, current)
