"""Which variables matter: total-effect Sobol indices, on a model of the results.

An optimizer's trials crowd round its best design, where any model looks good. So the model is
judged as if the trials covered the region evenly, and it must also be sure of the parts they miss.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist
from scipy.stats import qmc

from obverse_server.analysis.arrays import Bools, Floats, Ints
from obverse_server.analysis.polynomial import MOST_FEATURES, Polynomial
from obverse_server.analysis.surrogate import Model, Surrogate, held_out, surrogates

GOOD_ENOUGH = 0.75
"""The least R squared at which importance is given."""
_POOR, _EXCELLENT = 0.3, 0.99
MOST_VARIABLES = 100
_FEWEST_RESULTS, _SPARE = 8, 3
_MODELLED = 260
_APART = 0.04
"""Nearer than this share of the region's width, a second result adds little but a false pass."""
_AROUND = 1.0
"""Results up to this many widths outside the region still teach its model."""
_SAMPLES, _SAMPLE_VALUES, _DRAWS = 2048, 25_000, 32
_FEWEST_PAIRS = 50
_FEW_PER_FEATURE = 12


@dataclass(frozen=True)
class Designs:
    """Which points of the unit cube are designs."""

    choices: Ints
    """(d,). How many unordered choices each variable has, or 0."""
    snap: Callable[[Floats], Floats]
    """Gives points that stand for the same design the same coordinates."""
    valid: Callable[[Floats], Bools]
    """Whether snapped points keep the rules."""


class Importance(NamedTuple):
    quality: float
    """The cross-validated R squared."""
    indices: Floats | None
    """(d,). None if the model is not good enough. NaN for a variable that cannot move alone."""


class Region:
    """A box, with the results at `x` (n, d) that teach a model of it. Some may have `failed`."""

    def __init__(self, designs: Designs, low: Floats, high: Floats, x: Floats, failed: Bools):
        self._designs, self._low, self._high = designs, low, high
        self.free = np.flatnonzero(high > low)
        self._x, self._failed = x, failed
        self._rng = np.random.default_rng(0)

    def importance(self, y: Floats) -> Importance | None:
        """For an output (n,), which is NaN where unknown. None if too few results are here."""
        rows = self._teaching[np.isfinite(y[self._teaching])]
        few = max(_FEWEST_RESULTS, len(self.free) + _SPARE)
        if len(rows) < few or not len(self._samples) or not np.ptp(y[rows]):
            return None
        x, y = self._features(self._x[rows]), y[rows] / np.abs(y[rows]).max()
        samples = self._features(self._designs.snap(self._samples))
        # Each result stands for the part of the region that is nearest to it. Those outside it
        # could make the output seem to vary by more than it does inside.
        weights = np.bincount(cdist(samples, x).argmin(axis=1), minlength=len(x)) / len(samples)
        tried: list[tuple[float, Surrogate, Floats]] = []
        for model in surrogates(x, y):
            inside = model(samples)
            tried.append((_quality(y, model.left_out(), weights, inside), model, inside))
            if tried[-1][0] >= _EXCELLENT:
                break
        quality, model, inside = max(tried, key=lambda each: each[0])
        if quality > _POOR and len(x) < _FEW_PER_FEATURE * x.shape[1]:
            quality = min(quality, _quality(y, model.held_out(), weights, inside))
        if quality < GOOD_ENOUGH or model.doubt(samples).mean() > (1 - GOOD_ENOUGH) * inside.var():
            return Importance(quality, None)
        if quality < _EXCELLENT and x.shape[1] <= MOST_FEATURES:
            rival = _quality(y, held_out(Polynomial, x, y), weights, inside)
            if rival > quality:
                return Importance(rival, self._total_effects(Polynomial(x, y), samples))
        return Importance(quality, self._total_effects(model, samples))

    def _total_effects(self, model: Model, samples: Floats) -> Floats:
        """Jansen's estimator, from "Analysis of variance designs for model output"."""
        indices, values = np.full(len(self._low), np.nan), model(samples)
        for j, (kept, moved) in zip(self.free, self._moves, strict=True):
            if kept.sum() >= _FEWEST_PAIRS:
                change = model(moved) - values[kept]
                indices[j] = min(1.0, np.mean(change**2) / 2 / values.var())
        return indices

    @cached_property
    def _moves(self) -> list[tuple[Bools, Floats]]:
        """For each free variable, the samples that can take another's value of it, and do."""
        moves = []
        for j in self.free:
            moved = self._samples.copy()
            moved[:, j] = self._others[:, j]
            moved = self._designs.snap(moved)
            kept = self._designs.valid(moved)
            moves.append((kept, self._features(moved[kept])))
        return moves

    @property
    def _samples(self) -> Floats:
        return self._pairs[:, : len(self._low)]

    @property
    def _others(self) -> Floats:
        return self._pairs[:, len(self._low) :]

    @cached_property
    def _pairs(self) -> Floats:
        """Even pairs of points. The first keeps the rules, and does not lie among failures."""
        d, near = len(self._low), np.flatnonzero(self._near)
        count = 1 << int(np.log2(np.clip(_SAMPLE_VALUES / max(1, len(self.free)), 256, _SAMPLES)))
        source, found = qmc.Sobol(2 * d, seed=self._rng), np.empty((0, 2 * d))
        for _ in range(_DRAWS):
            pairs = np.tile(self._low, 2) + source.random(count) * np.tile(
                self._high - self._low, 2
            )
            pairs = pairs[self._designs.valid(self._designs.snap(pairs[:, :d]))]
            if len(found := np.r_[found, pairs]) >= count / 2:
                break
        if self._failed[near].any() and len(found):
            places = self._features(self._designs.snap(found[:, :d]))
            nearest = cdist(places, self._features(self._x[near])).argmin(axis=1)
            found = found[~self._failed[near][nearest]]
        return found if len(found) >= _FEWEST_PAIRS else found[:0]

    @cached_property
    def _near(self) -> Bools:
        reach = _AROUND * (self._high - self._low) + 1e-9
        return np.asarray(((self._x >= self._low - reach) & (self._x <= self._high + reach)).all(1))

    @cached_property
    def _teaching(self) -> Ints:
        """Results spread as evenly as can be, with those inside the region first."""
        rows = np.flatnonzero(self._near & ~self._failed)
        if not (len(rows) and len(self.free)):
            return rows[:0]
        x = self._features(self._x[rows])
        outside = np.maximum(np.abs(x) - 0.5, 0)[:, : len(self._ordered)]
        welcome = 1 / (1 + 4 * np.linalg.norm(outside, axis=1)) ** 2
        chosen: list[int] = []
        gaps = np.full(len(x), np.linalg.norm(np.ptp(x, axis=0)) + 1)
        while len(chosen) < _MODELLED and (gaps > self._apart).any():
            chosen.append(int(np.argmax(gaps * welcome * (gaps > self._apart))))
            gaps = np.minimum(gaps, np.linalg.norm(x - x[chosen[-1]], axis=1))
        return np.asarray(rows[np.sort(chosen)])

    @property
    def _apart(self) -> float:
        return _APART * (1 - 0.9 / len(self.free))

    @cached_property
    def _ordered(self) -> Ints:
        return np.asarray(self.free[self._designs.choices[self.free] == 0])

    def _features(self, x: Floats) -> Floats:
        """The region becomes a cube of width 1 about 0. Each choice gets an axis of its own."""
        columns = [
            (x - self._low)[:, self._ordered] / (self._high - self._low)[self._ordered] - 0.5
        ]
        for j in np.setdiff1d(self.free, self._ordered):
            count = self._designs.choices[j]
            choice = np.minimum(x[:, j] * count, count - 1).astype(int)
            columns.append(choice[:, None] == np.arange(1 if count == 2 else count))
        return np.hstack(columns)


def _quality(y: Floats, predicted: Floats, weights: Floats, inside: Floats) -> float:
    """R squared, against the output's variance in the region."""
    misses = float(weights @ (y - predicted) ** 2)
    variance = min(float(weights @ (y - weights @ y) ** 2), float(inside.var()) + misses)
    return max(-1.0, 1 - misses / variance) if variance > 0 else 0.0
