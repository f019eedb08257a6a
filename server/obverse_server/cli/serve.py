"""`obverse serve`, and the options that it shares with `obverse run`."""

import logging
import os
import sys
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Annotated

import typer

from obverse.cli.work import on_stop_signal
from obverse.errors import InvalidInputError, ObverseError
from obverse.rpc.address import DEFAULT, DEFAULT_DB

if TYPE_CHECKING:
    from obverse_server.api.access import Access
    from obverse_server.server import Server

_log = logging.getLogger(__name__)
_SECURITY = "Access"

Db = Annotated[
    str,
    typer.Option(
        metavar="PATH_OR_URL", envvar="OBVERSE_DB", help="A SQLite file or a postgresql:// URL."
    ),
]
Http = Annotated[
    str | None, typer.Option(metavar="HOST:PORT", help="Serve the dashboard and the HTTP API here.")
]
Insecure = Annotated[
    bool,
    typer.Option(
        "--insecure", help="Listen beyond loopback with no token.", rich_help_panel=_SECURITY
    ),
]
Tokens = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="Lines of `ROLE TOKEN`: read, work or admin. OBVERSE_TOKEN adds an admin.",
        rich_help_panel=_SECURITY,
    ),
]


def _file(about: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(
        metavar="FILE", help=about, rich_help_panel=_SECURITY
    )
    return option


def serve(
    listen: Annotated[str, typer.Option(metavar="HOST:PORT", help="Serve gRPC here.")] = DEFAULT,
    http: Http = None,
    db: Db = DEFAULT_DB,
    tokens: Tokens = None,
    tls_cert: Annotated[Path | None, _file("The server's certificate, for gRPC and HTTP.")] = None,
    tls_key: Annotated[Path | None, _file("The certificate's key.")] = None,
    tls_client_ca: Annotated[
        Path | None, _file("Admit only clients that this authority signed.")
    ] = None,
    insecure: Insecure = False,
) -> None:
    """Serve studies to workers, until stopped."""
    from obverse_server.api.listener import Tls
    from obverse_server.server import Server

    if (tls_cert or tls_key or tls_client_ca) and not (tls_cert and tls_key):
        raise InvalidInputError("TLS needs both --tls-cert and --tls-key")
    tls = Tls(tls_cert, tls_key, tls_client_ca) if tls_cert and tls_key else None
    logging.getLogger("obverse_server").setLevel(logging.INFO)
    _tune_process()
    stop: SimpleQueue[None] = SimpleQueue()
    server = Server(
        db, listen=listen, http=http, access=access(tokens), tls=tls, insecure=insecure, door=True
    )
    with on_stop_signal(lambda: stop.put(None)) as caught, server:
        announce(server, "https" if tls else "http")
        while not caught:
            if not server.running:
                raise ObverseError("the server stopped on a fault; see above")
            with suppress(Empty):
                stop.get(timeout=1)  # On Windows, an endless wait would not hear Ctrl-C.
        _log.info("shutting down")


def access(tokens: Path | None) -> "Access":
    from obverse_server.api.access import Access, Role, read_tokens

    roles = read_tokens(tokens) if tokens else {}
    if admin := os.environ.get("OBVERSE_TOKEN", "").strip():
        roles.setdefault(admin, Role.ADMIN)
    return Access(roles)


def announce(server: "Server", scheme: str) -> None:
    log = logging.getLogger("obverse")
    if server.address:
        log.info("listening on %s", server.address)
    if server.http_address:
        log.info("dashboard at %s://%s/", scheme, server.http_address)


def _tune_process() -> None:
    # While a thread fits a model or reads history, each call waits this long for its turn.
    sys.setswitchinterval(0.001)
    if sys.platform != "win32":
        import resource

        # Each worker takes a file descriptor, and the usual allowance is 1,024.
        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        with suppress(ValueError, OSError):
            wanted = 65_536 if hard == resource.RLIM_INFINITY else hard
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))
