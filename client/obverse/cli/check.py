"""`obverse check`: validate a study file, simulate one point, and show what was read where."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from obverse.cli.connection import Connect, StudyPath, connected
from obverse.errors import InvalidInputError, StateError

if TYPE_CHECKING:
    from obverse.study import Study
    from obverse.trial import Trial


@connected("read", lazily=True)
def check(
    connect: Connect,
    study: StudyPath,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="NAME=VALUE",
            help="A variable's value, instead of its start or the middle of its range. Repeatable.",
        ),
    ] = None,
    like: Annotated[
        str | None,
        typer.Option(metavar="TRIAL", help="Take the point of a trial: its id, or best."),
    ] = None,
    into: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Run in this new or empty folder, and keep it."),
    ] = None,
    run: Annotated[
        bool,
        typer.Option(
            "--run/--no-run",
            help="Simulate the point, or only validate. With --like or --into, --no-run still "
            "writes the inputs.",
        ),
    ] = True,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Validate a study file, simulate one point, and show each value and where it was read."""
    import io
    import json
    import sys

    from obverse.simulator import Completed, Simulator
    from obverse.simulator.checking import summary, text
    from obverse.simulator.checking.point import Check, chosen_point
    from obverse.spec.study_file import read_study_file

    if isinstance(sys.stdout, io.TextIOWrapper):  # A simulator may print what a console cannot.
        sys.stdout.reconfigure(errors="backslashreplace")
    file, trial = read_study_file(study), None
    if like is not None:
        with connect() as client:
            trial = _trial(client.study(file.spec.name), like)
    params = chosen_point(file.spec, settings or [], trial)
    simulator = Simulator(file)
    this = Check(file, simulator, params, trial, changed=bool(settings))
    into = into and _empty_folder(into)
    if not as_json:
        typer.echo(text.heading(this))
    # With the trial's own id and attempt, a seed that is made from them is the same again.
    numbers = (trial.id, trial.attempt or 1) if trial else (1, 1)
    if run:
        this.record = simulator.rehearse(params, *numbers, into=into)
    elif trial or into:
        this.inputs = simulator.write_inputs(params, *numbers, into=into)
    if as_json:
        typer.echo(json.dumps(summary.summary(this), indent=2))
    elif this.record or this.inputs:
        typer.echo(text.account(this))
    if this.record and not isinstance(this.record.outcome, Completed):
        raise typer.Exit(1)


def _trial(study: "Study", like: str) -> "Trial":
    if like.lower() != "best":
        if not (like.isascii() and like.isdigit() and len(like) < 12):
            raise InvalidInputError(f"--like takes a trial's id, or best, not {like!r:.60}")
        return study.trial(int(like))
    if len(study.spec.objectives) != 1:
        raise InvalidInputError(
            f"--like best: {study.name} has no single objective, so no one design is the best; "
            "give a trial's id"
        )
    if (best := study.best()) is None:
        raise StateError(f"--like best: {study.name} has no result yet")
    return best


def _empty_folder(folder: Path) -> Path:
    """What an earlier run left there could be read as this one's result."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise InvalidInputError(f"--into: {folder} is not empty; name a new folder")
    except OSError as error:
        raise InvalidInputError(f"--into: {folder}: {error.strerror}") from None
    return folder.resolve()
