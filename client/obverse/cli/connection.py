"""The options that say where a command finds its studies."""

import inspect
import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import partial, wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from obverse.cli.advice import pointing_to
from obverse.errors import InvalidInputError, StateError, UnavailableError
from obverse.rpc.address import DEFAULT_DB

if TYPE_CHECKING:
    from obverse.client import Client

Use = Literal["read", "change", "create", "work"]
"""What a command does. To `create`, it makes its database. To `work`, it needs a server."""
OpenDatabase = Callable[[str, Use], AbstractContextManager["Client"]]
Connect = Callable[[], AbstractContextManager["Client"]]

_PANEL = "Connection"
_BRIEF_PATIENCE = 15.0
_WORKER_PATIENCE = 24 * 3600.0

StudyName = Annotated[str, typer.Argument(metavar="NAME", help="The study's name.")]
StudyPath = Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The study file.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def _option(kind: Any, metavar: str | None, about: str, *flags: str) -> Any:
    return Annotated[
        kind, typer.Option(*flags, metavar=metavar, help=about, rich_help_panel=_PANEL)
    ]


_OPTIONS = {
    "server": _option(
        str | None, "ADDRESS", "HOST:PORT, or several with commas. Or OBVERSE_SERVER."
    ),
    "db": _option(str | None, "PATH_OR_URL", "A database, instead of a server. Or OBVERSE_DB."),
    "token": _option(str | None, "TOKEN", "Or OBVERSE_TOKEN, which others cannot see.", "--token"),
    "patience": _option(str | None, "DURATION", "How long to wait for a server that is away."),
    "tls": _option(
        bool | None, None, "Use TLS with a public authority. Or OBVERSE_TLS=1.", "--tls"
    ),
    "tls_ca": _option(Path | None, "FILE", "Use TLS with this authority. Or OBVERSE_TLS_CA."),
    "tls_cert": _option(Path | None, "FILE", "This client's certificate. Or OBVERSE_TLS_CERT."),
    "tls_key": _option(Path | None, "FILE", "This client's key. Or OBVERSE_TLS_KEY."),
}


def connected(
    use: Use, patience: str | None = None, *, lazily: bool = False
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Gives a command the connection options, and an open client as its first argument.

    `patience` is the default of `--patience`, which covers the first call too. A command that
    may need no connection gets it `lazily`, as a `Connect`.
    """
    options = {name: kind for name, kind in _OPTIONS.items() if (name, use) != ("db", "work")}

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def run(context: typer.Context, **arguments: Any) -> None:
            given = {name: arguments.pop(name) for name in options}
            given["patience"] = given["patience"] or patience
            connect = partial(_open, context.obj, use, given)
            with (
                pointing_to(given["server"], given.get("db")),
                nullcontext(connect) if lazily else connect() as client,
            ):
                command(client, **arguments)

        keyword = inspect.Parameter.KEYWORD_ONLY
        own = list(inspect.signature(command).parameters.values())[1:]
        added = [
            inspect.Parameter(n, keyword, default=None, annotation=k) for n, k in options.items()
        ]
        context = inspect.Parameter("context", keyword, annotation=typer.Context)
        parameters = [*own, *added, context]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate


@contextmanager
def _open(open_database: OpenDatabase, use: Use, given: dict[str, Any]) -> Iterator["Client"]:
    given = dict(given)
    server, db, patience = given.pop("server"), given.pop("db", None), given.pop("patience")
    if server and db:
        raise InvalidInputError("give --server or --db, not both")
    unsaid = not (server or db or os.environ.get("OBVERSE_SERVER") or use == "work")
    with ExitStack() as stack:
        if unsaid and (usual := os.environ.get("OBVERSE_DB")):
            try:
                client = stack.enter_context(open_database(usual, use))
            except StateError:  # Another user's `obverse serve` may hold it, at the usual address.
                client = stack.enter_context(_connect(None, use, patience, given))
                if not _answers(client):
                    raise
        elif db or (unsaid and Path(DEFAULT_DB).exists()):
            client = stack.enter_context(open_database(db or DEFAULT_DB, use))
        else:
            client = stack.enter_context(_connect(server, use, patience, given))
        yield client


def _connect(server: str | None, use: Use, patience: str | None, given: dict[str, Any]) -> "Client":
    from obverse.client import connect

    if patience is None:
        usual = _WORKER_PATIENCE if use == "work" else _BRIEF_PATIENCE
        return connect(server, patience=usual, **given)
    seconds = duration("--patience", patience)
    return connect(server, patience=seconds, connect_timeout=seconds, **given)


def _answers(client: "Client") -> bool:
    from obverse.v1 import optimizer_pb2 as pb

    try:
        client.transport.call("ListStudies", pb.ListStudiesRequest(page_size=1), patience=0)
    except UnavailableError:
        return False
    return True


def duration(flag: str, text: str) -> float:
    from obverse.spec.validation import seconds

    try:
        return seconds(text)
    except ValueError as error:
        raise InvalidInputError(f"{flag}: {error}") from None
