"""Quadratic models from scattered results, by Bayesian regression on Taylor's expansion.

    y(s) = y(0) + s g + s H s / 2 + remainder,    with s = h M

The slope g is free. H has a normal prior, so with few results the fit takes the least curvature
that explains them, as in Powell, "Least Frobenius norm updating of quadratic models that satisfy
interpolation conditions". The remainder grows as |s|^3, so far results count for little. Its size
is chosen for each output by restricted likelihood (Patterson and Thompson, "Recovery of inter-block
information when block sizes are unequal"). So a true quadratic is found exactly, and a rough
function is smoothed.
"""

import numpy as np

from obverse_server.algorithms.auto.local.quadratics import Quadratics
from obverse_server.algorithms.points import Floats

_BOWL, _AXES = 1.0, 3.0
"""Tuned: the prior variance of a round bowl, and of curvature along the variables' own axes."""
_USUAL, _PRIOR = 1e-3, 0.02
"""Tuned: the remainder's usual variance beside H's, and the weight of that belief."""
_NEAR = 0.3
"""Tuned: within so many radii the remainder falls only as |s|, since it may be noise."""
_REMAINDERS = np.logspace(-10, 0, 6)
"""Limit: the variances that are tried."""
_SLOPE, _SAME, _TINY = 1e6, 1e-9, 1e-300
"""Limit: the prior variance of g, and floors for a point at the centre and a constant output."""


class Taylor:
    def __init__(self, steps: Floats, metric: Floats, y: Floats) -> None:
        """`y` has the outputs at the centre, and then those after each of `steps`."""
        n, d = steps.shape
        self._steps, self._metric, self._scales = steps, metric, (metric**2).sum(axis=1)
        self._s = s = steps @ metric
        self._nu = nu = _remainder(np.linalg.norm(s, axis=1)) + _SAME
        # The last d rows are g's prior. Q splits all into what a plane explains, and the rest.
        self._gram = gram = np.eye(n + d)
        gram[:n, :n] = self._kernel(steps) / nu[:, None]
        q, r = np.linalg.qr(np.vstack([s / nu[:, None], np.eye(d) / np.sqrt(_SLOPE)]), "complete")
        self._plane = np.linalg.solve(r[:d], q[:, :d].T)
        spectrum, vectors = np.linalg.eigh(q[:, d:].T @ gram @ q[:, d:])
        self._spectrum, self._basis = np.maximum(spectrum, 0), q[:, d:] @ vectors

        rises = (y[1:] - y[0]) / nu[:, None]
        unit = np.abs(rises).max(axis=0, initial=0) + _TINY
        z = self._basis[:n].T @ (rises / unit)
        variances, freedom = self._spectrum + _REMAINDERS[:, None], max(n - d, 1)
        amplitudes = (1 / variances) @ z**2 / freedom + _TINY
        costs = np.log(variances).sum(axis=1) + _PRIOR * np.log(_REMAINDERS / _USUAL) ** 2
        chosen = np.argmin(freedom * np.log(amplitudes) + costs[:, None], axis=0)
        self._remainders = _REMAINDERS[chosen]
        self._amplitudes = unit * np.sqrt(amplitudes[chosen, np.arange(len(chosen))])

        alpha = self._basis @ (z / variances[chosen].T) * unit
        slope = metric @ (self._plane[:, :n] @ rises - self._plane @ gram @ alpha)
        alpha = 2 * alpha[:n] / nu[:, None]
        bend = _AXES * (steps**2 * self._scales**2).T @ alpha
        bowl = np.tile(_BOWL * (s**2).sum(axis=1) @ alpha, (d, 1))
        directions = np.vstack([s @ metric.T, metric.T])
        self.model = Quadratics(y[0], slope, bend, directions, np.vstack([alpha, bowl]))

    def errors(self, h: Floats) -> Floats:
        """The posterior standard deviation of each output, after the step `h`."""
        s = h @ self._metric
        u, square = s @ self._plane, s @ s
        k = np.r_[self._kernel(h[None])[0], np.zeros(len(h))]
        own = (1 + _BOWL) * square**2 + _AXES * h**4 @ self._scales**2
        ku = u @ self._gram
        shares = ((k - ku) @ self._basis) ** 2 / (self._spectrum + self._remainders[:, None])
        rest = self._remainders * (u @ u + _remainder(np.sqrt(square)) ** 2)
        variance = own + (ku - 2 * k) @ u + rest - shares.sum(axis=1)
        return np.asarray(self._amplitudes * np.sqrt(np.maximum(variance, 0)))

    def _kernel(self, steps: Floats) -> Floats:
        """The prior covariance of s H s / 2, between `steps` and the results."""
        s, own = steps @ self._metric, self._s
        kernel = (s @ own.T) ** 2 + _BOWL * np.outer((s**2).sum(axis=1), (own**2).sum(axis=1))
        kernel += _AXES * (steps**2 * self._scales**2) @ (self._steps**2).T
        return np.asarray(kernel / self._nu)


def _remainder(distance: Floats) -> Floats:
    return np.asarray(np.maximum(distance, _NEAR) ** 2 * distance)
