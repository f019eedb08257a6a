"""Quadratic models from scattered results, by Bayesian regression on Taylor's expansion."""

import numpy as np

from obverse_server.algorithms.auto.local.quadratics import Quadratics
from obverse_server.algorithms.points import Floats

_SLOPE = 1e6
_BOWL = 1.0
_AXES = 3.0
_REMAINDERS = np.logspace(-10, 0, 6)
_USUAL = 1e-3
_PRIOR = 0.02
_POWER = 3
_FLOOR = 0.3


class Taylor:
    def __init__(self, steps: Floats, metric: Floats) -> None:
        n, d = steps.shape
        self._metric, self._scales = metric, (metric**2).sum(axis=1)
        s = steps @ metric
        r = np.linalg.norm(s, axis=1)
        self._steps, self._nu = steps, np.maximum(r, _FLOOR) ** (_POWER - 1) * r + 1e-9
        kernel = np.zeros((n + d, n + d))
        kernel[:n, :n] = self._kernel(steps) / self._nu[:, None]
        kernel[n:, n:] = np.eye(d)
        q, triangle = np.linalg.qr(
            np.vstack([s / self._nu[:, None], np.eye(d) / np.sqrt(_SLOPE)]), "complete"
        )
        self._plane = np.linalg.solve(triangle[:d], q[:, :d].T)
        spectrum, vectors = np.linalg.eigh(q[:, d:].T @ kernel @ q[:, d:])
        self._spectrum, self._basis, self._gram = (
            np.maximum(spectrum, 0),
            q[:, d:] @ vectors,
            kernel,
        )

    def _kernel(self, steps: Floats) -> Floats:
        s, own = steps @ self._metric, self._steps @ self._metric
        kernel = (s @ own.T) ** 2 + _BOWL * np.outer((s**2).sum(axis=1), (own**2).sum(axis=1))
        kernel += _AXES * (steps**2 * self._scales**2) @ (self._steps**2).T
        return kernel / self._nu

    def fit(self, value: Floats, outputs: Floats) -> tuple[Quadratics, Floats]:
        n, d = self._steps.shape
        y = (outputs - value) / self._nu[:, None]
        unit = np.abs(y).max(axis=0, initial=0) + 1e-300
        z = self._basis[:n].T @ (y / unit)
        variances = self._spectrum + _REMAINDERS[:, None]
        freedom = max(n - d, 1)
        amplitudes = (1 / variances) @ z**2 / freedom + 1e-300
        costs = np.log(variances).sum(axis=1) + _PRIOR * np.log(_REMAINDERS / _USUAL) ** 2
        chosen = np.argmin(freedom * np.log(amplitudes) + costs[:, None], axis=0)
        self.remainder = _REMAINDERS[chosen]
        alpha = self._basis @ (z / variances[chosen].T) * unit
        slope = self._metric @ (self._plane[:, :n] @ y - self._plane @ self._gram @ alpha)
        alpha = 2 * alpha[:n] / self._nu[:, None]
        s = self._steps @ self._metric
        bowl = np.tile(_BOWL * (s**2).sum(axis=1) @ alpha, (d, 1))
        bend = _AXES * (self._steps**2 * self._scales**2).T @ alpha
        directions = np.vstack([s @ self._metric.T, self._metric.T])
        model = Quadratics(value, slope, bend, directions, np.vstack([alpha, bowl]))
        return model, unit * np.sqrt(amplitudes[chosen, np.arange(len(value))])

    def variance(self, steps: Floats, remainder) -> Floats:
        """(rows,) or for one step and several remainders (m,)."""
        n = len(self._steps)
        s = steps @ self._metric
        u = s @ self._plane
        k = np.zeros(u.shape)
        k[:, :n] = self._kernel(steps)
        r2 = (s**2).sum(axis=1)
        own = (1 + _BOWL) * r2**2 + _AXES * steps**4 @ self._scales**2
        ku = u @ self._gram
        explained = (((k - ku) @ self._basis) ** 2 / (self._spectrum + np.c_[remainder])).sum(
            axis=1
        )
        rest = remainder * ((u**2).sum(axis=1) + r2 * np.maximum(r2, _FLOOR**2) ** (_POWER - 1))
        return np.maximum(own + ((ku - 2 * k) * u).sum(axis=1) + rest - explained, 0)

    def least_known(self, remainder: float) -> Floats:
        """The step of length 1 along which the slope is least certain."""
        cross = self._plane @ self._gram
        covariance = (cross + remainder * self._plane) @ self._plane.T
        cross = cross @ self._basis
        covariance -= (cross / (self._spectrum + remainder)) @ cross.T
        return np.linalg.solve(self._metric.T, np.linalg.eigh(covariance)[1][:, -1])
