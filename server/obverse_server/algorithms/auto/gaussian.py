"""A normal distribution that learns from rankings, as in CMA-ES, and from a model's curvature.

The covariance is kept as a spread for each variable and a correlation matrix, so that spreads can
differ by any factor, and so that a study with many variables can do without the matrix.
Symbols and equation numbers are those of Hansen, "The CMA Evolution Strategy: A Tutorial", where
`step_path` is p_sigma and `shape_path` is p_c.
"""

from functools import cached_property

import numpy as np

from obverse_server.algorithms.auto.settings import MANY_VARIABLES
from obverse_server.algorithms.points import Floats
from obverse_server.algorithms.state import Snapshot, Stateful

_WIDEST = 0.3
"""Theory: the spread of points drawn evenly between the bounds."""
_CALM, _MOST_GROWTH = 0.8, 0.5
"""Tuned: a factor on the tutorial's change of log sigma, and the most that it grows at once."""
_HASTE, _MOST_C_1, _MOST_C_MU = 1.2, 0.3, 0.6
"""Tuned: a factor on the tutorial's learning rates, and their caps."""
_APPROACH, _PATH_SHARE = 0.7, 0.3
"""Tuned: the shares of a good step that the mean, and the path p_c, take."""
_LONG_WAY, _LONGEST_WAY, _GENTLY = 0.8, 3, 0.25
"""Tuned: from what distance such a step widens the samples, its cap, and the power."""
_BESIDE_BEND, _BESIDE_SLOPE, _ROOM = 0.003, 0.01, 0.8
"""Tuned: curvature below these shares is mostly error; a direction this wide spans the cube."""
_NARROWEST, _AT_THE_MEAN, _FLATTEST = 1e-15, 1e-9, 1e-14
"""Limit: the least spread, distance and eigenvalue."""


class Gaussian(Stateful):
    saved = ("mean", "spread", "correlation", "step_path", "shape_path")

    def __init__(self, mean: Floats, spread: float) -> None:
        self.mean = mean
        self.spread: Floats = np.full(len(mean), spread)
        self.correlation: Floats = np.eye(len(mean) if len(mean) <= MANY_VARIABLES else 0)
        self.step_path: Floats = np.zeros(len(mean))
        self.shape_path: Floats = np.zeros(len(mean))

    def restore(self, snapshot: Snapshot) -> None:
        super().restore(snapshot)
        vars(self).pop("_roots", None)

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        normal = rng.standard_normal((count, len(self.mean)))
        return self.mean + self.spread * (normal @ self._roots[0] if self._correlated else normal)

    def distances(self, x: Floats) -> Floats:
        """From the mean to each row, in a unit that makes the distance of a sample about 1."""
        return np.asarray(np.sqrt((self._whiten((x - self.mean) / self.spread) ** 2).mean(axis=-1)))

    def axes(self) -> Floats:
        """By row, independent steps of one standard deviation."""
        return self._roots[0] * self.spread

    def metric(self) -> Floats:
        """The inverse of `axes`: it turns steps into coordinates where samples are standard."""
        return self._roots[1] / self.spread[:, None]

    def learn(self, ranked: Floats, pace: float) -> None:
        """Follows two or more points, best first. A `pace` below 1 slows the change of size."""
        n = len(self.mean)
        w = np.log((len(ranked) + 1) / 2) - np.log(np.arange(1, len(ranked) + 1))  # (49)
        good, bad = np.maximum(w, 0), np.maximum(-w, 0)
        good, bad = good / good.sum(), bad / bad.sum()
        mu_eff = 1 / (good @ good)

        # Late points, and the model's, can lie far outside the distribution. They are clipped as
        # in Hansen, "Injecting External Solutions Into CMA-ES".
        distances = self.distances(ranked) + _AT_THE_MEAN
        capped = np.minimum(distances, 1 + 2 * np.sqrt(n) / (n + 2))
        y = (ranked - self.mean) / self.spread * (capped / distances)[:, None]
        y_w = good @ y  # (41)

        self.mean = self.mean + self.spread * y_w  # (42)
        growth = self._follow(np.sqrt(mu_eff) * y_w, mu_eff)
        self.widen(self._reshape(y, good - bad / capped**2, mu_eff) * growth**pace)  # (46)

    def approach(self, x: Floats) -> None:
        """Moves most of the way to a point that proved good, and widens if that is a long way."""
        distance, step = float(self.distances(x)), x - self.mean
        self.shape_path = self.shape_path + _PATH_SHARE * step / self.spread / max(1, distance)
        self.mean = self.mean + _APPROACH * step
        self.widen(np.clip(distance / _LONG_WAY, 1, _LONGEST_WAY) ** _GENTLY)

    def conform(self, slope: Floats, curvature: Floats, rate: float) -> None:
        """Narrows where a function bends most, and widens where least. At `rate` 1, all the way."""
        axes = self.axes()
        bends, directions = np.linalg.eigh(axes @ curvature @ axes.T)
        slight = _BESIDE_BEND * np.abs(bends).max() + _BESIDE_SLOPE * np.linalg.norm(axes @ slope)
        logs = np.log(np.maximum(np.abs(bends), slight + np.finfo(float).tiny))
        # A direction that spans the cube cannot widen, so the others must not narrow for it.
        room = np.abs(directions.T @ axes).max(axis=1) < _ROOM * _WIDEST
        level = logs[room].mean() if room.any() else logs.mean()
        self.widen(self._deform(directions, np.exp(rate * (level - logs) / 2)))

    def widen(self, factors: Floats | float) -> None:
        self.spread = np.maximum(self.spread * factors, _NARROWEST)
        if self._correlated and self.spread.max() > _WIDEST:
            # Cutting one spread alone would turn the distribution off a ridge that it lies along.
            root = self.axes().T
            for row in np.flatnonzero(self.spread > _WIDEST):
                width = np.linalg.norm(root[row])
                along = root[row] / width
                root = root - max(0, 1 - _WIDEST / width) * np.outer(root @ along, along)
            self.spread = self.spread * self._set_root(root / self.spread[:, None])
        self.spread = np.minimum(self.spread, _WIDEST)

    def confine(self, low: Floats, high: Floats) -> None:
        """Brings the mean within limits. Correlated variables follow, to keep it on a ridge."""
        if self._correlated:
            for row in np.flatnonzero((self.mean < low) | (self.mean > high)):
                excess = self.mean[row] - np.clip(self.mean[row], low[row], high[row])
                followers = self.correlation[row] * self.spread / self.spread[row]
                self.mean = self.mean - excess * followers
        self.mean = np.clip(self.mean, low, high)

    def _follow(self, move: Floats, mu_eff: float) -> float:
        """Extends both paths. Returns a factor above 1 if moves line up, below if they cancel."""
        n = len(move)
        c_sigma = (mu_eff + 2) / (n + mu_eff + 5)  # (55)
        d_sigma = 1 + c_sigma + 2 * max(0, np.sqrt((mu_eff - 1) / (n + 1)) - 1)  # (55)
        c_c = (4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n)  # (56)
        chi_n = np.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n))
        self.step_path = _extend(self.step_path, self._whiten(move), c_sigma)  # (43)
        self.shape_path = _extend(self.shape_path, move, c_c)  # (45)
        excess = np.linalg.norm(self.step_path) / chi_n - 1
        return float(np.exp(min(_MOST_GROWTH, _CALM * c_sigma / d_sigma * excess)))  # (44)

    def _reshape(self, y: Floats, w: Floats, mu_eff: float) -> Floats:
        """Widens along good steps and narrows along bad ones. Returns each spread's factor."""
        n = len(self.mean)
        # Without correlations: Ros and Hansen, "A Simple Modification in CMA-ES Achieving Linear
        # Time and Space Complexity".
        alpha_cov = 2 * (_HASTE if self._correlated else (n + 2) / 3)
        c_1 = min(_MOST_C_1, alpha_cov / ((n + 1.3) ** 2 + mu_eff))  # (57)
        c_mu = alpha_cov * (1 / 4 + mu_eff + 1 / mu_eff - 2) / ((n + 2) ** 2 + mu_eff)  # (58)
        z, w = (
            self._whiten(np.vstack([y, self.shape_path])),
            np.append(min(_MOST_C_MU, c_mu) * w, c_1),
        )
        if not self._correlated:
            return _factors(w @ z**2 - c_1)
        changes, directions = np.linalg.eigh((z.T * w) @ z)  # (47)
        return self._deform(directions, _factors(changes - c_1))

    def _deform(self, directions: Floats, factors: Floats) -> Floats:
        """Stretches along whitened directions. Returns the factors that the spreads must take."""
        return self._set_root(self._roots[0] @ directions * factors)

    def _set_root(self, root: Floats) -> Floats:
        """Takes the correlations of `root @ root.T`. Returns its standard deviations."""
        stretch: Floats = np.linalg.norm(root, axis=1)
        root = root / stretch[:, None]
        self.correlation = root @ root.T
        self.shape_path = self.shape_path / stretch
        del self._roots
        return stretch

    def _whiten(self, steps: Floats) -> Floats:
        return steps @ self._roots[1] if self._correlated else steps

    @property
    def _correlated(self) -> bool:
        return len(self.correlation) > 0

    @cached_property
    def _roots(self) -> tuple[Floats, Floats]:
        """The square root of the correlation matrix, and its inverse."""
        values, vectors = np.linalg.eigh(self.correlation)
        roots = np.sqrt(np.maximum(values, _FLATTEST))
        return (vectors * roots) @ vectors.T, (vectors / roots) @ vectors.T


def _extend(path: Floats, move: Floats, rate: float) -> Floats:
    return np.asarray((1 - rate) * path + np.sqrt(rate * (2 - rate)) * move)


def _factors(changes: Floats) -> Floats:
    """From relative changes of variance. The exponential keeps any variance above 0."""
    return np.exp(np.clip(changes, -1, 1) / 2)
