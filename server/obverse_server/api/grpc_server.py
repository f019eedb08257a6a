"""The service over gRPC, with standard health checking and reflection."""

from collections.abc import AsyncIterator, Callable
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from typing import Any

import grpc
from google.protobuf.message import DecodeError, Message
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from obverse import limits
from obverse.errors import InvalidInputError, ObverseError, StateError
from obverse.rpc.address import Address
from obverse.rpc.transport import SERVICE
from obverse_server.api import messages
from obverse_server.api.access import Access
from obverse_server.api.listener import Tls, bind
from obverse_server.api.service import Method, Service

_OPTIONS = [
    ("grpc.so_reuseport", 0),  # Or a second server would silently share the port.
    ("grpc.max_receive_message_length", limits.MESSAGE_BYTES),
    # Clients ping every 20 seconds to keep NAT entries alive through long simulations.
    ("grpc.keepalive_permit_without_calls", 1),
    ("grpc.http2.min_ping_interval_without_data_ms", 5_000),
    ("grpc.http2.max_ping_strikes", 0),
    ("grpc.keepalive_time_ms", 60_000),
    # A burst from a cluster's workers should queue, not be cancelled.
    ("grpc.server.max_pending_requests", 2 * limits.WAITING_ASKS),
    ("grpc.server.max_pending_requests_hard_limit", 4 * limits.WAITING_ASKS),
]
_DETAILS_BYTES = 2_000  # They travel percent-encoded in metadata, of which clients take 8 KiB.
_GRACE_SECONDS = 2
_OwnAccess = Callable[[], Access]


@asynccontextmanager
async def serve_grpc(service: Service, address: Address, tls: Tls | None) -> AsyncIterator[Address]:
    """Listens until the block ends. Gives the address with its actual port."""
    server = _server(service, None)
    await _add_health(server, service)
    names = SERVICE.full_name, health.SERVICE_NAME, reflection.SERVICE_NAME
    reflection.enable_server_reflection(names, server)
    async with _listening(server, address, tls) as actual:
        yield actual


def serve_door(
    service: Service, address: Address, access: _OwnAccess
) -> AbstractAsyncContextManager[Address]:
    """Like `serve_grpc`, but with tokens of its own, which `access` gives anew for each call."""
    return _listening(_server(service, access), address, None)


def _server(service: Service, own_access: _OwnAccess | None) -> grpc.aio.Server:
    server = grpc.aio.server(options=_OPTIONS)
    handlers = {name: _handler(service, m, own_access) for name, m in service.methods.items()}
    server.add_generic_rpc_handlers(
        [grpc.method_handlers_generic_handler(SERVICE.full_name, handlers)]
    )
    return server


@asynccontextmanager
async def _listening(
    server: grpc.aio.Server, address: Address, tls: Tls | None
) -> AsyncIterator[Address]:
    bind(address).close()
    try:
        if tls is None:
            port = server.add_insecure_port(str(address))
        else:
            port = server.add_secure_port(str(address), _credentials(tls))
    except RuntimeError:
        raise StateError(f"cannot listen on {address}") from None
    await server.start()
    try:
        yield address._replace(port=port)
    finally:
        await server.stop(_GRACE_SECONDS)


def _handler(
    service: Service, method: Method, own_access: _OwnAccess | None
) -> "grpc.RpcMethodHandler[bytes, bytes]":
    def parse(data: bytes) -> Message:
        try:
            return method.request.FromString(data)
        except DecodeError:
            raise InvalidInputError(f"the request is no {method.request.__name__}") from None

    async def handle(data: bytes, context: "grpc.aio.ServicerContext[bytes, bytes]") -> bytes:
        metadata: dict[str, Any] = dict(context.invocation_metadata() or ())
        authorization = metadata.get("authorization", "")
        try:
            if own_access is not None:
                own_access().require(method.role, authorization)
                authorization = None
            reply = await service.call(method, authorization, lambda: parse(data))
        except ObverseError as error:
            await context.abort(
                grpc.StatusCode[error.code], messages.clip(str(error), _DETAILS_BYTES)
            )
        return reply.SerializeToString()

    return grpc.unary_unary_rpc_method_handler(handle)


async def _add_health(server: grpc.aio.Server, service: Service) -> None:
    servicer = health.aio.HealthServicer()
    health_pb2_grpc.add_HealthServicer_to_server(servicer, server)

    async def report() -> None:
        states = health_pb2.HealthCheckResponse
        for name in ("", SERVICE.full_name):
            await servicer.set(
                name, states.SERVING if service.registry.serving else states.NOT_SERVING
            )

    await report()
    service.registry.on_serving = report


def _credentials(tls: Tls) -> grpc.ServerCredentials:
    pair = tls.key.read_bytes(), tls.certificate.read_bytes()
    authority = tls.client_ca.read_bytes() if tls.client_ca else None
    return grpc.ssl_server_credentials([pair], authority, require_client_auth=bool(authority))
