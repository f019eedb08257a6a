"""The best trial, or the Pareto front, kept up as results arrive."""

import math
import sys
from typing import Self

import moocore
import numpy as np

from obverse.spec import StudySpec
from obverse_server.algorithms.points import Floats, Ints
from obverse_server.algorithms.ranking import unbeaten
from obverse_server.storage.records import Progress

_MARGIN = 0.1
_EXACT_POINTS = {2: np.inf, 3: np.inf, 4: 5_000, 5: 300, 6: 100}
"""The largest front whose exact hypervolume is quick, by the number of objectives."""
_SAMPLES = 1 << 14
_COMPARISONS = 20_000_000
_LARGEST = sys.float_info.max


class Front:
    """The trials that no other beats. Of equals it holds the lowest id, whichever came first."""

    def __init__(self, objectives: int) -> None:
        self.ids = np.empty(0, np.int64)
        self.f = np.empty((0, objectives))
        """Admitting keeps it column-major, in which a large front compares many times faster."""
        self.violation = np.inf

    @classmethod
    def of(cls, ids: Ints, f: Floats, violation: float) -> Self:
        """From trials that are known to be a front."""
        front = cls(f.shape[1])
        front.ids, front.f, front.violation = ids, np.asfortranarray(f), violation
        return front

    @property
    def at_once(self) -> int:
        """How many results it can admit in a short while."""
        return max(1, _COMPARISONS // max(1, self.f.size))

    def holding(self, ids: list[int]) -> set[int]:
        """Those of `ids` that are on it."""
        if len(self.ids) == 1:
            return {int(self.ids[0])}.intersection(ids)
        return set(self.ids[np.isin(self.ids, ids)].tolist())

    def admit(self, ids: list[int], f: Floats, violation: Floats) -> tuple[list[int], list[int]]:
        """Takes results in order of id. Returns the ids that joined, and those that left."""
        rows = unbeaten(f, violation).tolist() if len(ids) > 1 else [0]
        least = float(violation[rows[0]])
        if least > self.violation:
            return [], []
        beaten, winners = np.full(len(self.ids), least < self.violation), []
        for row in rows:  # None of these beats another, so each is judged against the old front.
            if least == self.violation:
                beats = (f[row] <= self.f).all(axis=1)
                no_worse = (self.f <= f[row]).all(axis=1)
                if (no_worse & (~beats | (self.ids < ids[row]))).any():
                    continue
                beaten |= beats
            winners.append(row)
        if not winners:
            return [], []
        joined, left = [ids[row] for row in winners], self.ids[beaten].tolist()
        self.ids = np.append(self.ids[~beaten], joined)
        self.f = np.column_stack([self.f.T.compress(~beaten, axis=1), f[winners].T]).T
        self.violation = least
        return joined, left


def widen_range(progress: Progress, feasible: Floats) -> None:
    """Stretches the study's range of feasible objectives over more of them."""
    if len(feasible):
        seen = np.vstack([feasible, *progress.feasible_range])
        progress.feasible_range = [seen.min(axis=0).tolist(), seen.max(axis=0).tolist()]


@np.errstate(over="ignore")
def reference_point(spec: StudySpec, progress: Progress, signs: Floats) -> Floats | None:
    """The hypervolume's reference point, as minimized. None until there is one."""
    if spec.reference:
        return np.asarray(signs * [spec.reference[name] for name in spec.objectives])
    if not progress.feasible_range:
        return None
    best, worst = np.array(progress.feasible_range)
    size = np.where(worst > best, worst - best, np.where(worst == 0, 1.0, np.abs(worst)))
    return np.asarray(np.minimum(worst + _MARGIN * size, _LARGEST))


def hypervolume(f: Floats, reference: Floats) -> float | None:
    """Exact, unless many objectives and a large front call for a quasi-Monte Carlo estimate.

    None if it is too large for a number.
    """
    inside = f[(f < reference).all(axis=1)]
    if len(inside) == 0:
        return 0.0
    # Scaling each axis by a power of two changes no digit, and no product on the way overflows.
    powers = np.frexp(reference / 2 - inside.min(axis=0) / 2)[1]
    inside, corner = np.ldexp(inside, -powers), np.ldexp(reference, -powers)
    if len(inside) <= _EXACT_POINTS.get(f.shape[1], 12):
        volume = moocore.hypervolume(inside, ref=corner)
    else:
        volume = moocore.hv_approx(inside, ref=corner, nsamples=_SAMPLES)
    try:
        return math.ldexp(volume, int(powers.sum()))
    except OverflowError:
        return None
