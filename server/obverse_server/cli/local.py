"""The commands that open a database themselves: `obverse run`, and any given `--db`."""

import logging
import os
import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from obverse.cli import as_text
from obverse.cli import check as client_check
from obverse.cli.advice import pointing_to
from obverse.cli.connection import AsJson, StudyPath, Use
from obverse.cli.read import show_ending
from obverse.cli.work import (
    Bench,
    DiscardResults,
    KeepResults,
    MaxFailures,
    Workers,
    earlier_results,
)
from obverse.database_files import expecting
from obverse.errors import InvalidInputError, ObverseError, StateError, UnavailableError
from obverse.limits import MAX_FAILURES
from obverse.rpc.address import DEFAULT_DB
from obverse_server.cli import serve

if TYPE_CHECKING:
    from obverse.client import Client
    from obverse.spec.study_file import StudyFile
    from obverse.study import Study
    from obverse_server.api.door import Door

_log = logging.getLogger("obverse")
_OWN_WORKER = "run@"
_PATIENCE = 15.0
_LOCK_SECONDS = 5.0
"""How long to wait for another short command, such as `obverse tell`, to let the database go."""
_USE_SERVER = "give its address with --server (a run has one only if it was given --listen)"


@contextmanager
def open_database(db: str, use: Use) -> Iterator["Client"]:
    """Opens the database, or reaches the `run` or `serve` that holds it."""
    from obverse_server.api.door import find_door
    from obverse_server.storage.database import InUseError

    deadline = time.monotonic() + _LOCK_SECONDS
    with ExitStack() as stack:
        while True:
            door = find_door(db)
            try:
                client = (door and _through(door)) or _directly(db, use, stack)
                break
            except InUseError:
                if time.monotonic() > deadline:
                    raise InUseError(_out_of_reach(db, door)) from None
                time.sleep(0.1)
        yield stack.enter_context(client)


def _through(door: "Door") -> "Client | None":
    """None unless the holder answers. The environment's TLS and token are for other servers."""
    from obverse.client import Client
    from obverse.rpc.channel import GrpcTransport
    from obverse.v1 import optimizer_pb2 as pb

    if not door.open:
        return None
    transport = GrpcTransport(str(door.address), door.token, None, _PATIENCE, 0)
    try:
        transport.call("ListStudies", pb.ListStudiesRequest(page_size=1), patience=0)
    except ObverseError:
        transport.close()
        return None
    return Client(transport)


def _directly(db: str, use: Use, stack: ExitStack) -> "Client":
    from obverse_server.server import Server
    from obverse_server.storage import locate

    if use != "create":
        locate(db).reader().close()  # A mistyped path should not become a new database.
    server = stack.enter_context(Server(db, read_only=use == "read"))
    deadline = time.monotonic() + _LOCK_SECONDS
    while True:
        try:
            server.require_serving()
            return server.client(patience=_PATIENCE)
        except UnavailableError as error:  # On PostgreSQL, it stands by for the holder.
            if time.monotonic() > deadline:
                raise StateError(f"{error}; to reach another server, {_USE_SERVER}") from None
            time.sleep(0.1)


def _out_of_reach(db: str, door: "Door | None") -> str:
    if door and not door.here:
        twin = " (another machine or container of that name)" * (door.host == socket.gethostname())
        return (
            f"{db} is in use on {door.host}{twin}, so give this command there. "
            f"Or else {_USE_SERVER}"
        )
    if door:
        return f"{db} is in use by process {door.pid}, which does not answer; is it suspended?"
    return (
        f"{db} is in use by another program, or by a run or server that this user cannot reach; "
        f"{_USE_SERVER}"
    )


def run(
    path: StudyPath,
    workers: Workers = 1,
    db: serve.Db = DEFAULT_DB,
    http: serve.Http = None,
    listen: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="Let workers on other machines join in here."),
    ] = None,
    max_failures: MaxFailures = MAX_FAILURES,
    json: AsJson = False,
    tokens: serve.Tokens = None,
    insecure: serve.Insecure = False,
    keep_results: KeepResults = False,
    discard_results: DiscardResults = False,
) -> None:
    """Optimize a study on this machine. Run it again, and it carries on."""
    results = earlier_results(keep_results, discard_results)
    with expecting(_file_of(db)):  # Or the first start would see other inputs than the next.
        bench = Bench(path)
    _check_algorithm(bench.file)
    from obverse_server.server import Server

    access = serve.access(tokens)
    server = Server(db, listen=listen, http=http, access=access, insecure=insecure, door=True)
    usual = os.environ.get("OBVERSE_DB") or DEFAULT_DB
    with (
        pointing_to(None, None if db == usual and not os.environ.get("OBVERSE_SERVER") else db),
        server,
        server.client(worker=_OWN_WORKER + socket.gethostname()[:100]) as client,
    ):
        serve.announce(server, "http")
        study = client.create_study(path)
        _take_over(study)
        bench.work(study, workers, max_failures, log_seconds=5, results=results)
        if listen or http:
            _see_others_off(study)
        status = study.status()
        if not json:
            print(as_text.overview(study.spec, status), end="\n\n")
        if status.completed or not status.stopped:
            show_ending(study, json)


def _file_of(db: str) -> Path | None:
    from obverse_server.storage import locate
    from obverse_server.storage.sqlite import SqliteDatabase

    return database.path if isinstance(database := locate(db), SqliteDatabase) else None


def _take_over(study: "Study") -> None:
    """Only one run has the database at a time, so an earlier run's leases are nobody's."""
    running = study.history("running")
    study.hand_back(trial for trial in running if trial.worker.startswith(_OWN_WORKER))
    status = study.resume()
    if status.finished:
        _log.info("%s has finished already; `obverse extend` lets it go on", study.name)


def _see_others_off(study: "Study") -> None:
    """Stays until other workers have heard that the study is over, or they would wait for us."""
    deadline, status = time.monotonic() + _PATIENCE, study.status()
    if status.stopped and status.running:
        _log.info("waiting for the results of other workers' running trials")
    while status.running and (status.stopped or time.monotonic() < deadline):
        time.sleep(0.2)
        status = study.status()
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
