"""Reading a trial that was made under an earlier definition. Its row is never rewritten."""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

import numpy as np

from obverse.parsing.expressions import Expression
from obverse.spec import Params, StudySpec, Value, Variable
from obverse.spec.conditions import inactive
from obverse.spec.variables import same_value
from obverse_server.algorithms.points import Bools, Floats
from obverse_server.space import Space
from obverse_server.storage.records import IMPORTED, Computed, RevisionRecord, TrialRecord

_ROUNDING = 1e-9
"""Two ways to compute one value may differ by this share."""


class Points:
    """From the codes of one revision to those of the last, going by the variables' names."""

    def __init__(self, revisions: Sequence[RevisionRecord], space: Space) -> None:
        """`revisions` run from the trials' own to the last, whose space is `space`."""
        self._old, self._new, self._space = revisions[0].spec, revisions[-1].spec, space
        old, new = self._old, self._new
        self._unsaid: Params = dict(revisions[0].absent)
        """What the old trials had for the names that their definition lacked."""
        for later in revisions[1:]:
            self._unsaid = {**later.assumed, **self._unsaid}
        self._demanded: Params = {**revisions[-1].absent, **new.fixed}
        self._column = {name: j for j, name in enumerate(old.variables)}
        was = {name: expression.source for name, expression in old.expressions.items()}
        self._by_name = not was.items() <= {
            (n, e.source) for n, e in new.expressions.items()
        } or any(
            name not in was and (name in old.param_names or name in self._unsaid)
            for name in new.expressions
        )
        """Whether derived values differ, so that each point has to be computed by itself."""
        self._plain = [
            (j, self._column[name])
            for j, (name, variable) in enumerate(new.variables.items())
            if not variable.levels and name in self._column and not old.variables[name].choices
        ]
        self._low, self._high = np.array([v.bounds for v in new.variables.values()]).T

    def translate(self, trials: Sequence[TrialRecord]) -> None:
        """Sets their `codes`, `outside` and `approximate`."""
        old = np.frombuffer(b"".join(t.codes for t in trials), "<f8").reshape(len(trials), -1)
        named = [self._true(row) for row in old.tolist()] if self._by_name else []
        codes, allowed, sayable = self._codes(old, named)
        for condition in self._new.conditions:
            off = self._inactive(self._new, codes, condition.position)
            codes[off, condition.position] = condition.baseline
            allowed[off, condition.position] = sayable[off, condition.position] = True
        exact = sayable.all(axis=1) & self._keeps_fixed_values(old, named)
        for row, point in enumerate(named):
            exact[row] &= _agree(self._derived(codes[row].tolist()), point)
        inside = exact & allowed.all(axis=1)
        if inside.any() and (self._new.rules or self._new.expressions):
            inside[inside] = self._space.valid(codes[inside])
        rows = zip(trials, (codes + 0.0).astype("<f8"), inside.tolist(), strict=True)
        for row, (trial, point_codes, within) in enumerate(rows):
            trial.codes = point_codes.tobytes()
            if not within:
                trial.approximate = not exact[row]
                trial.outside = self._shown(old[row].tolist())

    def _true(self, old_codes: list[float]) -> Params:
        return {**self._unsaid, **self._old.params(old_codes)}

    def _shown(self, old_codes: list[float]) -> Params:
        point = self._true(old_codes)
        for name, expression in self._new.expressions.items():
            if name not in point:
                with suppress(KeyError, ValueError, TypeError):
                    point[name] = expression.value(point)
        return point

    def _derived(self, codes: list[float]) -> Params:
        params = self._new.params(codes)
        return {name: params.get(name, math.nan) for name in self._new.expressions}

    def _codes(self, old: Floats, named: list[Params]) -> tuple[Floats, Bools, Bools]:
        """The new codes, whether each variable allows its own, and whether it is the true value."""
        codes = np.zeros((len(old), len(self._new.variables)))
        to, source = np.array(self._plain, int).reshape(-1, 2).T
        codes[:, to] = old[:, source]
        allowed, sayable = (codes >= self._low) & (codes <= self._high), np.ones(codes.shape, bool)
        plain = set(to.tolist())
        for j, (name, variable) in enumerate(self._new.variables.items()):
            if j not in plain:
                values, which = self._values(name, old, named)
                table = np.array([_code(variable, value) for value in values])
                codes[:, j], allowed[:, j], sayable[:, j] = table[which].T
        return codes, allowed, sayable

    def _values(
        self, name: str, old: Floats, named: list[Params]
    ) -> tuple[Sequence[Value | None], Sequence[int]]:
        """The values that a name had, and which of them each point has."""
        if name in self._column:
            levels, which = np.unique(old[:, self._column[name]], return_inverse=True)
            return [self._old.variables[name].value(c) for c in levels.tolist()], which.tolist()
        if name in self._old.expressions:
            return [point.get(name) for point in named], list(range(len(old)))
        return [{**self._unsaid, **self._old.fixed}.get(name)], [0] * len(old)

    def _keeps_fixed_values(self, old: Floats, named: list[Params]) -> Bools:
        keeps = np.ones(len(old), bool)
        conditional = {condition.position for condition in self._old.conditions}
        for name, demanded in self._demanded.items():
            values, which = self._values(name, old, named)
            same = np.array([value is None or _same(value, demanded) for value in values])[which]
            if self._column.get(name) in conditional:  # It had no effect while it was inactive.
                same |= self._inactive(self._old, old, self._column[name])
            keeps &= same
        return keeps

    @staticmethod
    def _inactive(spec: StudySpec, codes: Floats, position: int) -> Bools:
        deciding = sorted({j for condition in spec.conditions for j in condition.needs})
        cases, which = np.unique(codes[:, deciding], axis=0, return_inverse=True)
        points = (dict(zip(deciding, case, strict=True)) for case in cases.tolist())
        off = np.array([position in inactive(spec.conditions, point) for point in points])
        return np.asarray(off[which.reshape(-1)])


def _code(variable: Variable, value: Value | None) -> tuple[float, bool, bool]:
    """The nearest code, whether the variable allows the value, and whether the code says it."""
    try:
        return variable.code(value), True, True
    except ValueError:
        if variable.choices or value is None or isinstance(value, str | bool):
            return variable.baseline, False, False
        # A model would round a value between two steps, and learn the wrong design.
        steps = (value - variable.bounds[0]) / variable.spacing if variable.spacing else 0
        return float(value), False, math.isclose(steps, round(steps), abs_tol=1e-6)


def _same(one: Value, other: Value) -> bool:
    if isinstance(one, str | bool) or isinstance(other, str | bool):
        return same_value(one, other)
    return math.isclose(one, other, rel_tol=_ROUNDING)


def _agree(values: Params, point: Params) -> bool:
    return all(_same(value, point[name]) for name, value in values.items() if name in point)


class Outputs:
    """Computes the outputs that are arithmetic anew, for results from before the last revision."""

    def __init__(self, revisions: Sequence[RevisionRecord]) -> None:
        self._spec = revisions[-1].spec
        self._current = {output.name for output in revisions[-1].computed}
        formulas: dict[str, Computed] = {}
        for revision in revisions:
            for output in revision.computed:
                formulas.pop(output.name, None)
                formulas[output.name] = output
        self._formulas = list(formulas.values())
        self._parsed: dict[frozenset[str], list[Expression | None]] = {}
        self.altered: set[str] = set()
        """The outputs that some result was told with another value, or could not have had."""

    def recompute(self, trial: TrialRecord) -> None:
        if not self._formulas:
            return
        told, outputs = trial.outputs, dict(trial.outputs)
        point = trial.outside or self._spec.params(np.frombuffer(trial.codes, "<f8").tolist())
        known = {name: value for name, value in point.items() if not isinstance(value, str)} | told
        for output, expression in zip(self._formulas, self._expressions(told), strict=True):
            name = output.name
            if name in told and name not in self._current:
                continue
            value = _evaluate(expression, known)
            if value is None and trial.origin == IMPORTED and not output.altered:
                continue  # A table may have the objective alone, without what it was made from.
            if name in told and value is not None and _same(value, told[name]):
                continue
            if name in told:
                self.altered.add(name)
                del outputs[name], known[name]
            if value is not None:
                outputs[name] = known[name] = value
        trial.outputs = outputs

    def _expressions(self, names: Iterable[str]) -> list[Expression | None]:
        if (key := frozenset(names)) not in self._parsed:
            known = {*key, *self._spec.param_names, *(output.name for output in self._formulas)}
            self._parsed[key] = [_parsed(output.expr, known) for output in self._formulas]
        return self._parsed[key]


def _parsed(text: str, known: set[str]) -> Expression | None:
    """None if it uses an output that the result does not have."""
    try:
        return Expression(text, known)
    except ValueError:
        return None


def _evaluate(expression: Expression | None, known: Mapping[str, float]) -> float | None:
    try:
        return expression.evaluate(known) if expression else None
    except (KeyError, ValueError):
        return None
