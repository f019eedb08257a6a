"""gRPC to one server, or to whichever of several is active."""

import os
import re
import threading
from pathlib import Path
from typing import Any, NamedTuple

from google.protobuf.message import Message

from obverse.errors import InvalidInputError, UnavailableError, from_code, too_old
from obverse.rpc.address import Address
from obverse.rpc.proxies import proxy_for
from obverse.rpc.transport import SERVICE, Transport, checked_token
from obverse.v1 import optimizer_pb2 as pb

# Read when gRPC loads. Its own log would repeat, less clearly, what our errors say.
os.environ.setdefault("GRPC_VERBOSITY", "NONE")
# Its own resolver knows only DNS and /etc/hosts, and clusters also name hosts by NIS or LDAP.
os.environ.setdefault("GRPC_DNS_RESOLVER", "native")

import grpc

_OPTIONS = [
    # Idle connections die behind NAT during long simulations.
    ("grpc.keepalive_time_ms", 20_000),
    ("grpc.keepalive_timeout_ms", 20_000),
    ("grpc.keepalive_permit_without_calls", 1),
    ("grpc.http2.max_pings_without_data", 0),
    # gRPC's own back-off grows to two minutes, which would outlast a lease.
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1_000),
    ("grpc.use_local_subchannel_pool", 1),
    ("grpc.enable_retries", 0),
]
_RETRIED = {"UNAVAILABLE", "DEADLINE_EXCEEDED", "CANCELLED", "UNKNOWN"}
_LOOK_SECONDS, _PROBE_SECONDS = 1.5, 1.0
_HEALTH_CHECK, _SERVING = "/grpc.health.v1.Health/Check", b"\x08\x01"

FilePath = str | os.PathLike[str]


class Credentials(NamedTuple):
    channel: grpc.ChannelCredentials
    has_certificate: bool


def tls_credentials(
    ca: FilePath | None, certificate: FilePath | None, key: FilePath | None
) -> Credentials:
    import ssl  # gRPC says nothing useful about a bad file, so the standard library looks first.

    if (certificate is None) != (key is None):
        raise InvalidInputError("a client certificate and its key go together; one is missing")
    channel = grpc.ssl_channel_credentials(_pem(ca), _pem(key), _pem(certificate))
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    try:
        if ca is not None:
            context.load_verify_locations(ca)
    except OSError:
        raise InvalidInputError(f"{ca}: holds no certificate") from None
    try:
        if certificate is not None:
            context.load_cert_chain(certificate, key, password="")
    except OSError:
        raise InvalidInputError(
            f"{certificate} and {key} are not a PEM certificate and its unencrypted key"
        ) from None
    return Credentials(channel, certificate is not None)


def _pem(path: FilePath | None) -> bytes | None:
    if path is None:
        return None
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise InvalidInputError(f"{path}: {error.strerror}") from None
    if b"-----BEGIN" not in data:
        raise InvalidInputError(f"{path}: is not in PEM form")
    return data


class GrpcTransport(Transport):
    """Stays on the route that last answered, and tries the others in turn when that one fails."""

    def __init__(
        self,
        addresses: str,
        token: str | None,
        credentials: Credentials | None,
        patience: float | None,
        connect_timeout: float,
    ) -> None:
        super().__init__(patience, connect_timeout)
        self._metadata = (("authorization", f"Bearer {checked_token(token)}"),) if token else ()
        parsed = dict.fromkeys(Address.parse(text) for text in addresses.split(","))
        self._routes = [_Route(address, credentials) for address in parsed]
        self._routes += [_Route(a, credentials, proxy) for a in parsed if (proxy := proxy_for(a))]
        self._changing = threading.Lock()

    def attempt(self, method: str, request: Message, timeout: float) -> Any:
        faults = []
        for route in (routes := self._routes):
            try:
                reply = self._send(route, method, request, timeout)
            except grpc.RpcError as error:
                code, details = error.code().name, error.details() or ""
                if code == "UNIMPLEMENTED":
                    raise too_old(method) from None
                if code not in _RETRIED and "RST_STREAM" not in details:
                    raise from_code(code, details) from None
                faults.append(f"{route}: {route.cause(details)}")
            except _SupersededError:
                faults.append(f"{route}: it is silent")
            except ValueError:
                faults.append(f"{route}: the connection is closed")
            else:
                if len(routes) > 1:
                    self._prefer(route)
                return reply
        raise UnavailableError(f"no answer from the server at {'; or at '.join(faults)}")

    def close(self) -> None:
        super().close()
        for route in self._routes:
            route.channel.close()

    def _send(self, route: "_Route", method: str, request: Message, timeout: float) -> Any:
        """A busy server is as silent as a frozen one, so we leave only once another is active."""
        if len(self._routes) == 1:
            return route.methods[method](request, timeout=timeout, metadata=self._metadata)
        call = route.methods[method].future(request, timeout=timeout, metadata=self._metadata)
        try:
            while True:
                try:
                    return call.result(_LOOK_SECONDS)
                except grpc.FutureTimeoutError:
                    active = next((r for r in self._routes if r is not route and r.serving()), None)
                    # Two addresses may lead to one server.
                    if active and not route.serving() and not call.done():
                        self._prefer(active)  # So that other calls need not find it out again.
                        raise _SupersededError from None
        finally:
            call.cancel()

    def _prefer(self, route: "_Route") -> None:
        """Puts it first, and drops the other way to its address, so that no proxy is pestered."""
        with self._changing:
            if route not in self._routes:
                return
            twins = [r for r in self._routes if r.address == route.address and r is not route]
            self._routes = [route, *(r for r in self._routes if r.address != route.address)]
        for twin in twins:
            twin.channel.close()


class _SupersededError(Exception):
    """A route is silent, and another leads to an active server."""


class _Route:
    """One way to one server: direct, or through a proxy."""

    def __init__(self, address: Address, credentials: Credentials | None, proxy: str = "") -> None:
        self.address, self._credentials, self._proxy = address, credentials, proxy
        options = [*_OPTIONS, ("grpc.enable_http_proxy", int(bool(proxy)))]
        target = f"dns:///{address}"
        if credentials is None:
            self.channel = grpc.insecure_channel(target, options)
        else:
            self.channel = grpc.secure_channel(target, credentials.channel, options)
        self.methods: dict[str, grpc.UnaryUnaryMultiCallable[Message, Any]] = {
            method.name: self.channel.unary_unary(
                f"/{SERVICE.full_name}/{method.name}",
                lambda request: request.SerializeToString(),
                getattr(pb, method.output_type.name).FromString,
            )
            for method in SERVICE.methods
        }
        self._health_check: grpc.UnaryUnaryMultiCallable[bytes, bytes]
        self._health_check = self.channel.unary_unary(_HEALTH_CHECK)

    def __str__(self) -> str:
        return f"{self.address}{self._proxy and ' through the proxy '}{self._proxy}"

    def serving(self) -> bool:
        """Whether an active server answers a health check promptly."""
        try:
            return self._health_check(b"", timeout=_PROBE_SECONDS) == _SERVING
        except (grpc.RpcError, ValueError):  # The latter if the channel is closed.
            return False

    def cause(self, details: str) -> str:
        """The part of gRPC's account that tells a person something."""
        causes = {
            "Connection refused": "connection refused",
            "certificate has expired": "its certificate has expired",
            "CERTIFICATE_VERIFY_FAILED": (
                "its certificate is not signed by an authority that this client trusts, or is "
                "not valid today; check --tls-ca"
            ),
            "Hostname Verification|not in peer certificate": (
                f"its certificate is not for the name {self.address.host}"
            ),
            "WRONG_VERSION_NUMBER": "it does not use TLS, and this client does",
            "last error.*(Socket closed|reset by peer|End of TCP|Broken pipe|_ALERT_)": (
                f"it hung up; {self._advice()}"
            ),
        }
        plain = re.sub(r"^.*last error: \w+: (ipv[46]:\S+ )?", "", " ".join(details.split()))
        return next((said for sign, said in causes.items() if re.search(sign, details)), plain)

    def _advice(self) -> str:
        if self._credentials is None:
            return "if it uses TLS, give --tls-ca or --tls"
        if self._credentials.has_certificate:
            return "it may not trust this client's certificate"
        return "if it wants a client certificate, give --tls-cert and --tls-key"
