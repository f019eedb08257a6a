"""The server's side of a door, which is there for just as long as the server holds the database."""

import asyncio
import logging
import os
import secrets
from collections import defaultdict
from collections.abc import AsyncIterator, Iterator
from contextlib import AsyncExitStack, ExitStack, asynccontextmanager, contextmanager

from obverse.errors import StateError
from obverse_server.api.access import Access, Role
from obverse_server.api.door import ANY_PORT, Door, anchor
from obverse_server.api.grpc_server import serve_door
from obverse_server.api.service import Service
from obverse_server.storage.database import Database

_log = logging.getLogger(__name__)
_LOOK_SECONDS = 0.1
_UNREACHABLE = "commands that are given --db cannot reach this process: %s"


class DoorKeeper:
    """A server may stand by and take over, or find another file at its database's path.

    Each file has a token of its own. So a call that is meant for one cannot change the next.
    """

    def __init__(self, service: Service, db: str | os.PathLike[str], database: Database) -> None:
        self._service, self._db, self._database = service, db, database
        self._tokens: dict[str, str] = defaultdict(lambda: secrets.token_urlsafe(32))
        self._port = 0
        self._shown_for: str | None = None
        self._shown = ExitStack()

    @asynccontextmanager
    async def listening(self) -> AsyncIterator[None]:
        async with AsyncExitStack() as stack:
            try:
                listener = serve_door(self._service, ANY_PORT, self._access)
                self._port = (await stack.enter_async_context(listener)).port
            except (OSError, StateError) as error:
                _log.warning(_UNREACHABLE, error)
            yield

    @contextmanager
    def showing(self) -> Iterator[None]:
        """Keeps the file up to date, once it listens. The block ends before the lock does."""
        with self._shown:
            self._update()
            following = asyncio.create_task(self._follow())
            try:
                yield
            finally:
                following.cancel()

    def _access(self) -> Access:
        return Access({self._tokens[self._database.identity]: Role.ADMIN})

    async def _follow(self) -> None:
        while True:
            await asyncio.sleep(_LOOK_SECONDS)
            self._update()

    def _update(self) -> None:
        held = self._database.identity if self._service.registry.serving else None
        if held == self._shown_for:
            return
        self._shown_for = held
        self._shown.close()
        if held is not None and self._port:
            door = Door.own(self._port, self._tokens[held], held)
            try:
                self._shown.enter_context(door.shown(anchor(self._db, door.host)))
            except OSError as error:
                _log.warning(_UNREACHABLE, error)
