"""From a trial's outputs to what algorithms minimize."""

from collections.abc import Mapping, Sequence

import numpy as np

from obverse.spec import Constraint, StudySpec
from obverse_server.algorithms.points import Floats

_HUGE = 1e300  # Leaves room to add up thousands of violations without reaching infinity.


class Sides:
    """Each `min` and `max` of some constraints, as a margin that is met at or below 0."""

    def __init__(self, constraints: Mapping[str, Constraint], names: Sequence[str]) -> None:
        """`names` are the columns of the values that will be judged."""
        sides = [
            (name, constraint, bound, side)
            for name, constraint in constraints.items()
            for bound, side in ((constraint.min, -1.0), (constraint.max, 1.0))
            if bound is not None
        ]
        column = {name: j for j, name in enumerate(names)}
        self.names = [name for name, *_ in sides]
        self._columns = np.array([column[name] for name in self.names], int)
        self._limits = np.array([bound for _, _, bound, _ in sides])
        # A miss counts relative to its bound, so that pascals do not drown out millimetres.
        self.scales = np.array(
            [side * (abs(b if c.equals is None else c.equals) or 1.0) for _, c, b, side in sides]
        )
        self.equalities = tuple(
            (j, j + 1)
            for j, (_, c, _, side) in enumerate(sides)
            if c.equals is not None and side < 0
        )
        """The pairs of margins that are the two sides of one `equals`."""

    def margins(self, values: Floats) -> Floats:
        with np.errstate(over="ignore"):
            margins = (values[:, self._columns] - self._limits) / self.scales
        return np.asarray(np.clip(margins, -_HUGE, _HUGE))


class Scoring:
    """Turns outputs into objectives to minimize, and constraints that are met at or below 0."""

    def __init__(self, spec: StudySpec) -> None:
        self._names = spec.output_names
        self.signs = np.array([1.0 if g == "minimize" else -1.0 for g in spec.objectives.values()])
        self.sides = Sides(spec.constraints, self._names)
        self.bounds = len(self.sides.names)

    def __call__(self, results: Sequence[dict[str, float] | None]) -> tuple[Floats, Floats]:
        """`f` and `g` as in `Population`, from each trial's outputs, or None if it failed."""
        blank = dict.fromkeys(self._names, 0.0)
        table = [[(outputs or blank)[name] for name in self._names] for outputs in results]
        values = np.array(table).reshape(len(results), len(self._names))
        f, g = values[:, : len(self.signs)] * self.signs, self.sides.margins(values)
        failed = [row for row, outputs in enumerate(results) if outputs is None]
        if failed:
            f[failed] = g[failed] = np.inf
        return f, g
