"""`obverse init` and `obverse schema`: help with writing a study file."""

import json
import shlex
from pathlib import Path
from typing import Annotated

import typer

from obverse.cli.words import printable
from obverse.errors import InvalidInputError, counted


def init(
    templates: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="TEMPLATE...",
            help="Input files with {{placeholders}}. By default, those beside the study file.",
        ),
    ] = None,
    command: Annotated[
        str | None, typer.Option("--command", "-c", metavar="TEXT", help="What runs the simulator.")
    ] = None,
    sample: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="What the command has printed, to find its outputs in."),
    ] = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="STUDY.toml", help="The file to write.")
    ] = Path("study.toml"),
) -> None:
    """Write a first study file, with a "?" for each thing that only you know."""
    from obverse.simulator.starter import Starter

    try:
        starter = Starter.of(output, templates or [], command, sample)
        with output.open("x", encoding="utf-8") as file:
            file.write(starter.text())
    except FileExistsError:
        raise InvalidInputError(
            f"{output} exists, and is left as it is; give -o another name"
        ) from None
    except OSError as error:
        raise InvalidInputError(f"{error.filename}: {error.strerror}") from None
    found = [f"{counted(len(starter.variables), 'variable')} ({', '.join(starter.variables):.200})"]
    if not starter.variables:
        found = ["no variable: no template has a {{placeholder}}"]
    if sample:
        found.append(f"{counted(len(starter.outputs), 'output')} in the sample")
    print(printable(f"Wrote {output}, with {' and '.join(found)}."))
    print(printable(f'Fill in each "?" there, and then: obverse check {shlex.quote(str(output))}'))


def schema() -> None:
    """Print a JSON Schema of the study file, with which an editor completes and checks it."""
    from obverse.simulator.json_schema import study_file_schema

    print(json.dumps(study_file_schema(), indent=2))
