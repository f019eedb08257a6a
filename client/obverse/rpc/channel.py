"""gRPC to one server, or to whichever of several is active."""

import os
import re
from pathlib import Path
from typing import Any, NamedTuple

from google.protobuf.message import Message

from obverse.errors import InvalidInputError, UnavailableError, from_code, too_old
from obverse.rpc.address import Address
from obverse.rpc.transport import SERVICE, Transport, checked_token
from obverse.v1 import optimizer_pb2 as pb

# Read when gRPC loads. Its own log would repeat, less clearly, what our errors say.
os.environ.setdefault("GRPC_VERBOSITY", "NONE")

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
        parsed = [Address.parse(text) for text in addresses.split(",")]
        self._servers = [_Server(address, credentials) for address in parsed]
        self._current = 0

    def attempt(self, method: str, request: Message, timeout: float) -> Any:
        faults, first = [], self._current
        for offset in range(len(self._servers)):
            index = (first + offset) % len(self._servers)
            server = self._servers[index]
            try:
                reply = server.methods[method](request, timeout=timeout, metadata=self._metadata)
            except grpc.RpcError as error:
                code, details = error.code().name, error.details() or ""
                if code == "UNIMPLEMENTED":
                    raise too_old(method) from None
                if code not in _RETRIED and "RST_STREAM" not in details:
                    raise from_code(code, details) from None
                faults.append(f"{server.address}: {server.cause(details)}")
            except ValueError:
                faults.append("the client is closed")
            else:
                self._current = index
                return reply
        raise UnavailableError(f"no answer from the server at {'; or at '.join(faults)}")

    def close(self) -> None:
        super().close()
        for server in self._servers:
            server.channel.close()


class _Server:
    def __init__(self, address: Address, credentials: Credentials | None) -> None:
        self.address, self._credentials = address, credentials
        options = [*_OPTIONS, ("grpc.enable_http_proxy", int(not address.loopback))]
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
