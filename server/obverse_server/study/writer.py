"""Changing one loaded study: in short turns on the event loop, or alone during a correction."""

import asyncio
from collections.abc import AsyncIterator, Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Generic, NamedTuple, TypeVar

from obverse.errors import ObverseError, UnavailableError
from obverse_server.storage.database import DamageError
from obverse_server.storage.parts import Write
from obverse_server.storage.store import Store
from obverse_server.study.group_commit import GroupCommit
from obverse_server.study.history import History
from obverse_server.study.reader_pool import ReaderPool, damaged, find
from obverse_server.study.study import Study

T = TypeVar("T")


class Correction(NamedTuple, Generic[T]):
    """What a correction writes, worked out from the committed study on another thread."""

    answer: T
    staged: Iterable[Write] = ()
    """Each is short, and nobody sees what it writes until `final` has run."""
    final: Write | None = None
    """None if nothing is to change."""

    @property
    def writes(self) -> list[Write]:
        """For a caller that can make them all in one transaction."""
        return [*self.staged, self.final] if self.final else []


class Writer:
    """Await `turn`, and then change `study` under `writing` with no other await in between."""

    def __init__(
        self,
        study: Study,
        commit: GroupCommit,
        readers: ReaderPool,
        on_damage: Callable[[ObverseError], None],
    ) -> None:
        self.study = study
        """A correction replaces it."""
        self.closed: ObverseError | None = None
        """Why the study is not to be used again."""
        self._commit, self._readers, self._on_damage = commit, readers, on_damage
        self._correction: asyncio.Task[object] | None = None

    @property
    def correcting(self) -> bool:
        """Until it ends, leases are only renewed, and nothing else may change."""
        return self._correction is not None and not self._correction.done()

    async def turn(self) -> None:
        while self._correction is not None and not self._correction.done():
            await asyncio.wait([self._correction])

    async def in_turns(self, items: Sequence[T]) -> AsyncIterator[Sequence[T]]:
        """Gives a few at each turn, so that a large batch holds up no other study."""
        start = 0
        while start < len(items):
            if start:
                await self.committed()
            await self.turn()
            yield (some := items[start : start + self.study.at_once])
            start += len(some)

    @contextmanager
    def writing(self) -> Iterator[None]:
        if self.closed:
            raise type(self.closed)(str(self.closed))
        try:
            with self._commit.writing():
                yield
        except DamageError as error:
            self._on_damage(named := damaged(self.study.name, error))
            raise named from None

    async def committed(self) -> None:
        await self._commit.committed(self._commit.failures)

    async def read(self, query: Callable[[History], T]) -> T:
        """Runs `query` on another thread, on all that has been written so far."""
        name, uid = self.study.name, self.study.uid

        def read(store: Store) -> T:
            try:
                return query(History(store, find(store, name, uid)))
            except DamageError as error:
                raise damaged(name, error) from None

        await self.committed()
        return await self._readers.read(read, (name, "writer"))

    async def correct(self, plan: Callable[[History], Correction[T]]) -> T:
        """Once begun it goes on, even if its caller gives up, so that a retry finds it done."""
        await self.turn()
        self._correction = task = asyncio.create_task(self._correct(plan))
        task.add_done_callback(lambda done: done.cancelled() or done.exception())
        return await asyncio.shield(task)

    async def _correct(self, plan: Callable[[History], Correction[T]]) -> T:
        with self.writing():
            self.study.save()
        answer, staged, final = await self.read(plan)
        if final is None:
            return answer
        for write in staged:
            await self._write(write)
        await self._write(final)
        old = self.study
        try:
            new = await self.read(lambda found: Study(found.record, found.store, old.clock))
        except Exception as error:  # What is in memory is out of date.
            self._commit.abandon(error)
            raise UnavailableError(f"{error}; try again") from None
        with self.writing():
            new.write_to(old.store)
            new.open.take_over(old.open)
            self.study = new
        return answer

    async def _write(self, write: Write) -> None:
        with self.writing():
            write(self.study.store)
        await self.committed()
