"""Reading what is committed, away from the event loop, and without loading any algorithm."""

import asyncio
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from queue import Empty, SimpleQueue
from typing import TypeVar
from weakref import WeakValueDictionary

from obverse import limits
from obverse.errors import (
    InvalidInputError,
    NotFoundError,
    StateError,
    UnavailableError,
    suggest,
)
from obverse_server.storage.database import Connection, DamageError, Database
from obverse_server.storage.records import StudyRecord
from obverse_server.storage.store import Store

T = TypeVar("T")
DAMAGE = (DamageError, InvalidInputError, ValueError, TypeError, LookupError)
"""What reading a damaged record can raise."""
_READERS, _READERS_IN_A_LANE = 16, 2


class ReaderPool:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._idle: SimpleQueue[Connection] = SimpleQueue()
        self._threads = ThreadPoolExecutor(_READERS, "obverse-reader")
        self._lanes: WeakValueDictionary[Hashable, asyncio.Semaphore] = WeakValueDictionary()

    async def read(self, query: Callable[[Store], T], lane: Hashable = None) -> T:
        """Runs `query` on another thread. It sees one moment of the database throughout.

        Slow queries hold up only those in their own `lane`, such as one study's.
        """
        turns = self._lanes.setdefault(lane, asyncio.Semaphore(_READERS_IN_A_LANE))
        await turns.acquire()
        try:
            reading = asyncio.get_running_loop().run_in_executor(self._threads, self._read, query)
        except RuntimeError:
            turns.release()
            raise UnavailableError("the server is shutting down") from None

        def ended(done: "asyncio.Future[T]") -> None:
            turns.release()  # Only now, since a caller that gives up does not stop the thread.
            if not done.cancelled():
                done.exception()

        reading.add_done_callback(ended)
        return await asyncio.shield(reading)

    def close(self) -> None:
        self._threads.shutdown(cancel_futures=True)
        while not self._idle.empty():
            self._idle.get().close()

    def _read(self, query: Callable[[Store], T]) -> T:
        try:
            connection = self._idle.get_nowait()
        except Empty:
            connection = self._database.reader()
        try:
            return query(Store(connection))
        finally:
            try:
                connection.rollback()
                self._idle.put(connection)
            except UnavailableError:
                connection.close()


def find(store: Store, name: str, uid: str = "") -> StudyRecord:
    if not name:
        raise InvalidInputError("study: the study's name is missing")
    limits.check("study: characters in the name", len(name), limits.NAME)
    try:
        record = store.study(name) if name.isprintable() else None
    except DamageError as error:
        raise damaged(name, error) from None
    if record is None:
        hint = suggest(name, store.study_names())
        raise NotFoundError(f"there is no study named {name!r}; {hint}")
    require_uid(name, record.uid, uid)
    return record


def require_uid(name: str, actual: str, given: str) -> None:
    if given and given != actual:
        raise NotFoundError(f"the study {name!r} was deleted, and a new one has its name")


def damaged(name: str, error: Exception) -> StateError:
    remedy = "; `obverse copy` saves its intact trials" if isinstance(error, DamageError) else ""
    return StateError(f"the study {name!r} cannot be loaded: {error!s:.300}{remedy}")
