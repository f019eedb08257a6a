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
from obverse.cli.words import printable
from obverse.errors import InvalidInputError, StateError, counted
from obverse.exchange import as_json
from obverse.parsing import numerals, text

if TYPE_CHECKING:
    from obverse.client import Client
    from obverse.exchange.design_table import Dialect
    from obverse.exchange.importing import Tally
    from obverse.spec import Params, StudySpec
    from obverse.study import Study
    from obverse.trial import Trial


class Mark(StrEnum):
    POINT = "point"
    COMMA = "comma"


Columns = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=HEADING", help="Read NAME from this column. May be repeated."),
]
Decimal = Annotated[
    Mark | None, typer.Option(help="The decimal mark, if the file leaves it in doubt.")
]
Encoding = Annotated[
    str | None, typer.Option(metavar="NAME", help="The file's code page, such as shift_jis.")
]
Sheet = Annotated[str | None, typer.Option(metavar="NAME", help="Which sheet of a workbook.")]


def _import(
    client: "Client",
    name: Annotated[
        str,
        typer.Argument(metavar="NAME", help="The study's name, or a STUDY.toml to create it from."),
    ],
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="CSV, .xlsx or JSON, or - for stdin.")
    ],
    skip_outside: Annotated[
        bool,
        typer.Option(
            "--skip-outside", help="Leave out rows that the study's variables or rules forbid."
        ),
    ] = False,
    column: Columns = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    json: AsJson = False,
) -> None:
    """Record earlier results, at no cost to the budget. If any row is wrong, none is recorded."""
    from obverse.exchange.importing import checked
    from obverse.spec.study_file import read_study_file

    study = None if _is_study_file(name) else client.study(name)
    spec = study.spec if study else read_study_file(name).spec
    dialect = _dialect(spec, column, decimal, encoding, sheet)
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

    kinds = {"failed": tally.failed, "discarded": tally.discarded}
    skipped = {"with no result": tally.unfinished, "outside the study": tally.outside}
    return (
        f"{counted(tally.imported, 'result')} imported{aside(kinds)}, "
        f"{tally.repeated:,} repeated, {sum(skipped.values()):,} skipped{aside(skipped)}"
    )


@connected("change")
def queue(
    client: "Client",
    name: StudyName,
    values: Annotated[
        list[str] | None, typer.Argument(metavar="VAR=VALUE...", help="The point.")
    ] = None,
    like: Annotated[
        str | None,
        typer.Option(metavar="TRIAL", help="Take the other variables from this id, or from best."),
    ] = None,
    file: Annotated[
        Path | None,
        typer.Option("--file", metavar="FILE", help="A table with a point in each row, or -."),
    ] = None,
    column: Columns = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    json: AsJson = False,
) -> None:
    """Have points of your choice simulated next, unless the study has them already."""
    from obverse.exchange.points import read_points
    from obverse.exchange.results import check_variables, point

    if not (values or like or file):
        raise typer.BadParameter("give VAR=VALUE for each variable, or --file")
    if file is None and (column or decimal or encoding or sheet):
        raise InvalidInputError("--column, --decimal, --encoding and --sheet go with --file")
    study = client.study(name)
    spec, others = study.spec, {} if like is None else _variables_of(study, like)
    try:
        given = _typed(spec, _pairs(values or [], spec.param_names, "VAR=VALUE"))
        if file is None:
            check_variables(spec, others | given)
            params = point(spec, others | given)
    except ValueError as error:
        raise InvalidInputError(str(error)) from None
    if file is not None:
        dialect = _dialect(spec, column, decimal, encoding, sheet)
        _queue_all(study, *read_points(file, spec, dialect, given, others), json)
        return
    trial = study.queue(params)
    if json:
        as_json.show(as_json.trial(trial))
    elif trial.state == "pending":
        print(f"{name}: trial {trial.id} is queued")
    else:
        print(f"{name}: has this point already, as trial {trial.id} ({trial.state})")


def _queue_all(study: "Study", points: "list[Params]", unused: list[str], json: bool) -> None:
    from obverse.rpc import intake

    if unused:
        print(printable(f"columns not read: {', '.join(unused)}"), file=sys.stderr)
    receipts = intake.queue(study.calls, points)
    queued = sum(receipt.verdict == "accepted" for receipt in receipts)
    refused = [receipt.error for receipt in receipts if receipt.verdict == "refused"]
    if json:
        as_json.show([receipt._asdict() for receipt in receipts])
    else:
        known = len(receipts) - queued - len(refused)
        print(f"{study.name}: {counted(queued, 'point')} queued, {known:,} in the study already")
    if refused:
        raise StateError(f"{counted(len(refused), 'point')} not queued: {refused[0]}")


def _variables_of(study: "Study", which: str) -> "Params":
    if which.isdecimal():
        trial: Trial | None = study.trial(int(which))
    elif which != "best":
        raise InvalidInputError(f"--like: give a trial's id or the word best, not {which!r}")
    else:
        trial = None if study.spec.pareto else study.best()
    if trial is None:
        raise StateError(f"--like: {study.name!r} has no one best trial; give a trial's id")
    return {name: value for name, value in trial.params.items() if name in study.spec.variables}


def _typed(spec: "StudySpec", words: dict[str, str]) -> "Params":
    from obverse.exchange.results import value_of

    params: Params = dict(words)
    for name in spec.param_names:
        if name in words:
            try:
                params[name] = value_of(spec, name, words[name], partial(_number, words[name]))
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None
    return params


def _dialect(
    spec: "StudySpec",
    column: list[str] | None,
    decimal: Mark | None,
    encoding: str | None,
    sheet: str | None,
) -> "Dialect":
    from obverse.exchange.design_table import Dialect

    try:
        return Dialect(
            _pairs(column or [], {*spec.param_names, *spec.output_names}, "NAME=HEADING"),
            None if decimal is None else "." if decimal is Mark.POINT else ",",
            encoding and text.known_encoding(encoding),
            sheet,
        )
    except ValueError as error:
        raise InvalidInputError(str(error)) from None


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
