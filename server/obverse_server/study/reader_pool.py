"""Reading what is committed, away from the event loop, and without loading any algorithm."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from queue import Empty, SimpleQueue
from typing import TypeVar

from obverse import limits
from obverse.errors import (
    InvalidInputError,
    NotFoundError,
    StateError,
    UnavailableError,
    suggest,
)
from obverse_server.space import Scoring
from obverse_server.storage.database import Connection, Database
from obverse_server.storage.records import StudyRecord, TrialRecord
from obverse_server.storage.store import Store
from obverse_server.study.front import hypervolume, reference_point

T = TypeVar("T")
DAMAGE = (InvalidInputError, ValueError, TypeError, LookupError)
"""What parsing a damaged record can raise."""
_READERS = 2


class ReaderPool:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._idle: SimpleQueue[Connection] = SimpleQueue()
        self._threads = ThreadPoolExecutor(_READERS, "obverse-reader")

    async def read(self, query: Callable[[Store], T]) -> T:
        """Runs `query` on another thread. It sees one moment of the database throughout."""
        return await asyncio.get_running_loop().run_in_executor(self._threads, self._read, query)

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


def find(store: Store, name: str) -> StudyRecord:
    if not name:
        raise InvalidInputError("study: the study's name is missing")
    limits.check("study: characters in the name", len(name), limits.NAME)
    if record := name.isprintable() and store.study(name):
        return record
    raise NotFoundError(f"there is no study named {name!r}; {suggest(name, store.study_names())}")


def damaged(record: StudyRecord, error: Exception) -> StateError:
    return StateError(f"the study {record.name!r} cannot be loaded: {error!s:.300}")


@dataclass
class Standing:
    """The best that a study has found."""

    front_size: int
    best: TrialRecord | None = None
    hypervolume: float | None = None
    reference: list[float] = field(default_factory=list)


def standing(store: Store, record: StudyRecord) -> Standing:
    ids = store.front(record.key)
    first = next(iter(store.trials(record.key, ids[:1]).values()), None)
    if not record.spec.pareto:
        return Standing(len(ids), best=first)
    score = Scoring(record.spec)
    reference = reference_point(record.spec, record.progress, score.signs)
    if reference is None:
        return Standing(len(ids))
    feasible = first is not None and first.violation == 0  # Then so is all the front.
    f, _ = score(store.outputs(record.key, ids) if feasible else [])
    return Standing(len(ids), None, hypervolume(f, reference), (reference * score.signs).tolist())
