"""Weighing the objective against the constraints, and keeping inside them.

    phi = f + sum(mu * max(g, 0))

The penalties mu follow the multipliers lambda, as in Nocedal and Wright, "Numerical Optimization",
section 18.3. Under this merit a search may close in from outside the constraints, which is quick.
"""

import numpy as np

from obverse_server.algorithms.auto.local.step import Subproblem
from obverse_server.algorithms.interface import Problem
from obverse_server.algorithms.points import Floats
from obverse_server.algorithms.state import Stateful

_ABOVE = 2.0
"""Theory: mu must exceed lambda, and is this many times it."""
_FIRST, _LEAST, _STALE = 10.0, 0.01, 100.0
"""Tuned: mu at first and at least, in objective per constraint, and when it drops at once."""
_SPARED = 0.3
"""Tuned: the share of a step's gain that its margins may cost."""
_RESTORING = 2.0
"""Tuned: the margins of a point that is meant to be feasible, in standard errors."""
_BAND = 0.25
"""Theory: the greatest margin to each side of an equality, as a share of its width."""
_DOUBLINGS = 30
"""Limit: of mu, to keep the centre where it is."""
_HAIR, _ROUNDING, _TINY = 1e-9, 1e-12, 1e-150
"""Limit: the least margins, in the change of a constraint across the region or the cube."""


class Merit(Stateful):
    saved = ("mu", "multipliers")

    def __init__(self, problem: Problem) -> None:
        self._problem, self._k = problem, problem.constraints
        self.mu = self.multipliers = np.zeros(0)

    def __call__(self, y: Floats) -> Floats:
        """Of one row of outputs, or of several."""
        return np.asarray(y[..., 0] + self._misses(y) @ self.mu)

    def best(self, y: Floats) -> int:
        """The row of least merit. Until there are multipliers, the rows themselves set mu."""
        spreads = np.ptp(y[:, : 1 + self._k], axis=0) + _TINY
        mu = self.mu if len(self.mu) else _FIRST * spreads[0] / spreads[1:]
        return int(np.argmin(y[:, 0] + self._misses(y) @ mu))

    def follow(self, multipliers: Floats, sub: Subproblem, centre: Floats, known: Floats) -> None:
        """`known` are the outputs of the results that could be the centre."""
        sizes, mu = sub.sizes + _TINY, _ABOVE * multipliers
        if len(self.mu) and self.mu.max() < _STALE * mu.max():
            mu = np.maximum(mu, (self.mu + mu) / 2)
        self.mu, self.multipliers = np.maximum(mu, _LEAST * sizes[0] / sizes[1:]), multipliers
        # Lower penalties must not move the centre further out, or two points could take turns.
        for _ in range(_DOUBLINGS):
            rivals = known[self(known) < self(centre)]
            if not (self._misses(rivals) @ self.mu > self._misses(centre) @ self.mu).any():
                break
            self.mu = _ABOVE * self.mu

    def margins(self, sub: Subproblem, errors: Floats, centre: Floats, gain: float) -> Floats:
        """By how much a step should keep inside each constraint, given the models' `errors`."""
        margins = self._within_equalities(errors + _HAIR * sub.sizes[1:], centre)
        margins *= min(1, _SPARED * max(gain, 0) / (float(self.multipliers @ margins) + _TINY))
        return np.asarray(margins + _ROUNDING * sub.sizes[1:] / sub.extent.max())

    def safe_margins(self, sub: Subproblem, errors: Floats, centre: Floats) -> Floats:
        """The same for a point that is meant to be feasible, whatever that costs."""
        doubt = errors + self._misses(centre) + _HAIR * sub.sizes[1:] / sub.extent.max()
        return self._within_equalities(_RESTORING * doubt, centre)

    def _misses(self, y: Floats) -> Floats:
        return np.maximum(y[..., 1 : 1 + self._k], 0)

    def _within_equalities(self, margins: Floats, y: Floats) -> Floats:
        for low, high in self._problem.equalities:
            width = -(y[1 + low] + y[1 + high])
            margins[[low, high]] = np.minimum(margins[[low, high]], _BAND * width)
        return margins
