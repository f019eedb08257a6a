"""`obverse pause`, `stop`, `resume`, `extend` and `delete`."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from obverse.cli import as_text
from obverse.cli.connection import StudyName, connected, duration
from obverse.errors import InvalidInputError

if TYPE_CHECKING:
    from obverse.client import Client
    from obverse.status import Status


@connected("change")
def pause(client: "Client", name: StudyName) -> None:
    """Stop handing out trials. Running ones still finish."""
    _report(client.study(name).pause())


@connected("change")
def stop(client: "Client", name: StudyName) -> None:
    """Pause, and end each worker once its running simulations are told."""
    _report(client.study(name).stop())


@connected("change")
def resume(client: "Client", name: StudyName) -> None:
    """Hand out trials again after a pause or a stop."""
    _report(client.study(name).resume())


@connected("change")
def extend(
    client: "Client",
    name: StudyName,
    budget: Annotated[int | None, typer.Option(help="The new total of evaluations.")] = None,
    target: Annotated[float | None, typer.Option(help="The new target.")] = None,
    max_time: Annotated[
        str | None, typer.Option(metavar="DURATION", help="The new total time, such as 36h.")
    ] = None,
) -> None:
    """Move a study's budget, target or time limit. A finished study then carries on."""
    if budget is None and target is None and max_time is None:
        raise InvalidInputError("give --budget, --target or --max-time")
    seconds = None if max_time is None else duration("--max-time", max_time)
    _report(client.study(name).extend(budget, target=target, max_time=seconds))


@connected("change")
def delete(
    client: "Client",
    name: StudyName,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first.")] = False,
) -> None:
    """Delete a study and all its results."""
    if not yes:
        if not sys.stdin.isatty():
            raise InvalidInputError(f"this deletes every result of {name!r} for good; give --yes")
        typer.confirm(f"Delete {name!r} and all its results for good?", abort=True, err=True)
    client.delete_study(name)
    print(f"{name}: deleted")


def _report(status: "Status") -> None:
    print(f"{status.name}: {as_text.progress(status)}")
