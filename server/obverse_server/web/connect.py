"""Each RPC as an HTTP POST, in the unary form of the Connect protocol."""

import asyncio
from collections.abc import Coroutine
from typing import Any

from google.protobuf.message import DecodeError, Message
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response

from obverse import limits
from obverse.errors import InvalidInputError, ObverseError
from obverse_server.api import messages
from obverse_server.api.service import Method, Service
from obverse_server.web import json_mapping

_JSON, _PROTO = "application/json", "application/proto"
_STATUS = {
    "INVALID_ARGUMENT": 400,
    "FAILED_PRECONDITION": 400,
    "UNAUTHENTICATED": 401,
    "PERMISSION_DENIED": 403,
    "NOT_FOUND": 404,
    "ALREADY_EXISTS": 409,
    "RESOURCE_EXHAUSTED": 429,
    "UNAVAILABLE": 503,
}
_MESSAGE_BYTES = 2_000
_SMALL_REPLY_BYTES = 1 << 14


class Refusal(Exception):
    """A request that is turned away for its form, before it reaches the service."""

    def __init__(self, status: int, code: str, message: str) -> None:
        self.response = error_response(status, code, message)


def error_response(status: int, code: str, message: str) -> Response:
    return JSONResponse({"code": code, "message": messages.clip(message, _MESSAGE_BYTES)}, status)


def failure(error: ObverseError) -> Response:
    return error_response(_STATUS.get(error.code, 500), error.code.lower(), str(error))


async def answer(service: Service, method: Method, request: Request) -> Response:
    media_type, timeout = _media_type(request), _timeout(request)
    body = await _body(request)

    def parse() -> Message:
        if media_type == _JSON:
            return json_mapping.read(method.request, body)
        try:
            return method.request.FromString(body)
        except DecodeError:
            raise InvalidInputError(f"the request is no {method.request.__name__}") from None

    call = service.call(method, request.headers.get("authorization", ""), parse)
    reply = await _while_wanted(call, request, timeout)
    if media_type == _PROTO:
        return Response(reply.SerializeToString(), media_type=_PROTO)
    if reply.ByteSize() <= _SMALL_REPLY_BYTES:
        return Response(json_mapping.write(reply), media_type=_JSON)
    return Response(await asyncio.to_thread(json_mapping.write, reply), media_type=_JSON)


def _media_type(request: Request) -> str:
    """A page of another origin can send neither type without a leave that is never given."""
    media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if media_type not in (_JSON, _PROTO):
        given = f", not {media_type!r:.60}" if media_type else ""
        raise Refusal(415, "invalid_argument", f"send Content-Type: {_JSON}{given}")
    if request.headers.get("content-encoding", "identity").lower() != "identity":
        raise Refusal(415, "unimplemented", "send the request uncompressed")
    return media_type


def _timeout(request: Request) -> float | None:
    if (text := request.headers.get("connect-timeout-ms")) is None:
        return None
    if not (text.isascii() and text.isdigit() and len(text) <= 10):
        raise InvalidInputError(f"Connect-Timeout-Ms: must be a whole number, not {text!r:.40}")
    return int(text) / 1000


async def _body(request: Request) -> bytes:
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > limits.MESSAGE_BYTES:
            why = f"the request is over the limit of {limits.MESSAGE_BYTES:,} bytes; split it"
            raise Refusal(413, "resource_exhausted", why)
    return bytes(body)


async def _while_wanted(
    call: Coroutine[Any, Any, Message], request: Request, timeout: float | None
) -> Message:
    """Cancels the call if its client leaves, so that a waiting ask leases nothing to nobody."""
    reply, hang_up = asyncio.create_task(call), asyncio.ensure_future(request.receive())
    try:
        either: list[asyncio.Future[Any]] = [reply, hang_up]
        await asyncio.wait(either, timeout=timeout, return_when=asyncio.FIRST_COMPLETED)
        if reply.done():
            return reply.result()
        if hang_up.done():
            raise ClientDisconnect
        raise Refusal(504, "deadline_exceeded", "the time in Connect-Timeout-Ms has passed")
    finally:
        reply.cancel()
        hang_up.cancel()
