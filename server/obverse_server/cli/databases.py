"""`obverse backup` and `obverse copy`."""

import signal
import sys
from pathlib import Path
from typing import Annotated

import typer

from obverse.cli.words import printable
from obverse.errors import InvalidInputError, counted
from obverse.rpc.address import DEFAULT_DB
from obverse_server.cli.serve import Db


def backup(
    file: Annotated[str, typer.Argument(metavar="FILE", help="The SQLite file to write.")],
    db: Db = DEFAULT_DB,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace FILE, once the new copy is whole.")
    ] = False,
) -> None:
    """Copy a whole database to one file, even while a server is using it."""
    from obverse_server.storage import is_path, locate
    from obverse_server.storage.transfer import back_up

    if not is_path(file):
        raise InvalidInputError("FILE is the backup's path; name the database with --db")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that the draft is cleared away.
    source = locate(db)
    damaged = back_up(source, Path(file), overwrite=overwrite)
    print(printable(f"{file}: a backup of {source.label}"))
    for name in damaged:
        advice = "the backup has the damage too, and `obverse copy` saves its intact trials"
        print(
            printable(f"warning: the study {name!r} has a damaged page; {advice}"), file=sys.stderr
        )


def copy(
    source: Annotated[
        str, typer.Option("--from", metavar="PATH_OR_URL", help="A database. It may be in use.")
    ],
    target: Annotated[
        str,
        typer.Option("--to", metavar="PATH_OR_URL", help="A database that no server is using."),
    ],
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="NAME", help="The studies to copy. All of them by default."),
    ] = None,
    skip_existing: Annotated[
        bool, typer.Option("--skip-existing", help="Leave out studies whose names are taken.")
    ] = False,
) -> None:
    """Copy studies, finished or not, from one database to another."""
    from obverse_server.storage import locate
    from obverse_server.storage.transfer import copy_studies
    from obverse_server.study.salvage import mend

    origin, name = locate(source), None
    for name, trials in copy_studies(
        origin, locate(target), names or (), skip_existing=skip_existing, mend=mend
    ):
        outcome = "skipped" if trials is None else f"copied, with {counted(trials, 'trial')}"
        print(printable(f"{name}: {outcome}"), flush=True)
    if name is None:
        print(printable(f"{origin.label} has no studies"))
