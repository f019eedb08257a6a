"""The `obverse` command of the client-only distribution."""

from typing import NoReturn

from obverse.cli.app import Commands, passing_on, run_command_line
from obverse.errors import StateError

SERVER_COMMANDS = {"Optimize": ("run", "serve"), "Read": ("report",), "Manage": ("backup", "copy")}


def _lacking(what: str, other_way: str = "") -> StateError:
    return StateError(
        f"{what} needs the server's code, and only the client is installed here. {other_way}"
        "To install all of Obverse, run `pip uninstall obverse-client` and then `pip install .` "
        "in a clone of its repository."
    )


def _absent(name: str) -> object:
    @passing_on
    def command() -> None:
        """Needs the full install."""
        raise _lacking(f"`obverse {name}`")

    return command


def _no_database(db: str, use: str) -> NoReturn:
    raise _lacking("opening a database", "Give --server or OBVERSE_SERVER instead. ")


def main() -> None:
    absent: Commands = {
        heading: {name: _absent(name) for name in names}
        for heading, names in SERVER_COMMANDS.items()
    }
    run_command_line(absent, _no_database)
