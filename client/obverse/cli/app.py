"""The command line's table of commands, and how errors and logs reach the user."""

import io
import logging
import os
import sys
from contextlib import suppress
from typing import Annotated, Any

import typer

from obverse import __version__
from obverse.cli import (
    begin,
    check,
    correct,
    explain,
    export,
    importing,
    manage,
    read,
    script,
    slurm,
    work,
)
from obverse.cli.connection import OpenDatabase
from obverse.cli.words import printable
from obverse.errors import ObverseError

Commands = dict[str, dict[str, Any]]
"""Their functions, by heading in the help and then by name."""

COMMANDS: Commands = {
    "Begin": {"init": begin.init, "schema": begin.schema},
    "Optimize": {"check": check.check, "work": work.work, "submit": slurm.submit},
    "Read": {
        "list": read.list_studies,
        "status": read.status,
        "best": read.best,
        "explain": explain.explain,
        "export": export.export,
    },
    "Manage": {
        "pause": manage.pause,
        "stop": manage.stop,
        "resume": manage.resume,
        "extend": manage.extend,
        "import": importing.import_results,
        "queue": importing.queue,
        "delete": manage.delete,
    },
    "Correct": {"revise": correct.revise, "discard": correct.discard, "retry": correct.retry},
    "From scripts and other languages": {
        "create": script.create,
        "ask": script.ask,
        "tell": script.tell,
        "proto": script.proto,
    },
}


def passing_on(command: Any) -> Any:
    """Marks a command that takes any arguments, unread."""
    command.parsing = {"allow_extra_args": True, "ignore_unknown_options": True}
    return command


def _version(wanted: bool) -> None:
    if wanted:
        print(f"obverse {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Optimize a simulator's inputs. Use `obverse init`, then `check`, `run` and `explain`."""


class _Stderr(logging.Handler):
    """Looks `sys.stderr` up each time, since a live display stands in for it."""

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError, ValueError):  # A log on a full disk must not stop the work.
            print(printable(self.format(record)), file=sys.stderr, flush=True)


def run_command_line(more: Commands, open_database: OpenDatabase) -> None:
    # gRPC's fork handlers can hang a process that starts simulators. A user's own program keeps
    # them, since its forked children may want to connect.
    os.environ.setdefault("GRPC_ENABLE_FORK_SUPPORT", "0")
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,  # They print local variables, and one may be a token.
        context_settings={"help_option_names": ["-h", "--help"]},
        callback=_root,
    )
    for heading in {**COMMANDS, **more}:
        for name, command in {**COMMANDS.get(heading, {}), **more.get(heading, {})}.items():
            parsing = slurm.PARSING if name == "submit" else getattr(command, "parsing", None)
            app.command(name, rich_help_panel=heading, context_settings=parsing)(command)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    logging.basicConfig(format="%(asctime)s %(message)s", datefmt="%F %T", handlers=[_Stderr()])
    logging.getLogger("obverse").setLevel(logging.INFO)
    try:
        app(prog_name="obverse", obj=open_database)
    except ObverseError as error:
        sys.exit(f"obverse: {printable(str(error))}")
    except BrokenPipeError:  # As in `obverse export NAME | head`.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
