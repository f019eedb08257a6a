"""The values that a run is given: those of the point, of its case, and the built-in ones."""

import random
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from obverse.simulator.inputs.templates import Samples, Values, as_written, extremes
from obverse.spec import Params, StudySpec, Value, Variable

Cases = Mapping[str, Values]
"""Each case's values. A simulator that has no cases has one, with an empty name."""

_SPREAD = 128
BUILT_IN = ("study_dir", "run_dir", "trial_id", "attempt", "slot")


class Vocabulary:
    """The names that placeholders may use. The user's own hide built-in ones."""

    def __init__(self, spec: StudySpec, cases: Cases, home: Path) -> None:
        self._spec, self._home = spec, home
        self.cases = _as_written(cases) or {"": {}}
        self.case_names = list(next(iter(self.cases.values())))
        """The names to which each case gives a value."""
        if clash := sorted(set(self.case_names).intersection(spec.param_names)):
            raise ValueError(f"cases: {clash[0]!r} is also under [variables]; keep one of the two")
        examples = [self._beside_the_point(case, home, 1, 1, 0) for case in self.cases]
        samples = {name: [values[name] for values in examples] for name in examples[0]}
        samples |= {name: extremes(variable) for name, variable in spec.variables.items()}
        typical = self.of_point(self._typical(), lenient=True)
        samples |= {name: [typical[name]] for name in spec.derived}
        self.samples: Samples = samples
        self.example = {**examples[0], **typical}
        """The values of a run that should work."""

    def _typical(self) -> Params:
        with suppress(ValueError):  # The server says what is wrong with the rules.
            return self._spec.params(self._spec.baseline)
        return {}

    def _beside_the_point(
        self, case: str, folder: Path, trial_id: int, attempt: int, slot: int
    ) -> dict[str, Value]:
        given: list[Value] = [str(self._home), str(folder), trial_id, attempt, slot]
        values = dict(zip(BUILT_IN, given, strict=True))
        return values | ({"case": case, **self.cases[case]} if case else {})

    def of_run(
        self, point: Values, case: str, folder: Path, trial_id: int, attempt: int, slot: int
    ) -> Values:
        return {**self._beside_the_point(case, folder, trial_id, attempt, slot), **point}

    def of_point(self, params: Params, *, lenient: bool = False) -> Values:
        """A point's values, in the types that they are written in. Raises ValueError.

        What it lacks is computed. A revision may have left it outside the bounds.
        """
        spec = self._spec
        point = spec.fixed | {name: params[name] for name in spec.fixed if name in params}
        for name, variable in spec.variables.items():
            value = params[name] if name in params else variable.value(variable.baseline)
            point[name] = as_written(variable, value)
        for name, expression in spec.expressions.items():
            try:
                point[name] = expression.value(point)  # type: ignore[arg-type]
            except ValueError as error:
                if not lenient:
                    raise ValueError(f"{name}: {error}") from None
                point[name] = 1
        return point

    @cached_property
    def spread(self) -> list[Values]:
        """The values of runs all over the box, in which each variable goes evenly up its range."""
        shuffle, cases = random.Random(0).sample, list(self.cases)
        columns = [shuffle(_evenly(v), _SPREAD) for v in self._spec.variables.values()]
        runs: list[Values] = [self.example]
        for index, codes in enumerate(zip(*columns, strict=True)):
            with suppress(ValueError):  # No such point is handed out.
                point = self.of_point(self._spec.params(codes))
                runs.append(self.of_run(point, cases[index % len(cases)], self._home, 1, 1, 0))
        return runs


def _evenly(variable: Variable) -> list[float]:
    low, high = variable.bounds
    shares = [index / (_SPREAD - 1) for index in range(_SPREAD)]
    if variable.scale == "log" and not 0 < variable.levels <= _SPREAD:
        codes = [low ** (1 - share) * high**share for share in shares]
    else:
        codes = [low * (1 - share) + high * share for share in shares]
    if not variable.levels:
        return codes
    steps = [min(round((code - low) / variable.spacing), variable.levels - 1) for code in codes]
    levels = {step: variable.level(step) for step in set(steps)}
    return [levels[step] for step in steps]


def _as_written(cases: Cases) -> dict[str, dict[str, Value]]:
    """If one case gives a name a real, a whole number in another is written as a real too."""
    reals = {n for values in cases.values() for n, value in values.items() if type(value) is float}
    return {
        case: {n: float(v) if n in reals and type(v) is int else v for n, v in values.items()}
        for case, values in cases.items()
    }
