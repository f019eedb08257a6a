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
from obverse.residuals import Residuals
from obverse.spec import Params, StudySpec, Value, Variable
from obverse.spec.derived import text_names
from obverse.trial import Failure, TrialState

_WORDS: dict[TrialState, str] = {
    "completed": "completed complete converged done finished ok succeeded success",
    "failed": "failed fail aborted crashed diverged error timeout",
    "pending": "pending running pruned queued waiting",
    "discarded": "discarded",
}
_STATES = {word: state for state, words in _WORDS.items() for word in words.split()}
_FIXED_WITHIN, _DERIVED_WITHIN = 1e-6, 1e-2
"""How near a file's value must be to the study's. One computed from rounded values is less near."""


class OutsideError(ValueError):
    """A value that was read without doubt, but that its variable cannot take."""


class Earlier(NamedTuple):
    params: Params
    outputs: dict[str, float]
    reason: str | None = None
    """Why it failed, or None if it did not."""
    detail: str = ""
    model: str = ""
    discarded: bool = False
    residuals: Mapping[str, Residuals] = {}

    @property
    def told(self) -> Mapping[str, float | Residuals] | Failure:
        if self.reason is None:
            return {**self.outputs, **self.residuals}
        return Failure(self.reason, self.detail, self.outputs)


Reading = tuple[int, Callable[[], Earlier | None]]
"""A row's line, and the way to read it. That gives None if the row has no result yet."""


def state_named(word: str) -> TrialState | None:
    """The state that a word stands for, or None if there is no word."""
    plain = word.strip().casefold()
    if plain and plain not in _STATES:
        raise ValueError(f"'{excerpt(word, 60)}' is not completed, failed or pending")
    return _STATES.get(plain)


def earlier(
    spec: StudySpec,
    params: Mapping[str, object],
    outputs: dict[str, float],
    state: TrialState | None,
    reason: str,
    detail: str,
    model: str = "",
) -> Earlier | None:
    """A result that the server will take, or a ValueError that says why it would not."""
    if len(model) > limits.NAME or not model.isprintable():
        raise ValueError(f"model: must be at most {limits.NAME} printable characters")
    if state is None and not reason and outputs.keys().isdisjoint(spec.output_names):
        return None
    _check_names(outputs)
    odd = [name for name, value in outputs.items() if not math.isfinite(value)]
    missing = [name for name in spec.output_names if name not in outputs]
    if state is None and reason and not (missing or odd):
        raise ValueError("it has both a reason and outputs, and no state to say whether it failed")
    failed = state == "failed" or bool(odd) or (state is None and bool(reason))
    failed |= state == "discarded" and bool(reason or missing)
    if missing and not failed:
        raise ValueError(f"{missing[0]}: has no value, and the trial is not marked as failed")
    result = Earlier(point(spec, params), outputs, model=model, discarded=state == "discarded")
    if not failed:
        return result
    finite = {name: value for name, value in outputs.items() if name not in odd}
    evident = f"{odd[0]} is {outputs[odd[0]]}" if odd else ""
    return result._replace(outputs=finite, reason=reason or evident, detail=detail)


def point(spec: StudySpec, given: Mapping[str, object]) -> Params:
    """The variables of a design that the study could simulate, or a ValueError.

    A fixed or derived value may be left out. One that is not the study's shows another design.
    """
    plain: Params = {}
    problems: dict[str, ValueError] = {}
    for name, variable in spec.variables.items():
        try:
            plain[name] = _taken(name, variable, given.get(name))
        except ValueError as error:
            problems[name] = error
    for name in problems:
        if name in spec.active(plain):
            raise problems[name]
    params = spec.params(spec.codes(plain)) if spec.derived or spec.conditions else plain
    if broken := spec.broken_rule(params):
        raise OutsideError(broken)
    for name in spec.derived:
        within = _FIXED_WITHIN if name in spec.fixed else _DERIVED_WITHIN
        if (value := given.get(name)) is not None and not _near(value, params[name], within):
            raise OutsideError(f"{name}: is {value!r:.60}, and the study has {params[name]!r}")
    return {name: params[name] for name in spec.variables}


def _near(given: object, ours: Value, within: float) -> bool:
    if isinstance(given, int | float) and not isinstance(ours, str):
        return math.isclose(given, ours, rel_tol=within, abs_tol=0 if ours else within * 1e-6)
    return str(given).casefold() == str(ours).casefold()


def value_of(spec: StudySpec, name: str, text: str, number: Callable[[], float]) -> Value:
    """The value that `text` spells for a variable, or for a fixed or derived value."""
    if name in spec.variables:
        return value_in(spec.variables[name], text, number)
    if text.casefold() in ("true", "false") and not isinstance(spec.fixed.get(name), str):
        return text.casefold() == "true"
    return columns.text_in(text) if name in text_names(spec.variables, spec.derived) else number()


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
        if name not in spec.variables and name not in spec.derived:
            raise ValueError(f"unknown variable {name!r:.60}; {suggest(name, spec.param_names)}")
    active = spec.active(names)
    if missing := [name for name in spec.variables if name not in names and name in active]:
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
