"""`obverse check`: validate a study file, simulate one point, and show what was read where."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from obverse.spec import Params, StudySpec, Value, Variable


def check(
    study: Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The study file.")],
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="NAME=VALUE",
            help="A variable's value, instead of its start or the middle of its range. Repeatable.",
        ),
    ] = None,
    run: Annotated[
        bool, typer.Option("--run/--no-run", help="Simulate the point, or only validate.")
    ] = True,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Validate a study file, simulate one point, and show each value and where it was read."""
    import io
    import json
    import sys

    from obverse.simulator import Completed, Simulator, check_report
    from obverse.spec.study_file import read_study_file

    if isinstance(sys.stdout, io.TextIOWrapper):  # A simulator may print what a console cannot.
        sys.stdout.reconfigure(errors="backslashreplace")
    study_file = read_study_file(study)
    params = _point(study_file.spec, settings or [])
    simulator = Simulator(study_file)
    warnings = simulator.warnings
    if not as_json:
        typer.echo(check_report.heading(study_file, params, warnings))
    record = simulator.rehearse(params) if run else None
    if as_json:
        typer.echo(
            json.dumps(check_report.summary(study_file.spec, params, warnings, record), indent=2)
        )
    elif record is not None:
        typer.echo(check_report.account(study_file.spec, record))
    if record is not None and not isinstance(record.outcome, Completed):
        raise typer.Exit(1)


def _point(spec: "StudySpec", settings: list[str]) -> "Params":
    from obverse.errors import InvalidInputError

    params = spec.params(spec.baseline)
    try:
        for setting in settings:
            name, equals, word = (part.strip() for part in setting.partition("="))
            if not equals:
                raise ValueError(f"{setting!r} is not NAME=VALUE")
            params[name] = _value(spec.variables[name], word) if name in params else word
        return spec.params(spec.codes(params))
    except ValueError as error:
        raise InvalidInputError(f"--set: {error}") from None


def _value(variable: "Variable", word: str) -> "Value":
    from obverse.parsing import numerals

    if word in (variable.choices or ()):
        return word
    try:
        return numerals.parse(word)
    except ValueError:
        return {"true": True, "false": False}.get(word.lower(), word)
