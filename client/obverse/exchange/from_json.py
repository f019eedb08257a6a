"""Earlier results in JSON, as `obverse export` and `obverse best` write them."""

import json
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from obverse import limits
from obverse.errors import InvalidInputError
from obverse.exchange.results import Earlier, Reading, check_variables, earlier, state_named
from obverse.parsing import text
from obverse.residuals import Curve, Residuals
from obverse.spec import StudySpec

_SPACE = re.compile(r"[\s\x1a]*")
_KINDS: dict[type, str] = {dict: "an object", list: "a list", str: "text"}


def is_json(path: Path) -> bool:
    with text.open_text(path) as file:
        return bool(re.match(r'\s*(\[\s*(\{|\]\s*$)|\{\s*")', file.read(4096)))


class JsonResults:
    """A list of trials, or trials one after another. Only the text is held in memory."""

    def __init__(self, path: Path, label: str, spec: StudySpec) -> None:
        self._spec, self._label = spec, label
        try:
            self._source = text.decode(path.read_bytes())
        except ValueError as error:
            raise InvalidInputError(f"{label}: {error}") from None
        if _SPACE.fullmatch(self._source):
            raise InvalidInputError(f"{label}: the file is empty")

    def __iter__(self) -> Iterator[Reading]:
        line, counted = 1, 0
        try:
            for start, entry in _entries(self._source):
                line, counted = line + self._source.count("\n", counted, start), start
                yield line, partial(self._read, entry)
        except json.JSONDecodeError as error:
            place = f"{self._label}, line {error.lineno}, column {error.colno}"
            raise InvalidInputError(f"{place}: is not valid JSON: {error.msg}") from None

    def _read(self, entry: object) -> Earlier | None:
        if not isinstance(entry, dict) or "params" not in entry:
            raise ValueError('a trial is an object with "params" and "outputs"')
        if "outputs" not in entry and "state" not in entry:
            raise ValueError('the trial has neither "outputs" nor "state"')
        state = state_named(_field(entry, "state", str))
        if state == "pending":
            return None
        check_variables(self._spec, params := _field(entry, "params", dict))
        told = _field(entry, "outputs", dict)
        outputs = {name: _real(name, value) for name, value in told.items() if value is not None}
        reason, detail = _field(entry, "reason", str), _field(entry, "detail", str)
        if state is None and outputs and not reason:
            state = "completed"  # So that outputs under other names are an error, not skipped.
        if entry.get("incomplete") is True and not outputs.keys() >= set(self._spec.output_names):
            return None
        model = _field(entry, "model", str)
        result = earlier(self._spec, params, outputs, state, reason, detail, model)
        return result and result._replace(residuals=self._residuals(entry))

    def _residuals(self, entry: dict[str, Any]) -> dict[str, Residuals]:
        told, measured = _field(entry, "residuals", dict), _field(entry, "curves", dict)
        return {
            name: Residuals(_reals(told, name), list(map(_curve, _field(measured, name, list))))
            for name in self._spec.least_squares
            if name in told
        }


def _curve(entry: object) -> Curve:
    if not isinstance(entry, dict):
        raise ValueError(f"curves: each must be an object, not {entry!r:.60}")
    names = _field(entry, "name", str), _field(entry, "against", str)
    return Curve(*names, _reals(entry, "x"), _reals(entry, "measured"), _reals(entry, "sigma"))


def _reals(entry: dict[str, Any], key: str) -> list[float]:
    limits.check(key, len(values := _field(entry, key, list)), limits.RESIDUALS)
    return [_real(key, value) for value in values]


def _field(entry: dict[str, Any], key: str, kind: type) -> Any:
    value = entry.get(key)
    if value is not None and not isinstance(value, kind):
        raise ValueError(f"{key}: must be {_KINDS[kind]}, not {value!r:.60}")
    return value or kind()


def _real(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"{name}: must be a number, not {value!r:.60}")
    return float(str(value))  # A huge integer becomes infinity this way, and not an error.


def _entries(source: str) -> Iterator[tuple[int, object]]:
    """Each trial, with its position in the text."""

    def after_space(at: int) -> int:
        space = _SPACE.match(source, at)
        return space.end() if space else at

    decoder = json.JSONDecoder(object_pairs_hook=_without_repeats)
    at = after_space(0)
    if listed := source.startswith("[", at):
        at = after_space(at + 1)
    while not source.startswith("]", at) if listed else at < len(source):
        try:
            entry, end = decoder.raw_decode(source, at)
        except json.JSONDecodeError:
            raise
        except (ValueError, RecursionError) as error:
            raise json.JSONDecodeError(str(error), source, at) from None
        yield at, entry
        at = after_space(end)
        if listed and source.startswith(",", at):
            at = after_space(at + 1)
        elif listed and not source.startswith("]", at):
            raise json.JSONDecodeError("Expecting ',' or ']'", source, at)
    if listed and (at := after_space(at + 1)) < len(source):
        raise json.JSONDecodeError("Extra data", source, at)


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    entry: dict[str, object] = {}
    for key, value in pairs:
        if key in entry:
            raise ValueError(f"the key {key!r:.60} is given twice")
        entry[key] = value
    return entry
