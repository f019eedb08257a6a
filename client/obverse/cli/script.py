"""`obverse create`, `ask`, `tell` and `proto`: taking part from a script or another language."""

import json
import logging
import socket
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from obverse import limits
from obverse.cli import assignments
from obverse.cli.connection import StudyName, StudyPath, connected, duration
from obverse.cli.work import on_stop_signal
from obverse.errors import InvalidInputError, NotFoundError
from obverse.exchange import as_json
from obverse.parsing import text

if TYPE_CHECKING:
    from obverse.client import Client
    from obverse.trial import Trial

EXIT_WAIT, EXIT_FINISHED = 3, 4

_log = logging.getLogger(__name__)
_DAY = 24 * 3600.0
_CONTRACT = Path("obverse/v1/optimizer.proto")

AlwaysJson = Annotated[bool, typer.Option("--json", help="Print JSON, as it does anyway.")]


class Numbers(StrEnum):
    plain = "plain"
    decimal_comma = "decimal_comma"
    nastran = "nastran"


@connected("create")
def create(client: "Client", path: StudyPath, always_json: AlwaysJson = False) -> None:
    """Create a study, or join it if it is there. Prints its status as JSON."""
    study = client.create_study(path)
    names = {"variables": list(study.spec.variables), "output_names": study.spec.output_names}
    as_json.show({**as_json.status(study.status()), "uid": study.uid, **names})


@connected("change", patience="30s")
def ask(
    client: "Client",
    name: StudyName,
    count: Annotated[int, typer.Option("--count", "-n", min=1, help="The most to lease.")] = 1,
    wait: Annotated[
        str, typer.Option(metavar="DURATION", help="How long to wait when nothing is free.")
    ] = "0s",
    lease: Annotated[
        str | None,
        typer.Option(
            metavar="DURATION",
            help="How long until a trial with no result goes out again. "
            "A day by default, or the study's lease if that is longer.",
        ),
    ] = None,
    request_id: Annotated[
        str, typer.Option(metavar="ID", help="The same ID gets the same trials while on lease.")
    ] = "",
    worker: Annotated[
        str, typer.Option(metavar="NAME", help="What to call this worker. By default, its host.")
    ] = "",
    always_json: AlwaysJson = False,
) -> None:
    """Lease trials to simulate. Prints each as a line of JSON, with `id` and `params`.

    Exits with 0 for trials, 3 if none is free now, 4 if it has finished or is stopped, else 1 or 2.
    """
    from obverse.rpc.calls import LONG_WAIT, new_request_id

    left = duration("--wait", wait)
    seconds = None if lease is None else duration("--lease", lease)
    if seconds == 0:
        raise InvalidInputError("--lease: must be above 0")
    client.worker = worker or socket.gethostname()[:100]
    study = client.study(name)
    seconds, request_id = seconds or max(_DAY, study.spec.lease), request_id or new_request_id()
    deadline = time.monotonic() + left
    while True:
        leased = study.calls.ask(count, min(left, LONG_WAIT), request_id=request_id, lease=seconds)
        if leased.trials:
            break
        if leased.finished:
            _log.info("%s %s", name, "is stopped" if study.calls.stopped else "has finished")
            raise typer.Exit(EXIT_FINISHED)
        if (left := deadline - time.monotonic()) <= 0:
            _log.info("%s has no trial free now", name)
            raise typer.Exit(EXIT_WAIT)
    for trial in leased.trials:
        about = _fields(trial, "id", "params", "origin", "opposite_of", "attempt")
        print(json.dumps({**about, "lease_seconds": seconds, "study_uid": study.uid}))


def _with_stdin(context: typer.Context, given: list[str] | None) -> list[str]:
    """Runs before any database is opened, as a simulator may keep its pipe open for hours."""
    given = given or []
    no_result = context.params.get("fail") is not None or context.params.get("hand_back")
    if not (given or no_result or sys.stdin is None or sys.stdin.isatty()):
        given = ["-"]
    try:
        return [text.decode(sys.stdin.buffer.read()) if word == "-" else word for word in given]
    except ValueError as error:
        raise InvalidInputError(f"stdin: {error}") from None


@connected("change", patience="24h")
def tell(
    client: "Client",
    name: StudyName,
    trial: Annotated[int, typer.Argument(metavar="TRIAL", help="The trial's id.")],
    outputs: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="OUTPUTS",
            callback=_with_stdin,
            help="NAME=VALUE, or a JSON object, where a list is residuals. "
            "With none or with -, either from stdin.",
        ),
    ] = None,
    numbers: Annotated[
        Numbers, typer.Option(metavar="STYLE", help="plain, decimal_comma or nastran.")
    ] = Numbers.plain,
    fail: Annotated[
        str | None,
        typer.Option(metavar="REASON", is_eager=True, help="The design could not be evaluated."),
    ] = None,
    hand_back: Annotated[
        bool,
        typer.Option("--hand-back", is_eager=True, help="Let it go out again, with no result."),
    ] = False,
    fault: Annotated[
        str | None,
        typer.Option(
            metavar="REASON", help="With --hand-back: what broke. It counts against max_attempts."
        ),
    ] = None,
    attempt: Annotated[
        int,
        typer.Option(metavar="N", min=0, help="With --hand-back: `attempt` as ask printed it."),
    ] = 0,
    detail: Annotated[
        str, typer.Option(metavar="TEXT", help="More about a failure, such as a log's end.")
    ] = "",
    study_uid: Annotated[
        str, typer.Option(metavar="UID", help="Refuse a newer study that has the same name.")
    ] = "",
    model: Annotated[
        str, typer.Option(metavar="LABEL", help="The simulator's version, to record with it.")
    ] = "",
    always_json: AlwaysJson = False,
) -> None:
    """Record a trial's result. NaN or infinity fails the trial, and a repeat is a success.

    Prints what is on record, as JSON. Waits up to a day for a server that is away.
    """
    from obverse.trial import failure_message, result_message

    with _never_lost(trial, outputs or []):
        reading = assignments.read(outputs or [], numbers.value)
        fail = reading.failure if fail is None else fail
        _check_intent(bool(reading.outputs) or fail is not None, hand_back, fault)
        study = client.study(name)
        if study_uid not in ("", study.uid):
            raise NotFoundError(f"the study {name!r} has the uid {study.uid}, not {study_uid}")
        held = study.trial(trial)
        answer: dict[str, Any] = {"id": trial}
        if hand_back:
            if attempt in (0, held.attempt):
                study.calls.hand_back([held], failure_message(fault, detail) if fault else None)
        else:
            result = result_message(trial, reading.outputs)
            result.model = model
            if fail is not None:
                result.failure.CopyFrom(failure_message(fail, detail))
            study.calls.worker = held.worker  # The result is to the credit of whoever asked.
            (receipt,) = study.calls.tell([result])
            if receipt.verdict == "refused":
                raise InvalidInputError(f"trial {trial}: {receipt.error}")
            answer["verdict"] = receipt.verdict
    print(json.dumps(answer | _fields(study.trial(trial), "state", "outputs", "reason")))


def _check_intent(has_result: bool, hand_back: bool, fault: str | None) -> None:
    if fault is not None and not hand_back:
        raise InvalidInputError("--fault goes with --hand-back; for a bad design, give --fail")
    if hand_back and has_result:
        raise InvalidInputError("a trial that is handed back has no outputs and no --fail")
    if not (hand_back or has_result):
        raise InvalidInputError("no outputs came: give NAME=VALUE, JSON, --fail or --hand-back")


@contextmanager
def _never_lost(trial: int, outputs: list[str]) -> Iterator[None]:
    """Leaves outputs in the job's log after an error or a signal, as they may be the only copy."""

    def stop() -> None:
        raise typer.Exit(128 + caught[0])

    try:
        with on_stop_signal(stop) as caught:
            yield
    except BaseException:
        if given := "\n".join(outputs).strip()[-limits.MESSAGE_BYTES :]:
            _log.warning("trial %d was not acknowledged. Its outputs were:\n%s", trial, given)
        raise


def _fields(trial: "Trial", *names: str) -> dict[str, Any]:
    entry = as_json.trial(trial)
    return {name: entry[name] for name in names if name in entry}


def proto(
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FOLDER", help=f"Write FOLDER/{_CONTRACT}."),
    ] = None,
) -> None:
    """Print the gRPC contract, to generate a client in any language."""
    root = Path(__file__).parents[2]
    packaged, in_checkout = root / _CONTRACT, root.parent / "proto" / _CONTRACT
    contract = (packaged if packaged.exists() else in_checkout).read_bytes()
    if output is None:
        sys.stdout.buffer.write(contract)
        return
    path = output / _CONTRACT
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(contract)
    except OSError as error:
        raise InvalidInputError(f"cannot write {path}: {error.strerror}") from None
    print(path)
