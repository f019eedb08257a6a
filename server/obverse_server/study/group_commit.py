"""The server's one write transaction, which many calls share and commit together."""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from obverse.errors import ObverseError, UnavailableError
from obverse_server.storage.database import Connection, DamageError
from obverse_server.storage.store import Store


class GroupCommit:
    """A call changes memory and the store under `writing`, and replies only after `committed`.

    After any failure the two may disagree. The transaction is then dropped, every call that had a
    part in it fails with a retryable error, and `forget` has memory dropped too.
    """

    def __init__(self, connection: Connection, forget: Callable[[Exception], None]) -> None:
        self.store = Store(connection)
        self._forget = forget
        self._pending: asyncio.Future[UnavailableError | None] | None = None
        self.failures = 0
        """Counts dropped transactions, so that a call can tell whether it slept through one."""

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Nothing may be awaited inside, so that a commit never sees half a change."""
        if self._pending is None:
            loop = asyncio.get_running_loop()
            self._pending = loop.create_future()
            loop.call_soon(self._flush, self._pending)  # After every call that is ready to run.
        try:
            yield
        except Exception as error:
            broke = isinstance(error, UnavailableError | DamageError)
            if broke or not isinstance(error, ObverseError):
                self.abandon(error)
            raise

    async def committed(self, failures: int) -> None:
        """Returns once all that was written since `self.failures` had that value is on disk."""
        failure = await asyncio.shield(self._pending) if self._pending else None
        if failure or failures != self.failures:
            raise UnavailableError(str(failure or "the database dropped a transaction; try again"))

    def abandon(self, error: Exception) -> None:
        self.failures += 1
        if self._pending is not None:
            self._pending.set_result(UnavailableError(str(error)))
            self._pending = None
        self._forget(error)

    def _flush(self, commit: "asyncio.Future[UnavailableError | None]") -> None:
        if commit is not self._pending:
            return
        try:
            self.store.connection.commit()
        except Exception as error:
            self.abandon(error)
        else:
            self._pending = None
            commit.set_result(None)
