"""`obverse import` and `queue`: starting from what the engineer has."""

import sys
from collections.abc import Container, Iterable
from dataclasses import asdict
from enum import StrEnum
from functools import partial, wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from obverse.cli.connection import AsJson, StudyName, connected
from obverse.cli.words import count, printable
from obverse.errors import InvalidInputError, StateError
from obverse.exchange import as_json
from obverse.parsing import numerals, text

if TYPE_CHECKING:
    from obverse.client import Client
    from obverse.exchange.importing import Tally
    from obverse.spec import Params
    from obverse.study import Study


class Mark(StrEnum):
    POINT = "point"
    COMMA = "comma"


def _import(
    client: "Client",
    name: Annotated[
        str,
        typer.Argument(metavar="NAME", help="The study's name, or a STUDY.toml to create it from."),
    ],
    file: Annotated[Path, typer.Argument(metavar="FILE", help="CSV or JSON, or - for stdin.")],
    skip_outside: Annotated[
        bool,
        typer.Option(
            "--skip-outside", help="Leave out rows that are out of bounds, off step or no choice."
        ),
    ] = False,
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=HEADING", help="Read NAME from this column. May be repeated."),
    ] = None,
    decimal: Annotated[
        Mark | None, typer.Option(help="The decimal mark, if the file leaves it in doubt.")
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="The file's code page, such as shift_jis.")
    ] = None,
    json: AsJson = False,
) -> None:
    """Record earlier results, at no cost to the budget. If any row is wrong, none is recorded."""
    from obverse.exchange.from_csv import Dialect
    from obverse.exchange.importing import checked
    from obverse.spec.study_file import read_study_file

    study = None if _is_study_file(name) else client.study(name)
    spec = study.spec if study else read_study_file(name).spec
    try:
        dialect = Dialect(
            _pairs(column or [], {*spec.variables, *spec.output_names}, "NAME=HEADING"),
            None if decimal is None else "." if decimal is Mark.POINT else ",",
            encoding and text.known_encoding(encoding),
        )
    except ValueError as error:
        raise InvalidInputError(str(error)) from None
    with checked(file, spec, dialect, skip_outside=skip_outside) as batch:
        tally = batch.send(study or client.create_study(name))
    for note in tally.notes:
        print(printable(note), file=sys.stderr)
    if json:
        as_json.show(asdict(tally))
    else:
        print(f"{spec.name}: {_summary(tally)}")


@wraps(connected("change")(_import))
def import_results(**arguments: Any) -> None:
    # Only a study file may make a new database: with a name, that would be a mistyped path.
    connected("create" if _is_study_file(arguments["name"]) else "change")(_import)(**arguments)


def _is_study_file(name: str) -> bool:
    return name.lower().endswith(".toml")


def _summary(tally: "Tally") -> str:
    def aside(amounts: dict[str, int]) -> str:
        words = ", ".join(f"{amount:,} {what}" for what, amount in amounts.items() if amount)
        return f" ({words})" if words else ""

    skipped = {"with no result": tally.unfinished, "outside the study": tally.outside}
    return (
        f"{count(tally.imported, 'result')} imported{aside({'failed': tally.failed})}, "
        f"{tally.repeated:,} repeated, {sum(skipped.values()):,} skipped{aside(skipped)}"
    )


@connected("change")
def queue(
    client: "Client",
    name: StudyName,
    values: Annotated[list[str], typer.Argument(metavar="VAR=VALUE...", help="The point.")],
    like: Annotated[
        str | None,
        typer.Option(metavar="TRIAL", help="Take the other variables from this id, or from best."),
    ] = None,
    json: AsJson = False,
) -> None:
    """Have a point of your choice simulated next, unless the study has it already."""
    from obverse.exchange.results import check_variables

    study = client.study(name)
    params = {} if like is None else _params_of(study, like)
    try:
        params |= _typed(study, _pairs(values, study.spec.variables, "VAR=VALUE"))
        check_variables(study.spec, params)
    except ValueError as error:
        raise InvalidInputError(str(error)) from None
    trial = study.queue(params)
    if json:
        as_json.show(as_json.trial(trial))
    elif trial.state == "pending":
        print(f"{name}: trial {trial.id} is queued")
    else:
        print(f"{name}: has this point already, as trial {trial.id} ({trial.state})")


def _params_of(study: "Study", which: str) -> "Params":
    if which.isdecimal():
        return study.trial(int(which)).params
    if which != "best":
        raise InvalidInputError(f"--like: give a trial's id or the word best, not {which!r}")
    if study.spec.pareto or (best := study.best()) is None:
        raise StateError(f"--like: {study.name!r} has no one best trial; give a trial's id")
    return best.params


def _typed(study: "Study", words: dict[str, str]) -> "Params":
    from obverse.exchange.results import value_in

    params: Params = dict(words)
    for name, variable in study.spec.variables.items():
        if name in words:
            try:
                params[name] = value_in(variable, words[name], partial(_number, words[name]))
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None
    return params


def _number(word: str) -> float:
    try:
        return numerals.parse(word)
    except ValueError:
        raise ValueError(f"{word!r:.60} is not a number like 1500, 1.5 or 1.5e3") from None


def _pairs(words: Iterable[str], known: Container[str], form: str) -> dict[str, str]:
    """Either side of NAME=VALUE may hold an = of its own."""
    pairs: dict[str, str] = {}
    for word in words:
        if not (signs := [at for at, letter in enumerate(word) if letter == "=" and at]):
            raise ValueError(f"{word!r:.60} is not {form}")
        at = next((at for at in reversed(signs) if word[:at] in known), signs[0])
        if word[:at] in pairs:
            raise ValueError(f"{word[:at]!r} is given twice")
        pairs[word[:at]] = word[at + 1 :]
    return pairs
