"""A whole server, running on a thread of its own."""

import asyncio
import os
import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future
from contextlib import AsyncExitStack, contextmanager, nullcontext, suppress
from typing import Any, Self

from google.protobuf.message import Message

from obverse.client import Client
from obverse.errors import InvalidInputError, StateError
from obverse.rpc.address import DEFAULT_DB, Address
from obverse.rpc.transport import Transport
from obverse_server.api.access import Access
from obverse_server.api.listener import Tls
from obverse_server.api.service import Service
from obverse_server.storage import locate
from obverse_server.study.registry import Registry


class Server:
    """Serves a database within a `with` block: to `client()`, and on any addresses given.

    With `door`, commands on this machine that are given the same database reach it too.
    """

    def __init__(
        self,
        db: str | os.PathLike[str] = DEFAULT_DB,
        *,
        listen: str | None = None,
        http: str | None = None,
        access: Access | None = None,
        tls: Tls | None = None,
        insecure: bool = False,
        read_only: bool = False,
        door: bool = False,
    ) -> None:
        self.address = Address.parse(listen) if listen else None
        self.http_address = Address.parse(http) if http else None
        """Once the server runs, both addresses have their actual port."""
        self._tls = tls
        self._database = database = locate(db)
        self._door_of = db if door else None
        self._service = Service(Registry(database, read_only=read_only), access or Access())
        for address in filter(None, (self.address, self.http_address)):
            if self._service.access.open and not (address.loopback or insecure):
                raise InvalidInputError(
                    f"anyone who can reach {address} could change or delete studies: "
                    "set OBVERSE_TOKEN or give --tokens, or else give --insecure"
                )
        if tls is not None:
            tls.check()
        self._started: Future[asyncio.AbstractEventLoop] = Future()
        self._stop = asyncio.Event()
        self._thread = threading.Thread(target=self._run, name="obverse-server", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        self._loop = self._started.result()
        return self

    def __exit__(self, *exception: object) -> None:
        with suppress(RuntimeError):
            self._loop.call_soon_threadsafe(self._stop.set)
        self._thread.join()

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

    def require_serving(self) -> None:
        """Raises UnavailableError, with the cause, while it stands by."""
        self._service.registry.require_serving()

    def client(self, *, worker: str | None = None, patience: float | None = None) -> Client:
        """A client within this process. It needs no port and no token."""
        return Client(_Direct(self._service, self._loop, patience), worker=worker)

    def _run(self) -> None:
        try:
            asyncio.run(self._serve())
        except BaseException as error:
            if self._started.done():
                raise
            self._started.set_exception(error)

    async def _serve(self) -> None:
        registry = self._service.registry
        async with AsyncExitStack() as stack:
            await stack.enter_async_context(registry.running())
            if self.address is not None:
                from obverse_server.api.grpc_server import serve_grpc

                listening = serve_grpc(self._service, self.address, self._tls)
                self.address = await stack.enter_async_context(listening)
            if self.http_address is not None:
                from obverse_server.web.http_server import serve_http

                listening = serve_http(self._service, self.http_address, self._tls)
                self.http_address = await stack.enter_async_context(listening)
            keeper = None
            if self._door_of is not None:
                from obverse_server.api.door_keeper import DoorKeeper

                keeper = DoorKeeper(self._service, self._door_of, self._database)
                await stack.enter_async_context(keeper.listening())
            with keeper.showing() if keeper else nullcontext():
                self._started.set_result(asyncio.get_running_loop())
                await self._stop.wait()
            await registry.stop()  # First, so that waiting asks end and the listeners can drain.


class _Direct(Transport):
    def __init__(
        self, service: Service, loop: asyncio.AbstractEventLoop, patience: float | None
    ) -> None:
        super().__init__(patience)
        self._service, self._loop = service, loop

    def attempt(self, method: str, request: Message, timeout: float) -> Any:
        call = self._service.call(self._service.methods[method], None, lambda: request)
        try:
            answer = asyncio.run_coroutine_threadsafe(call, self._loop)
        except RuntimeError:
            call.close()
            raise StateError("the embedded server has stopped") from None
        try:
            return answer.result()
        except CancelledError:
            raise StateError("the embedded server has stopped") from None
        finally:
            answer.cancel()  # After Ctrl-C, a waiting ask must not go on to lease a trial.


@contextmanager
def embedded(db: str | os.PathLike[str] = DEFAULT_DB) -> Iterator[Client]:
    """A client of the database `db`, with no server to start."""
    with Server(db) as server, server.client() as client:
        yield client
