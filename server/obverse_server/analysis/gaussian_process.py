"""A smooth model of one output.

Equation numbers are from Rasmussen and Williams, "Gaussian Processes for Machine Learning".
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize

from obverse_server.analysis.arrays import Floats

_LENGTHS, _AMPLITUDES, _NOISES = (-6.0, 8.0), (-9.0, 14.0), (-18.0, 0.0)
"""The ranges of the logarithms, for inputs and outputs that spread by about 1."""
_LOUDEST = 5.0
"""The first source of noise alone may be greater than the others."""
_JITTER = 1e-11
"""The share of the signal's variance that is added to the noise, so that rounding does no harm."""
_STEPS = 40
_EVIDENCE = 6.0
"""The log of the odds by which a model must beat a flat one."""


Shape = Callable[[Floats], tuple[Floats, Floats]]
"""A kernel, from squared distances r^2 to its values and their derivatives by -r^2 / 2."""


def matern(squares: Floats) -> tuple[Floats, Floats]:
    """Of order 5/2 (4.17). It forgives kinks."""
    r = np.sqrt(5 * squares)
    fall = np.exp(-r)
    return (1 + r + r * r / 3) * fall, 5 / 3 * (1 + r) * fall


def bell(squares: Floats) -> tuple[Floats, Floats]:
    """The squared exponential (4.9). It needs fewer results, if the output is smooth."""
    fall = np.exp(-squares / 2)
    return fall, fall


class Prior(NamedTuple):
    shape: Shape = matern
    length: float = 2.0
    """Where the search for length scales starts, in distances between typical points."""
    spread: float = 1.5
    """The deviation of each log length scale about their common value."""


@dataclass(frozen=True)
class Settings:
    """A process's hyperparameters."""

    shape: Shape
    lengths: Floats
    amplitude: float
    """The variance of the signal."""
    noise: Floats
    """The variance of each source of noise."""

    def kernel(self, a: Floats, b: Floats) -> Floats:
        return self.amplitude * self.shape(_squares(a / self.lengths, b / self.lengths))[0]


class Process:
    """The posterior, given outputs `y` at points `x`. `sources` is as for `learn`."""

    def __init__(self, settings: Settings, x: Floats, y: Floats, sources: Floats) -> None:
        self.settings, self._x, self._y = settings, x, y
        variances = sources @ settings.noise + _JITTER * settings.amplitude
        self._lower = np.linalg.cholesky(settings.kernel(x, x) + np.diag(variances))
        self.precision = _invert(np.asarray(self._lower, float))
        """The inverse of the covariance of `y`."""
        self._alpha = self.precision @ y

    def __call__(self, x: Floats) -> Floats:
        """The mean at any points (2.25)."""
        return self.settings.kernel(x, self._x) @ self._alpha

    def doubt(self, x: Floats) -> Floats:
        """The variance of the mean at any points (2.26)."""
        k = self.settings.kernel(x, self._x)
        known = linalg.solve_triangular(self._lower, k.T, lower=True, check_finite=False)
        return np.asarray(np.maximum(self.settings.amplitude - (known**2).sum(axis=0), 0))

    def left_out(self) -> Floats:
        """The mean at each of `x`, had its own output not been given (5.12)."""
        return np.asarray(self._y - self._alpha / np.diag(self.precision))


def learn(
    x: Floats,
    y: Floats,
    sources: Floats,
    prior: Prior,
    scatter: tuple[float, int] = (0.0, 0),
) -> Settings:
    """The most probable settings. Scale `x` and `y` first, to spread by about 1 around 0.

    `sources` (n, s) says how much of each source of noise is in each output. `scatter` is what
    repeats say of the first source: their sum of squares, and its degrees of freedom.
    """
    d, s = x.shape[1], sources.shape[1]

    def unpack(theta: Floats) -> Settings:
        settings = np.exp(theta)
        return Settings(prior.shape, settings[:d], float(settings[d]), settings[d + 1 :])

    def cost(theta: Floats) -> tuple[float, Floats]:
        value, slope = _surprise(unpack(theta), x, y, sources)
        apart = (theta[:d] - theta[:d].mean()) / prior.spread
        slope[:d] += apart / prior.spread
        squares = scatter[0] * np.exp(-theta[d + 1])
        slope[d + 1] += (scatter[1] - squares) / 2
        value += (apart @ apart + scatter[1] * theta[d + 1] + squares) / 2
        return value / len(y), slope / len(y)

    start = np.r_[np.full(d, np.log(prior.length * np.sqrt(d))), 1.0, np.full(s, -3.0)]
    bounds = [_LENGTHS] * d + [_AMPLITUDES] + [(_NOISES[0], _LOUDEST)] + [_NOISES] * (s - 1)
    options = {"maxfun": _STEPS, "ftol": 1e-5}
    found = optimize.minimize(
        cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
    )  # type: ignore[call-overload]
    # So many settings can find a pattern in pure noise. A flat model stands unless they earn more.
    flat = np.r_[np.full(d, _LENGTHS[1]), 0.0, np.log(np.var(y) + _JITTER), found.x[d + 2 :]]
    return unpack(flat if (cost(flat)[0] - found.fun) * len(y) < _EVIDENCE else found.x)


def _surprise(settings: Settings, x: Floats, y: Floats, sources: Floats) -> tuple[float, Floats]:
    """The negative log likelihood (5.8), and its slope in the logarithm of each setting (5.9)."""
    z = x / settings.lengths
    shape, decay = settings.shape(_squares(z, z))
    shape[np.diag_indices_from(shape)] += _JITTER
    lower = np.linalg.cholesky(settings.amplitude * shape + np.diag(sources @ settings.noise))
    inverse, log_determinant = _invert(np.asarray(lower, float)), 2 * np.log(np.diag(lower)).sum()
    alpha = inverse @ y
    w = inverse - np.outer(alpha, alpha)
    pull = settings.amplitude * w * decay
    by_length = pull.sum(axis=1) @ z**2 - np.einsum("ij,ij->j", z, pull @ z)
    by_amplitude = settings.amplitude * np.vdot(w, shape) / 2
    by_noise = np.diag(w) @ sources * settings.noise / 2
    return float(y @ alpha + log_determinant) / 2, np.r_[by_length, by_amplitude, by_noise]


def _squares(a: Floats, b: Floats) -> Floats:
    squares: Floats = (a * a).sum(axis=1)[:, None] + (b * b).sum(axis=1) - 2 * a @ b.T
    return squares.clip(0)


def _invert(lower: Floats) -> Floats:
    """The inverse of a covariance, from its Cholesky factor."""
    half = linalg.lapack.dpotri(lower, lower=True)[0]
    return np.asarray(half + np.tril(half, -1).T)
