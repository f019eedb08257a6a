"""Reading a point that was made under an earlier definition. Its row is never rewritten."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from obverse.spec import Params, Value, Variable
from obverse.spec.variables import same_value
from obverse_server.algorithms.points import Bools, Floats
from obverse_server.space import Space
from obverse_server.space.axes import inactive
from obverse_server.storage.records import RevisionRecord, TrialRecord
from obverse_server.study.recomputing import agree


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
            if name in self._column and _same_codes(old.variables[name], variable)
        ]
        self._low, self._high = np.array([v.bounds for v in new.variables.values()]).T

    def translate(self, trials: Sequence[TrialRecord], simulated: bool) -> None:
        """Sets their `codes`, and what says that those are not the whole truth.

        An inactive variable takes today's baseline in `codes`. A point that has been `simulated`
        keeps the value that it had beside them, and the rules judge it by that.
        """
        old = np.frombuffer(b"".join(t.codes for t in trials), "<f8").reshape(len(trials), -1)
        named = [self._true(row) for row in old.tolist()] if self._by_name else []
        true, allowed, sayable = self._codes(old, named)
        off = inactive(self._new, true)
        codes = np.where(off, self._baseline, true) if off.any() else true
        keeps, idle = self._fixed_values(old, named)
        exact = (sayable | off).all(axis=1) & keeps
        for row, point in enumerate(named):
            exact[row] &= self._derives_alike(point)
        inside = exact & (allowed | off).all(axis=1)
        by_name = inside & simulated & (idle | ~sayable.all(axis=1))
        shown = true if simulated else codes
        if (by_codes := inside & ~by_name).any() and (self._new.rules or self._new.expressions):
            inside[by_codes] = self._space.valid(shown[by_codes])
        moved = (shown != codes).any(axis=1).tolist()
        codes, shown = ((each + 0.0).astype("<f8") for each in (codes, shown))
        flags = zip(trials, inside.tolist(), by_name.tolist(), strict=True)
        for row, (trial, within, needs_names) in enumerate(flags):
            trial.codes, trial.approximate = codes[row].tobytes(), False
            trial.outside = trial.simulated = None
            if needs_names and (kept := self._if_valid(self._shown(old[row].tolist()))):
                trial.simulated = kept
            elif needs_names or not within:
                trial.approximate, trial.outside = not exact[row], self._shown(old[row].tolist())
            elif moved[row]:
                trial.simulated = shown[row].tobytes()

    @cached_property
    def _baseline(self) -> Floats:
        return np.array([variable.baseline for variable in self._new.variables.values()])

    def _true(self, old_codes: list[float]) -> Params:
        return {**self._unsaid, **self._old.params(old_codes)}

    def _shown(self, old_codes: list[float]) -> Params:
        """With no name that came and went in between, unless it is why the point is outside."""
        point, own = self._true(old_codes), {*self._old.param_names, *self._new.param_names}
        for name, expression in self._new.expressions.items():
            if name not in point:
                with suppress(KeyError, ValueError, TypeError):
                    point[name] = expression.value(point)
        return {
            name: value
            for name, value in point.items()
            if name in own or (name in self._demanded and not _same(value, self._demanded[name]))
        }

    def _if_valid(self, point: Params) -> Params | None:
        """The values that the study has names for, if they keep its rules."""
        with suppress(KeyError, TypeError):  # A value may have been text, or have been missing.
            params = {name: point[name] for name in self._new.param_names}
            return None if self._new.broken_rule(params) else params
        return None

    def _derives_alike(self, point: Params) -> bool:
        """Whether today's derived values are those that the point had."""
        values = {**self._new.fixed, **point}
        for name, expression in self._new.expressions.items():
            try:
                values[name] = expression.value(values)
            except (KeyError, ValueError, TypeError):
                values[name] = math.nan
            if name in point and not _same(values[name], point[name]):
                return False
        return True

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

    def _fixed_values(self, old: Floats, named: list[Params]) -> tuple[Bools, Bools]:
        """Whether each point keeps them, and whether only since a variable had no effect there."""
        keeps, idle = np.ones(len(old), bool), np.zeros(len(old), bool)
        off = inactive(self._old, old) if self._demanded.keys() & self._column.keys() else None
        for name, demanded in self._demanded.items():
            values, which = self._values(name, old, named)
            same = np.array([value is None or _same(value, demanded) for value in values])[which]
            if off is not None and name in self._column:
                idle |= ~same & (name in self._new.fixed)
                same |= off[:, self._column[name]]
            keeps &= same
        return keeps, idle


def _same_codes(old: Variable, new: Variable) -> bool:
    """Whether every code of the old variable says the same value in the new one."""
    if not (new.levels or old.choices):
        return True
    was, now = ((repr(each.choices), each.bounds, each.spacing) for each in (old, new))
    return was == now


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
    return agree(one, other)
