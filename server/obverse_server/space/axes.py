"""Between the unit cube and the codes of the user's variables."""

from collections.abc import Callable

import numpy as np

from obverse.spec import StudySpec, Variable
from obverse.spec.grid import grid_code, grid_points
from obverse_server.algorithms.points import Bools, Floats

_ON_GRID = 1e-12


def inactive(spec: StudySpec, codes: Floats) -> Bools:
    """Where a variable's `when` is not met."""
    off = np.zeros(codes.shape, bool)
    for position, _, needs, possible in spec.conditions:
        off[:, position] = not possible
        for j, allowed in needs.items():
            off[:, position] |= off[:, j] | ~np.isin(codes[:, j], list(allowed))
    return off


class Axes:
    """Maps points (n, d) between the unit cube and codes. See `Variable` for codes."""

    def __init__(self, spec: StudySpec) -> None:
        self._variables = variables = list(spec.variables.values())
        self._spec, self._conditions = spec, spec.conditions
        self._grid_points = grid_points(spec) if spec.algorithm.name == "grid" else 0
        self.levels = np.array([v.levels for v in variables])
        self.unordered = np.array([v.choices is not None and not _numeric(v) for v in variables])
        self.steps = {j: Steps(v) for j, v in enumerate(variables) if v.levels}
        self._low, self._high = np.array([_ends(v) for v in variables]).T
        self._log = np.array([v.scale == "log" for v in variables])
        self._log &= self._warp(self._low) < self._warp(self._high)  # Else too narrow to bend.
        self._start = self._warp(self._low)
        self._span = self._warp(self._high) - self._start
        self._baseline = np.array([[v.baseline for v in variables]])
        self._resting = self.unit(self._baseline) if self._conditions else self._baseline

    def codes(self, x: Floats) -> Floats:
        """A variable whose `when` is not met takes its baseline."""
        values = self._from_unit(x)
        for j, steps in self.steps.items():
            values[:, j] = steps.codes(steps.index(values[:, j]))
        if self._grid_points:
            self._round_to_grid(x, values)
        if self._conditions:
            values = np.where(self.inactive(values), self._baseline, values)
        return values + 0.0  # Turns -0.0 into 0.0, so that equal points are equal bytes.

    def unit(self, codes: Floats, clip: bool = True) -> Floats:
        """Without `clip`, codes beyond the bounds lie beyond the cube, or else are not finite."""
        values = codes.copy()
        for j, steps in self.steps.items():
            values[:, j] = steps.middle(steps.index_of_code(codes[:, j]))
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            return self._to_unit(values, clip)

    def snap(self, x: Floats) -> Floats:
        """The one point that stands for each row's design."""
        if not self._conditions:
            return self.centred(x)
        return np.where(self.inactive(self.codes(x)), self._resting, self.centred(x))

    def centred(self, x: Floats) -> Floats:
        """`x` with each stepped variable in the middle of its slice."""
        return self.at_levels(self.indices(x), x) if self.steps else x

    def indices(self, x: Floats) -> Floats:
        """The level of each stepped variable, from 0. Other columns mean nothing."""
        values = self._from_unit(x)
        for j, steps in self.steps.items():
            values[:, j] = steps.index(values[:, j])
        return values

    def at_levels(self, indices: Floats, x: Floats) -> Floats:
        """`x` with the stepped variables at those levels."""
        values = np.tile(self._low, (len(x), 1))
        for j, steps in self.steps.items():
            values[:, j] = steps.middle(indices[:, j])
        return np.where(self.levels > 0, self._to_unit(values), x)

    def inactive(self, codes: Floats) -> Bools:
        return inactive(self._spec, codes)

    def _round_to_grid(self, x: Floats, values: Floats) -> None:
        """Gives a grid's own points their round codes, which the way through the cube has lost."""
        points = self._grid_points
        index = np.rint(x * (points - 1))
        on_grid = np.abs(x - index / (points - 1)) < _ON_GRID
        for j in np.flatnonzero(self.levels == 0):
            rows, variable = on_grid[:, j], self._variables[j]
            values[rows, j] = _each(index[rows, j], lambda i, v=variable: grid_code(v, i, points))

    def _warp(self, values: Floats) -> Floats:
        return np.asarray(np.log(values, out=values.copy(), where=self._log))

    def _to_unit(self, values: Floats, clip: bool = True) -> Floats:
        x = (self._warp(values) - self._start) / self._span
        return np.asarray(np.clip(x, 0, 1) if clip else x)

    def _from_unit(self, x: Floats) -> Floats:
        values = self._start + x * self._span
        np.exp(values, out=values, where=self._log)
        inside = np.clip(values, self._low, self._high)
        return np.where(x <= 0, self._low, np.where(x >= 1, self._high, inside))


def _ends(variable: Variable) -> tuple[float, float]:
    """The ends of an axis. Each level owns the stretch from itself up to the next."""
    low, high = variable.bounds
    return low, low + variable.levels * variable.spacing if variable.levels else high


def _numeric(variable: Variable) -> bool:
    return all(type(choice) in (int, float) for choice in variable.choices or ())


def _each(indices: Floats, code: Callable[..., float]) -> Floats:
    """`code` of each index. It is slow, so it is called once for equal ones."""
    distinct, rows = np.unique(indices, return_inverse=True)
    return np.asarray(np.array([code(int(index)) for index in distinct])[rows])


class Steps:
    """The levels of one variable, by index. Numeric choices are laid out in order of size."""

    def __init__(self, variable: Variable) -> None:
        self._variable = variable
        self._low, self._spacing = variable.bounds[0], variable.spacing
        choices = variable.choices
        self._order = np.argsort(choices) if choices and _numeric(variable) else None

    def index(self, values: Floats) -> Floats:
        steps = np.floor((values - self._low) / self._spacing)
        return np.asarray(np.clip(steps, 0, self._variable.levels - 1))

    def index_of_code(self, codes: Floats) -> Floats:
        if self._order is not None:
            return np.asarray(np.argsort(self._order)[codes.astype(int)], float)
        return np.asarray(np.rint((codes - self._low) / self._spacing))

    def middle(self, index: Floats) -> Floats:
        return self._low + (index + 0.5) * self._spacing

    def codes(self, index: Floats) -> Floats:
        if self._order is not None:
            return np.asarray(self._order[index.astype(int)], float)
        if self._low.is_integer() and self._spacing.is_integer():
            return self._low + index * self._spacing
        return _each(index, self._variable.level)
