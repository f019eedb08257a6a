"""`obverse export`."""

import os
import shutil
import sys
from collections.abc import Iterable
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from obverse.cli.connection import StudyName, connected
from obverse.errors import InvalidInputError

if TYPE_CHECKING:
    from obverse.client import Client

_SQLITE = b"SQLite format 3\0"


class Format(StrEnum):
    CSV = "csv"
    JSON = "json"


@connected("read")
def export(
    client: "Client",
    name: StudyName,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write here, not to stdout."),
    ] = None,
    format: Annotated[
        Format | None,
        typer.Option(case_sensitive=False, help="CSV, unless the file's name ends in .json."),
    ] = None,
    json: Annotated[bool, typer.Option("--json", help="Short for --format json.")] = False,
    csv: Annotated[bool, typer.Option("--csv", help="Short for --format csv.")] = False,
    best: Annotated[
        bool, typer.Option("--best", help="Only the best trial, or the Pareto front.")
    ] = False,
) -> None:
    """Write every trial as CSV or JSON."""
    from obverse.exchange.exporting import csv_lines, front_ids, json_lines

    chosen = _format(output, {format, Format.JSON if json else None, Format.CSV if csv else None})
    study = client.study(name)
    if best:
        leaders = study.pareto()
        trials = iter(leaders if study.spec.pareto else leaders[:1])
        front = {trial.id for trial in leaders} if study.spec.pareto else None
    else:
        trials, front = study.iter_history(), front_ids(study)
    if chosen == "json":
        lines = json_lines(trials, front, study.residuals if study.spec.least_squares else None)
    else:
        lines = csv_lines(study.spec, trials, front)
    write_out(map(str.encode, lines), None if output == Path("-") else output)


def _format(output: Path | None, flags: set[Format | None]) -> Format:
    given = [flag for flag in flags if flag]
    suffix = output.suffix.lower() if output else ""
    if len(given) > 1:
        raise InvalidInputError("ask for CSV or for JSON, not both")
    if suffix in (".xlsx", ".xls", ".ods"):
        raise InvalidInputError(f"{output}: name it .csv, which a spreadsheet opens as well")
    return given[0] if given else Format.JSON if suffix == ".json" else Format.CSV


def write_out(chunks: Iterable[bytes], path: Path | None) -> None:
    """Writes to a file, which is never left half written, or to stdout if there is none."""
    try:
        if path is None:
            sys.stdout.buffer.writelines(chunks)
            sys.stdout.buffer.flush()
        elif path.exists() and not path.is_file():  # A pipe or a device cannot be replaced.
            with path.open("wb") as file:
                file.writelines(chunks)
        else:
            _replace(path.resolve(), chunks)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InvalidInputError(f"cannot write {path or 'the export'}: {error.strerror}") from None


def _replace(path: Path, chunks: Iterable[bytes]) -> None:
    """Any file at `path` stays as it is until the new one is whole and on the disk."""
    if existed := path.exists():
        with path.open("r+b") as old:  # A read-only file is refused here.
            if old.read(len(_SQLITE)) == _SQLITE:
                raise InvalidInputError(f"{path} is a database; give -o another name")
    partial = path.with_name(f".obverse-{os.urandom(6).hex()}.part")
    try:
        with partial.open("xb") as file:
            if existed:
                shutil.copymode(path, partial)
            file.writelines(chunks)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
