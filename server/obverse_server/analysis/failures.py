"""Whether failures gather in one part of a variable's range."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import xlogy

from obverse_server.analysis.arrays import Bools, Floats

_EVIDENCE = 4.0
"""The log of the odds that a split must have over chance, beyond what trying many gives it."""
_MOSTLY = 0.6


class Gathering(NamedTuple):
    variable: int
    low: float
    high: float
    """Failures gather from `low` to `high`. One is infinite, unless they are the same choice."""
    trials: int
    failed: int


def gathering(codes: Floats, failed: Bools, unordered: Bools) -> Gathering | None:
    """The one split of `codes` (n, d) that parts failures from results best, if any does well."""
    n, total = len(failed), int(failed.sum())
    best, most = None, _EVIDENCE + np.log(max(1, codes.size))
    for j, column in enumerate(codes.T):
        values, level = np.unique(column, return_inverse=True)
        trials, fails = np.bincount(level).astype(float), np.bincount(level, failed)
        endless = np.full(len(values), np.inf)
        parts = [(values, values, trials, fails)]
        if not unordered[j]:
            parts = [
                (-endless, values, trials.cumsum(), fails.cumsum()),
                (values, endless, trials[::-1].cumsum()[::-1], fails[::-1].cumsum()[::-1]),
            ]
        for low, high, inside, bad in parts:
            odds = np.add(_likelihood(bad, inside), _likelihood(total - bad, n - inside))
            odds = (odds - _likelihood(total, n)) * (bad >= _MOSTLY * inside) * (bad >= total / 2)
            if odds[k := int(odds.argmax())] > most and bad[k] * n > total * inside[k]:
                best = Gathering(j, float(low[k]), float(high[k]), int(inside[k]), int(bad[k]))
                most = odds[k]
    return best


def _likelihood(failed: Any, trials: Any) -> Floats:
    """The logarithm, if the trials share one chance of failing."""
    rest = trials - failed
    return np.asarray(xlogy(failed, failed) + xlogy(rest, rest) - xlogy(trials, trials))
