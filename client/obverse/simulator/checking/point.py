"""The point that a check simulates, and all that is known of it."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from obverse.errors import InvalidInputError, suggest
from obverse.parsing import numerals
from obverse.simulator.attempt import Record
from obverse.simulator.outcome import Completed
from obverse.simulator.runner import Simulator
from obverse.spec import Params, StudySpec, Value
from obverse.spec.study_file import StudyFile
from obverse.trial import Trial

_SAME = 1e-6


@dataclass
class Check:
    file: StudyFile
    simulator: Simulator
    params: Params
    like: Trial | None = None
    changed: bool = False
    """Whether the user has set any value."""
    record: Record | None = None
    inputs: Path | None = None
    """Where the inputs were written, if nothing was run."""

    @property
    def warnings(self) -> list[str]:
        """Those that are known before the run."""
        warnings, model = self.simulator.warnings, self.simulator.model.id
        if self.like and self.like.model not in ("", model):
            warnings.append(
                f"trial {self.like.id} was simulated with the model {self.like.model}, and today's "
                f"files are the model {model}"
            )
        return warnings

    def doubts(self) -> list[str]:
        """The warnings that come of the run."""
        return [f"{name}: {doubt}" for name, doubt in self.record.doubts()] if self.record else []

    @property
    def outputs(self) -> dict[str, float]:
        """Those of a good run."""
        outcome = self.record and self.record.outcome
        return outcome.outputs if isinstance(outcome, Completed) else {}

    @property
    def unmet(self) -> list[str]:
        limits = self.file.spec.constraints
        return [n for n, v in self.outputs.items() if n in limits and limits[n].margin(v) < 0]

    @property
    def recorded(self) -> dict[str, float]:
        """What the trial gave, if this is its very point."""
        return self.like.outputs if self.like and not self.changed else {}

    @property
    def differing(self) -> list[str]:
        """The outputs that are not what the trial gave."""
        both = (name for name in self.outputs if name in self.recorded)
        return [
            n for n in both if not math.isclose(self.outputs[n], self.recorded[n], rel_tol=_SAME)
        ]


def chosen_point(spec: StudySpec, settings: Sequence[str], like: Trial | None = None) -> Params:
    """The baseline or a trial's point, with each NAME=VALUE of `settings`."""
    try:
        params = _of_trial(spec, like) if like else spec.params(spec.baseline)
    except ValueError as error:
        raise InvalidInputError(str(error)) from None
    try:
        given = dict(_setting(spec, setting) for setting in settings)
        params |= given
        for name in spec.variables.keys() - spec.active(params) if given else ():
            if name in given:
                raise ValueError(f"{name} has no effect at this point, since its `when` is not met")
            params[name] = spec.variables[name].value(spec.variables[name].baseline)
        for name, expression in spec.expressions.items():
            params.pop(name, None)
            with suppress(KeyError, ValueError):  # Such a point breaks a rule.
                params[name] = expression.value(params)
        if given and (why := spec.broken_rule(params)):
            raise ValueError(f"a study would never simulate this point: {why}")
    except ValueError as error:
        raise InvalidInputError(f"--set: {error}") from None
    return {name: params[name] for name in spec.param_names if name in params}


def _of_trial(spec: StudySpec, trial: Trial) -> Params:
    """The study file may have been edited since. As in a revision, `start` is what a trial had."""
    params: Params = spec.fixed | {n: v for n, v in trial.params.items() if n in spec.param_names}
    for name, variable in spec.variables.items():
        if name not in params and variable.start is None:
            raise ValueError(f"--like: trial {trial.id} has no {name}; give {name} a `start`")
        value = params.setdefault(name, variable.value(variable.baseline))
        if variable.choices is None and isinstance(value, str):
            raise ValueError(f"--like: {name} is {value!r} in trial {trial.id}, which is no number")
    return params


def _setting(spec: StudySpec, setting: str) -> tuple[str, Value]:
    name, equals, word = (part.strip() for part in setting.partition("="))
    if not equals:
        raise ValueError(f"{setting!r} is not NAME=VALUE")
    if name in spec.expressions:
        raise ValueError(f"{name} is derived; set {' or '.join(spec.expressions[name].names)}")
    if name in spec.fixed:
        return name, _like(spec.fixed[name], name, word)
    if name not in spec.variables:
        raise ValueError(f"unknown variable {name!r:.60}; {suggest(name, spec.param_names)}")
    variable = spec.variables[name]
    try:
        code = variable.code(word if word in (variable.choices or ()) else _value(word))
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    return name, variable.value(code)


def _like(usual: Value, name: str, word: str) -> Value:
    """Another value for a fixed one, of the same kind."""
    value = word if isinstance(usual, str) else _value(word)
    if type(usual) is int and isinstance(value, float):
        return int(value) if value.is_integer() else value
    if type(value) is not type(usual):
        raise ValueError(f"{name}: {word!r} is not the kind of value that {usual!r} is")
    return value


def _value(word: str) -> Value:
    try:
        return numerals.parse(word)
    except ValueError:
        return {"true": True, "false": False}.get(word.lower(), word)
