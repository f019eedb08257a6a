"""A trust region for hundreds of variables, whose slopes are differences along each axis.

The opening's opposites give each output's curvature along the axes. Later slopes take one point
for each variable, and add to the Lagrangian's curvature by the damped BFGS formula (Nocedal and
Wright, "Numerical Optimization", procedure 18.2).
"""

from dataclasses import replace

import numpy as np

from obverse_server.algorithms.auto.local.known import Known
from obverse_server.algorithms.auto.local.quadratics import Quadratics
from obverse_server.algorithms.auto.local.region import Fit, Sent, TrustRegion
from obverse_server.algorithms.points import Candidates, Floats

_OPENING = 0.05
_FIRST_RADIUS = 0.25
_DIFFERENCE, _LEAST_DIFFERENCE = 0.02, 1e-5
_DAMPING = 0.2
_FLAT = 0.5
_SCALING = 0.0
_PAIRS = 20
_STEPS, _MOST_STEPS = 3, 8
_SPENT = 0.03
_AT_ONCE = 32
_RIDGE = 1e-9


class DifferenceRegion(TrustRegion):
    saved = (*TrustRegion.saved, "anchor", "terms", "measuring")

    def _clear(self, radius: float) -> None:
        super()._clear(radius)
        self.anchor: Floats = np.empty(0)
        """The point about which the models were last measured."""
        self.terms: dict[str, Floats] = {}
        """Those of the models."""
        self.measuring = True

    def begin(self, start: Floats, known: Known, simulate_start: bool) -> None:
        self._clear(_FIRST_RADIUS * np.sqrt(self.problem.dimension))
        self.opening.plan(start, _OPENING, not self.problem.least_squares, self.rng)
        self.opening.with_base = simulate_start
        self.learn(known[(known.x == start).all(axis=1)])

    def propose(self, count: int, rival: float) -> Candidates | None:
        return super().propose(max(count, _AT_ONCE), rival)

    def learn(self, results: Known) -> None:
        """Only points near the base say anything of its slopes."""
        moved = np.count_nonzero(results.x != self.opening.base, axis=1)
        super().learn(results[(moved <= 1) | np.isin(results.trial, self._own)])

    def record(self, results: Known, tags: np.ndarray) -> None:
        self._own = results.trial[np.isin(tags, self.out.tag)]
        super().record(results, tags)
        self.doubted = not self.measuring

    _own = np.empty(0, np.int64)

    def _waiting(self) -> bool:
        return len(self.out) > 0

    def _keep(self, known: Known) -> Known:
        return known

    def centre(self) -> Known | None:
        if self.measuring and not len(self.opening) and not len(self.out):
            self._measure()
        return super().centre()

    def _measure(self) -> None:
        """Makes the models from the points along the axes, and forgets those."""
        self.measuring = False
        known = self.known[~np.isnan(self.known.y).any(axis=1)]
        if not len(known):
            return
        base = known[[np.argmin(np.abs(known.x - self.opening.base).sum(axis=1))]]
        h, d, m = known.x - base.x, self.problem.dimension, base.y.shape[1]
        y = self._modelled(known.y)
        value = self._modelled(base.y)[0]
        if not self.terms or len(self.terms["value"]) != m:
            pairs = len(h) > 1.5 * d
            terms = _least_change(np.hstack([h, h**2 / 2]) if pairs else h, y - value)
            bend = terms[d:] if pairs else 0 * terms
            bend[:, 0] = np.maximum(np.abs(bend[:, 0]), _FLAT * np.median(np.abs(bend[:, 0])))
            model = Quadratics.separable(value, terms[:d], bend)
        else:
            s = base.x[0] - self.anchor
            model = replace(Quadratics(**self.terms).moved(s), value=value)
            change = _least_change(h, y - model(h))
            model = self._bfgs(replace(model, slope=model.slope + change), s, change)
        self.anchor, self.terms, self.known = base.x[0], vars(model), base

    def _modelled(self, y: Floats) -> Floats:
        n = 1 + self.problem.constraints
        return np.c_[y[:, 0] - (y[:, n:] ** 2).sum(axis=1), y[:, 1:]]

    def _bfgs(self, model: Quadratics, s: Floats, change: Floats) -> Quadratics:
        weights = np.zeros(len(model.value))
        weights[0], weights[1 : 1 + len(self.multipliers)] = 1, self.multipliers
        hs = model.hessian(weights) @ s
        y, shs = hs + change @ weights, s @ hs
        if not shs > 0:
            return model
        tau = float(np.clip(s @ y / shs, _DAMPING, 1 / _DAMPING)) ** _SCALING
        model, hs, shs = (
            replace(model, bend=tau * model.bend, weights=tau * model.weights),
            tau * hs,
            tau * shs,
        )
        if s @ y < _DAMPING * shs:
            theta = (1 - _DAMPING) * shs / (shs - s @ y)
            y = theta * y + (1 - theta) * hs
        update = np.outer([1 / (s @ y), -1 / shs], np.eye(len(weights))[0])
        if len(model.directions) >= 2 * _PAIRS:
            model = Quadratics.separable(model.value, model.slope, model.bend)
        return model.curved(np.array([y, hs]), update)

    def _fit(self, centre: Known) -> Fit:
        """The latest steps correct the curvature along their own directions, as a line search would."""
        model = Quadratics(**self.terms)
        steps = self.known[
            ~np.isnan(self.known.y).any(axis=1) & (self.known.x != self.anchor).any(axis=1)
        ]
        errors = np.zeros(len(model.value))
        h = steps.x[-_STEPS:] - self.anchor
        if len(h):
            misses = self._modelled(steps.y[-_STEPS:]) - model(h)
            kernel = (h @ h.T) ** 2
            kernel += 1e-6 * np.diag(np.diag(kernel))
            model = model.curved(h, 2 * np.linalg.solve(kernel, misses))
            errors = np.abs(misses[-1]) / np.linalg.norm(h[-1])
        moved = replace(model.moved(centre.x[0] - self.anchor), value=self._modelled(centre.y)[0])
        return Fit(moved, lambda step: errors * np.linalg.norm(step))

    def _step(self, centre: Known, rival: float) -> Sent | None:
        step = super()._step(centre, rival) if self.terms else None
        s, k = centre.x[0] - (self.anchor if self.terms else 0), self.problem.constraints
        gained = self._merit(self.known.y[0]) - self._merit(centre.y[0])
        feasible = (centre.y[0, 1 : 1 + k] <= 0).all()
        worthwhile = step and (not feasible or step.gain[0] > _SPENT * gained)
        if not s.any() or (worthwhile and len(self.known) <= _MOST_STEPS):
            return step
        size = max(_DIFFERENCE * np.sqrt(np.mean(s**2)), _LEAST_DIFFERENCE)
        self.opening.plan(centre.x[0], size, False, self.rng)
        self.known, self.measuring = centre, True
        self.radius = max(self.radius, float(np.linalg.norm(s))) / 0.2
        return None

    def _inform(self, centre: Known, step: Sent | None, count: int) -> Candidates | None:
        return None


def _least_change(features: Floats, values: Floats) -> Floats:
    """Least squares, with 0 for whatever the points leave open."""
    sizes = np.linalg.norm(features, axis=0) + 1e-300
    scaled = features / sizes
    gram = scaled.T @ scaled + _RIDGE * np.eye(len(sizes))
    return np.asarray(np.linalg.solve(gram, scaled.T @ values) / sizes[:, None])
