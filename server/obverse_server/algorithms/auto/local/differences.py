"""A trust region for hundreds of variables, whose slopes are differences along each axis.

The opening's opposites give each output's curvature along the axes. Later slopes take one point
for each variable, and add to the Lagrangian's curvature by the damped BFGS formula (Nocedal and
Wright, "Numerical Optimization", procedure 18.2).
"""

from dataclasses import replace

import numpy as np

from obverse_server.algorithms.auto.local.known import Known
from obverse_server.algorithms.auto.local.quadratics import Quadratics
from obverse_server.algorithms.auto.local.region import NULL_SHRINK, Fit, Sent, TrustRegion
from obverse_server.algorithms.points import Candidates, Floats

_OPENING, _FIRST_RADIUS = 0.05, 0.25
"""Tuned: the opening's steps, and Delta after it, for each variable."""
_DIFFERENCE, _LEAST_DIFFERENCE = 0.02, 1e-5
"""Tuned: a later difference, as a share of the last move. Limit: a printout has few digits."""
_FLAT = 0.5
"""Tuned: the objective's least curvature along an axis, as a share of the median."""
_CORRECTING, _MOST_STEPS, _SPENT = 3, 8, 0.03
"""Tuned: the steps that correct the models; and new slopes after so many, or at so small a gain."""
_LATE, _OVERTAKEN = 0.05, 0.25
"""Tuned: it does without so few differences, once so many samples came first; for each variable."""
_DAMPING = 0.2
"""Theory: Powell's, in the BFGS formula."""
_UPDATES, _AT_ONCE = 20, 32
"""Limit: the BFGS updates that are kept, and the points that are proposed for one snapshot."""
_RIDGE = 1e-9
"""Limit: for directions that no point has taken, or that several have."""


class DifferenceRegion(TrustRegion):
    saved = (*TrustRegion.saved, "anchor", "terms", "measuring", "overtaken")

    def _clear(self, radius: float) -> None:
        super()._clear(radius)
        self.anchor: Floats = np.empty(0)
        """The point about which the slopes were last measured."""
        self.terms: dict[str, Floats] = {}
        """Those of the models there."""
        self.measuring, self.overtaken = True, 0

    def begin(self, start: Floats, known: Known, simulate_start: bool) -> None:
        self._clear(_FIRST_RADIUS * np.sqrt(len(start)))
        self.opening.plan(start, _OPENING, not self.problem.least_squares, self.rng)
        self.learn(known[known.whole])
        baseline = np.array_equal(start, self.problem.start)  # type: ignore[arg-type]
        self.opening.with_base = simulate_start or not (self.known or baseline)

    def propose(self, count: int, rival: float) -> Candidates | None:
        return super().propose(max(count, _AT_ONCE), rival)

    def learn(self, results: Known) -> None:
        """Of other results, only that of the base is of use."""
        if not self.measuring:
            return
        self._remember(results[(results.x == self.opening.base).all(axis=1)])
        self.overtaken += 0 if self.opening else len(results)
        d = self.problem.dimension
        if self.overtaken > _OVERTAKEN * d and len(self.out) <= _LATE * d:
            self.out = self.out[:0]  # A slow simulation then counts as a failed one does.

    def _waiting(self) -> bool:
        return len(self.out) > 0

    def _centre(self) -> Known | None:
        if self.measuring:
            self._measure()
        return super()._centre() if self.terms else None

    def _measure(self) -> None:
        """Makes the models from the points along the axes, and forgets those."""
        self.measuring, self.overtaken, known = False, 0, self.known[self.known.whole]
        if not known:
            return
        base = known[[int(np.argmin(np.abs(known.x - self.opening.base).sum(axis=1)))]]
        h, d = known.x - base.x, self.problem.dimension
        y, value = Known.modelled(known.y, self._k), Known.modelled(base.y, self._k)[0]
        if self.terms and len(self.terms["value"]) == len(value):
            s = base.x[0] - self.anchor
            model = replace(Quadratics(**self.terms).moved(s), value=value)
            change = _least_squares(h, y - model(h))
            model = self._bfgs(replace(model, slope=model.slope + change), s, change)
        elif self.problem.least_squares:
            slope = _least_squares(h, y - value)
            model = Quadratics.separable(value, slope, 0 * slope)
        else:
            slope, bend = np.split(_least_squares(np.hstack([h, h**2 / 2]), y - value), [d])
            bend[:, 0] = np.maximum(np.abs(bend[:, 0]), _FLAT * np.median(np.abs(bend[:, 0])))
            model = Quadratics.separable(value, slope, bend)
        self.anchor, self.terms, self.known = base.x[0], vars(model), base

    def _bfgs(self, model: Quadratics, s: Floats, change: Floats) -> Quadratics:
        """`change` is by how much the slopes after the move `s` differ from those expected."""
        weights, multipliers = np.eye(1, len(model.value))[0], self.merit.multipliers
        objective = weights.copy()
        weights[1 : 1 + len(multipliers)] = multipliers
        if len(model.directions) >= 2 * _UPDATES:
            model = Quadratics.separable(model.value, model.slope, model.bend)
        bs = model.hessian(weights) @ s
        y, sbs = bs + change @ weights, s @ bs
        if not sbs > 0:
            return model
        theta = 1 if s @ y >= _DAMPING * sbs else (1 - _DAMPING) * sbs / (sbs - s @ y)
        r = theta * y + (1 - theta) * bs
        return model.curved(np.array([r, bs]), np.outer([1 / (s @ r), -1 / sbs], objective))

    def _fit(self, centre: Known) -> Fit:
        """The latest steps correct the curvature along their own lines, as a line search would."""
        model, known = Quadratics(**self.terms), self.known
        steps = known[known.whole & (known.x != self.anchor).any(axis=1)][-_CORRECTING:]
        h, errors = steps.x - self.anchor, np.zeros(len(model.value))
        if steps:
            misses, kernel = Known.modelled(steps.y, self._k) - model(h), (h @ h.T) ** 2
            kernel += np.sqrt(_RIDGE) * np.diag(np.diag(kernel))
            model = model.curved(h, 2 * np.linalg.solve(kernel, misses))
            errors = np.abs(misses[-1]) / np.linalg.norm(h[-1])
        model = model.moved(centre.x[0] - self.anchor)
        if centre.whole[0]:
            model = replace(model, value=Known.modelled(centre.y, self._k)[0])
        return Fit(model, lambda step: errors * np.linalg.norm(step))

    def _step(self, centre: Known, rival: float) -> Sent | None:
        """Once the slopes have little more to give, it has new ones measured at the centre."""
        step, s = super()._step(centre, rival), centre.x[0] - self.anchor
        gained = self.merit(self.known.y[0]) - self.merit(centre.y[0])
        infeasible = (centre.y[0, 1 : 1 + self._k] > 0).any()
        worthwhile = step and (infeasible or step.gain[0] > _SPENT * gained)
        if not s.any() or (worthwhile and len(self.known) <= _MOST_STEPS):
            return step
        size = max(_DIFFERENCE * np.sqrt(np.mean(s**2)), _LEAST_DIFFERENCE)
        self.opening.plan(centre.x[0], size, False, self.rng)
        self.known, self.measuring = centre, True
        self.radius = max(self.radius, float(np.linalg.norm(s))) / NULL_SHRINK
        return None


def _least_squares(features: Floats, values: Floats) -> Floats:
    """With 0 for whatever the points leave open."""
    sizes = np.linalg.norm(features, axis=0) + np.finfo(float).tiny ** 0.5
    scaled = features / sizes
    gram = scaled.T @ scaled + _RIDGE * np.eye(len(sizes))
    return np.asarray(np.linalg.solve(gram, scaled.T @ values) / sizes[:, None])
