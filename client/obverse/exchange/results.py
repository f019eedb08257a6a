"""What a row of earlier results means, whichever kind of file it came from."""

import math
import unicodedata
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import NamedTuple

from obverse import limits
from obverse.errors import suggest
from obverse.exchange import columns
from obverse.parsing.text import excerpt
from obverse.spec import Params, StudySpec, Value, Variable
from obverse.trial import Failure, TrialState

_WORDS: dict[TrialState, str] = {
    "completed": "completed complete converged done finished ok succeeded success",
    "failed": "failed fail aborted crashed diverged error timeout",
    "pending": "pending running pruned queued waiting",
}
_STATES = {word: state for state, words in _WORDS.items() for word in words.split()}


class OutsideError(ValueError):
    """A value that was read without doubt, but that its variable cannot take."""


class Earlier(NamedTuple):
    params: Params
    outputs: dict[str, float]
    reason: str | None = None
    """Why it failed, or None if it did not."""
    detail: str = ""

    @property
    def told(self) -> dict[str, float] | Failure:
        if self.reason is None:
            return self.outputs
        return Failure(self.reason, self.detail, self.outputs)


Reading = tuple[int, Callable[[], Earlier | None]]
"""A row's line, and the way to read it. That gives None if the row has no result yet."""


def state_named(word: str) -> TrialState | None:
    """The state that a word stands for, or None if there is no word."""
    if word and word.casefold() not in _STATES:
        raise ValueError(f"'{excerpt(word, 60)}' is not completed, failed or pending")
    return _STATES.get(word.casefold())


def earlier(
    spec: StudySpec,
    params: Mapping[str, object],
    outputs: dict[str, float],
    state: TrialState | None,
    reason: str,
    detail: str,
) -> Earlier | None:
    """A result that the server will take, or a ValueError that says why it would not."""
    if state is None and not reason and outputs.keys().isdisjoint(spec.output_names):
        return None
    _check_names(outputs)
    odd = [name for name, value in outputs.items() if not math.isfinite(value)]
    missing = [name for name in spec.output_names if name not in outputs]
    if state is None and reason and not (missing or odd):
        raise ValueError("it has both a reason and outputs, and no state to say whether it failed")
    failed = state == "failed" or bool(odd) or (state is None and bool(reason))
    if missing and not failed:
        raise ValueError(f"{missing[0]}: has no value, and the trial is not marked as failed")
    point = {name: _taken(name, spec.variables[name], params[name]) for name in spec.variables}
    if not failed:
        return Earlier(point, outputs)
    finite = {name: value for name, value in outputs.items() if name not in odd}
    evident = f"{odd[0]} is {outputs[odd[0]]}" if odd else ""
    return Earlier(point, finite, reason or evident, detail)


def value_in(variable: Variable, text: str, number: Callable[[], float]) -> Value:
    """The value that `text` spells, whether or not the variable can take it."""
    if variable.choices is None:
        return number()
    words = [choice for choice in variable.choices if isinstance(choice, str | bool)]
    numbers = [choice for choice in variable.choices if not isinstance(choice, str | bool)]
    for flag in words:
        if isinstance(flag, bool) and text == columns.cell(flag):
            return flag
    if numbers:
        with suppress(ValueError):
            if (value := number()) in numbers:
                return value
    # Of the choices 'a and ''a, an export spells the first as a person would the second.
    plain = columns.text_in(text)
    for spelling in (plain, text) if columns.cell(plain) == text else (text, plain):
        if spelling in words:
            return spelling
    if (choice := _choice_like(variable, plain)) is not None:
        return choice
    if not text:
        raise ValueError("the value is blank")
    return number() if numbers and not (words and text[0].isalpha()) else plain


def check_variables(spec: StudySpec, names: Mapping[str, object]) -> None:
    for name in names:
        if name not in spec.variables:
            raise ValueError(f"unknown variable {name!r:.60}; {suggest(name, spec.variables)}")
    if missing := [name for name in spec.variables if name not in names]:
        raise ValueError(f"no value is given for {excerpt(', '.join(missing))}")


def _choice_like(variable: Variable, text: str) -> Value | None:
    """The one choice that differs from `text` only in case, padding or how accents are stored."""

    def folded(word: object) -> str:
        return unicodedata.normalize("NFC", str(word)).strip().casefold()

    words = (choice for choice in variable.choices or () if isinstance(choice, str | bool))
    alike = [word for word in words if folded(word) == folded(text)]
    return alike[0] if len(alike) == 1 else None


def _taken(name: str, variable: Variable, value: object) -> Value:
    numeric = type(value) is int or (type(value) is float and math.isfinite(value))
    if not (numeric or (variable.choices and isinstance(value, str | bool))):
        wanted = "one of the choices" if variable.choices else "a finite number"
        raise ValueError(f"{name}: must be {wanted}, not {value!r:.60}")
    try:
        return variable.value(variable.code(value))
    except ValueError as error:
        if isinstance(value, str) and (choice := _choice_like(variable, value)) is not None:
            return choice
        raise OutsideError(f"{name}: {error}") from None


def _check_names(outputs: Mapping[str, float]) -> None:
    if len(outputs) > limits.OUTPUTS:
        raise ValueError(f"{len(outputs):,} outputs are over the limit of {limits.OUTPUTS:,}")
    for name in outputs:
        if not 0 < len(name) <= limits.NAME or not name.isprintable():
            raise ValueError(
                f"{name!r:.60}: an output's name is 1 to {limits.NAME} printable characters"
            )
