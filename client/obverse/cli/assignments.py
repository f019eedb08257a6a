"""Outputs as a script hands them over: `NAME=VALUE`, or a JSON object."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from obverse.errors import InvalidInputError
from obverse.parsing import numerals
from obverse.parsing.text import excerpt

_NOT_FINITE = re.compile(
    rf"(?:{numerals.NOT_FINITE})(?:\(\w*\))?|[-+]?1\.[#$]\w*(?:[-+]\d+)?|{numerals.OVERFLOW}"
)
_SEVERAL = re.compile(r"[^\s=]++=[^\s=]*+(?:\s++[^\s=]++=[^\s=]*+)++")


class Reading(NamedTuple):
    outputs: dict[str, float | list[float]]
    """The finite ones. A list is a least-squares objective's residuals."""
    failure: str | None
    """Why the trial fails, if a value is NaN, infinite or too large for its field."""


class _Written(NamedTuple):
    name: str
    value: str | list[str]
    style: numerals.Style


class _JsonNumber(str):
    """Kept as text so that it meets the same rules as any other, but always with a point."""


def read(texts: Iterable[str], style: numerals.Style) -> Reading:
    """Each text is a JSON object, or lines of `NAME=VALUE`. What is in doubt is an error."""
    outputs: dict[str, float | list[float]] = {}
    failures: dict[str, str] = {}
    for text in texts:
        members = _members if text.lstrip().startswith("{") else _assignments
        for name, value, its_style in members(text, style):
            if not name.isprintable():
                raise InvalidInputError(f"{name!r:.60} is no name for an output")
            if name in outputs or name in failures:
                raise InvalidInputError(f"{excerpt(name)} is given twice")
            try:
                if isinstance(value, list):
                    outputs[name] = [_number(name, each, its_style) for each in value]
                else:
                    outputs[name] = _number(name, value, its_style)
            except ArithmeticError as error:
                failures[name] = str(error)
    return Reading(outputs, next(iter(failures.values()), None))


def _number(name: str, text: str, style: numerals.Style) -> float:
    """Raises ArithmeticError for a value that fails the trial."""
    try:
        return numerals.parse(text, style)
    except ValueError as error:
        cause = re.sub(r'numbers = "(\w+)"$', r"you give --numbers \1", str(error))
        if _NOT_FINITE.fullmatch(text.strip()) or cause.endswith("large a number"):
            raise ArithmeticError(f"{name}: {cause}") from None
        raise InvalidInputError(f"{excerpt(name)}: {cause}") from None


def _assignments(text: str, style: numerals.Style) -> Iterator[_Written]:
    for line in filter(None, map(str.strip, text.split("\n"))):
        for assignment in line.split() if _SEVERAL.fullmatch(line) else [line]:
            name, sign, value = assignment.partition("=")
            if not (name and sign):
                raise InvalidInputError(f"'{excerpt(line, 60)}' is not NAME=VALUE or a JSON object")
            yield _Written(name.strip(), value, style)


def _members(text: str, style: numerals.Style) -> Iterator[_Written]:
    try:
        pairs = json.loads(
            text,
            object_pairs_hook=list,  # A dict would hide a name that is given twice.
            parse_float=_JsonNumber,
            parse_int=_JsonNumber,
            parse_constant=_JsonNumber,
        )
    except (ValueError, RecursionError) as error:
        raise InvalidInputError(f"the outputs are not one JSON object: {error}") from None
    for name, value in pairs:
        if value and isinstance(value, list) and all(type(each) is _JsonNumber for each in value):
            yield _Written(name, value, "plain")
            continue
        if not isinstance(value, str):
            # Many programs write null for NaN, but jq also writes it for a mistyped key.
            found = "a list or an object" if isinstance(value, list) else json.dumps(value)
            hint = '; if the design failed, write "NaN" or give --fail' if value is None else ""
            raise InvalidInputError(f"{excerpt(name)}: {found} is not a number{hint}")
        yield _Written(name, value, "plain" if isinstance(value, _JsonNumber) else style)
