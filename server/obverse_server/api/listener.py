"""Where and how a server listens."""

import socket
import ssl
from dataclasses import dataclass
from pathlib import Path

from obverse.errors import InvalidInputError, StateError
from obverse.rpc.address import Address


@dataclass(frozen=True)
class Tls:
    certificate: Path
    key: Path
    client_ca: Path | None = None
    """If given, clients must show a certificate that this authority signed."""

    def check(self) -> None:
        """gRPC says nothing useful about a bad file, so the standard library looks first."""
        for path in filter(None, (self.certificate, self.key, self.client_ca)):
            if not path.is_file():
                raise InvalidInputError(f"{path}: no such file")
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        try:
            context.load_cert_chain(self.certificate, self.key, password="")
        except OSError as error:
            raise InvalidInputError(
                f"{self.certificate} and {self.key} are not a PEM certificate and its "
                f"unencrypted key: {error.strerror}"
            ) from None
        try:
            if self.client_ca:
                context.load_verify_locations(self.client_ca)
        except OSError as error:
            raise InvalidInputError(f"{self.client_ca}: {error.strerror}") from None


def bind(address: Address) -> socket.socket:
    """A listening socket, or an error that says in one line why there can be none."""
    try:
        family, *_, place = socket.getaddrinfo(*address, type=socket.SOCK_STREAM)[0]
        return socket.create_server((str(place[0]), address.port), family=family, backlog=2048)
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (while")[0]
        raise StateError(f"cannot listen on {address}: {cause}") from None
