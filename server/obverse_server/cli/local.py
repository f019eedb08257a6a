"""The commands that open a database themselves: `obverse run`, and any given `--db`."""

import logging
import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any

import typer

from obverse.cli import as_text
from obverse.cli import check as client_check
from obverse.cli.connection import AsJson, StudyPath, Use
from obverse.cli.read import show_best
from obverse.cli.work import Bench, MaxFailures, Workers
from obverse.errors import InvalidInputError
from obverse.limits import MAX_FAILURES
from obverse.rpc.address import DEFAULT_DB
from obverse_server.cli import serve

if TYPE_CHECKING:
    from obverse.client import Client
    from obverse.spec.study_file import StudyFile
    from obverse.study import Study

_log = logging.getLogger("obverse")
_OWN_WORKER = "run@"
_FRONT_ROWS = 20
_PATIENCE, _LOCK_SECONDS = 15.0, 5.0


@contextmanager
def open_database(db: str, use: Use) -> Iterator["Client"]:
    from obverse_server.server import Server
    from obverse_server.storage import locate
    from obverse_server.storage.database import InUseError

    if use != "create":
        locate(db).reader().close()  # A mistyped path should not become a new database.
    with ExitStack() as stack:
        deadline = time.monotonic() + _LOCK_SECONDS
        while True:
            try:
                server = stack.enter_context(Server(db, read_only=use == "read"))
                break
            except InUseError:  # Perhaps by another short command, such as `obverse tell`.
                if time.monotonic() > deadline:
                    raise
                time.sleep(0.1)
        yield stack.enter_context(server.client(patience=_PATIENCE))


def run(
    path: StudyPath,
    workers: Workers = 1,
    db: serve.Db = DEFAULT_DB,
    http: serve.Http = None,
    listen: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="Let other workers and commands join in here."),
    ] = None,
    max_failures: MaxFailures = MAX_FAILURES,
    json: AsJson = False,
    tokens: serve.Tokens = None,
    insecure: serve.Insecure = False,
) -> None:
    """Optimize a study on this machine. Run it again, and it carries on."""
    bench = Bench(path)
    _check_algorithm(bench.file)
    from obverse_server.server import Server

    server = Server(db, listen=listen, http=http, access=serve.access(tokens), insecure=insecure)
    with server, server.client(worker=_OWN_WORKER + socket.gethostname()[:100]) as client:
        serve.announce(server, "http")
        study = client.create_study(path)
        _take_over(study)
        bench.work(study, workers, max_failures, log_seconds=5)
        if listen or http:
            _see_others_off(study)
        if not json:
            print(as_text.overview(study.spec, study.status()), end="\n\n")
        show_best(study, json, _FRONT_ROWS)


def _take_over(study: "Study") -> None:
    """Only one run has the database at a time, so an earlier run's leases are nobody's."""
    running = study.history("running")
    study.hand_back(trial for trial in running if trial.worker.startswith(_OWN_WORKER))
    status = study.resume()
    if status.finished:
        _log.info("%s has finished already; `obverse extend` lets it go on", study.name)


def _see_others_off(study: "Study") -> None:
    """Stays until other workers have heard that the study is over, or they would wait for us."""
    deadline = time.monotonic() + _PATIENCE
    while study.status().running and time.monotonic() < deadline:
        time.sleep(0.2)
    time.sleep(2)


@wraps(client_check.check)
def check(**arguments: Any) -> None:
    from obverse.spec.study_file import read_study_file

    _check_algorithm(read_study_file(arguments["study"]))
    client_check.check(**arguments)


def _check_algorithm(file: "StudyFile") -> None:
    from obverse_server.study import definition

    try:
        definition.complete(file.spec)
    except InvalidInputError as error:
        raise InvalidInputError(f"{file.path}: {error}") from None
