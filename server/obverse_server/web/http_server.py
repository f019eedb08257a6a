"""The service over HTTP, beside the dashboard, the metrics and a health check."""

import asyncio
import socket
import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import uvicorn
from starlette.types import ASGIApp

from obverse.rpc.address import Address
from obverse_server.api.listener import Tls, bind
from obverse_server.api.service import Service
from obverse_server.web.metrics import Metrics
from obverse_server.web.origins import Origins
from obverse_server.web.routes import application, routes

_GRACE_SECONDS = 2
_FLUSH_SECONDS = 0.3
_IDLE_SECONDS = 75  # Longer than most clients and proxies keep a connection, so they close first.


@asynccontextmanager
async def serve_http(service: Service, address: Address, tls: Tls | None) -> AsyncIterator[Address]:
    """Listens until the block ends. Gives the address with its actual port."""
    metrics = Metrics(service.registry)
    service.observe = metrics.observe
    guarded = tls is not None or not service.access.open
    origins = await asyncio.to_thread(Origins, address, guarded)  # It may look up our own name.
    app = application(routes(service, metrics), service.access, origins)
    server = uvicorn.Server(_config(app, tls))
    with bind(address) as listener:
        # Connections inherit this. Without it, a reply's body waits 40 ms behind its headers.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        serving = asyncio.create_task(server.serve([listener]))
        try:
            yield address._replace(port=listener.getsockname()[1])
        finally:
            await _stop(server, serving)


def _config(app: ASGIApp, tls: Tls | None) -> uvicorn.Config:
    config = uvicorn.Config(
        app,
        ws="none",
        lifespan="off",
        log_config=None,
        log_level="error",
        access_log=False,
        proxy_headers=False,
        server_header=False,
        timeout_keep_alive=_IDLE_SECONDS,
        timeout_graceful_shutdown=2 * _GRACE_SECONDS,
    )
    config.load()
    if tls is not None:
        config.ssl = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        config.ssl.load_cert_chain(tls.certificate, tls.key)
        if tls.client_ca:
            config.ssl.load_verify_locations(tls.client_ca)
            config.ssl.verify_mode = ssl.CERT_REQUIRED
    return config


async def _stop(server: uvicorn.Server, serving: "asyncio.Task[None]") -> None:
    """Lets calls finish, and then drops whoever is left, such as a browser's idle connections."""
    server.should_exit = True
    if calls := server.server_state.tasks:
        await asyncio.wait(calls, timeout=_GRACE_SECONDS)
    await asyncio.wait([serving], timeout=_FLUSH_SECONDS)
    for connection in list(server.server_state.connections):
        connection.transport.abort()
    await serving
