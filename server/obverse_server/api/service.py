"""The one door that every call comes through, whether by gRPC, by HTTP or within the process."""

import logging
import re
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any

from google.protobuf.message import Message

from obverse.errors import ObverseError
from obverse.rpc.transport import SERVICE
from obverse.v1 import optimizer_pb2 as pb
from obverse_server.api.access import Access, Role
from obverse_server.api.commands import Commands
from obverse_server.api.corrections import Corrections
from obverse_server.api.findings import Findings
from obverse_server.api.queries import Queries
from obverse_server.api.roles import role_of
from obverse_server.study.registry import Registry

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Method:
    name: str
    request: type[Message]
    role: Role
    handle: Callable[[Any], Awaitable[Message]]


class Service:
    def __init__(self, registry: Registry, access: Access) -> None:
        self.registry, self.access = registry, access
        self.queries = Queries(registry)
        self.findings = Findings(self.queries)
        self._handlers = (
            self.queries,
            Commands(registry, self.queries),
            Corrections(registry, self.queries),
            self.findings,
        )
        self.methods = {method.name: self._method(method.name) for method in SERVICE.methods}
        self.observe: Callable[[str, str, float], None] = lambda method, code, seconds: None
        """Hears of each call: its method, its status code and how long it took."""

    def _method(self, name: str) -> Method:
        request = getattr(pb, f"{name}Request")
        handler = re.sub(r"(?<!^)(?=[A-Z])", "_", name).lower()
        found = (getattr(owner, handler) for owner in self._handlers if hasattr(owner, handler))
        return Method(name, request, role_of(name), next(found))

    async def call(
        self, method: Method, authorization: str | None, request: Callable[[], Message]
    ) -> Message:
        """Answers a call, or raises an ObverseError and nothing else.

        `authorization` is the header's value, or None for a caller within the process. `request`
        parses the request, which is done only for a caller who is let in.
        """
        started, code = time.perf_counter(), "CANCELLED"
        try:
            if authorization is not None:
                self.access.require(method.role, authorization)
            reply = await method.handle(request())
            code = "OK"
            return reply
        except ObverseError as error:
            code = error.code
            raise
        except Exception as error:
            code = ObverseError.code
            _log.exception("%s failed", method.name)
            raise ObverseError(
                f"{method.name} met a fault in the server; its log has more"
            ) from error
        finally:
            self.observe(method.name, code, time.perf_counter() - started)
