"""How long a simulation's result waits before it is trusted.

A scheduler that ends a job signals the solver a moment before the worker. A wrapper script may
answer by printing the value that it has so far, and exiting with 0. Only the worker's own signal,
which follows, shows that this is no result.
"""

import math
import threading

_SHARE = 0.03
_LONGEST = 1.0
_UNUSUAL = 0.5
_JITTER = 0.1


class Settling:
    """A small share of a simulation's usual time, and longer after one that ended oddly.

    A run that was cut short seldom takes the usual time. Runs that are the shortest or the longest
    so far grow ever rarer, so waiting longer for them costs little.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._shortest, self._longest = math.inf, -math.inf
        self._total, self._count = 0.0, 0

    def seconds(self, took: float) -> float:
        """The wait after a simulation that `took` so long."""
        with self._lock:
            usual = self._shortest - _JITTER <= took <= self._longest + _JITTER
            self._shortest, self._longest = min(self._shortest, took), max(self._longest, took)
            self._total, self._count = self._total + took, self._count + 1
            wait = min(_SHARE * max(took, self._total / self._count), _LONGEST)
        return wait if usual else max(wait, _UNUSUAL)
