"""Whether a run is still getting anywhere."""

from obverse_server.algorithms.points import Population
from obverse_server.algorithms.ranking import at_least_as_good, best_first
from obverse_server.algorithms.state import Stateful

WINDOW = 16
"""Tuned: the latest results, whose median stands for where the run is."""
_BEHIND, _PLATEAU = 0.003, 4
"""Tuned: a run that varies by this share of its lag gives up; on a plateau, so much sooner."""
_CONVERGED = 1e-13
"""Limit: results this close, relatively, differ by rounding."""


def best_of(results: Population) -> Population:
    return results[best_first(results)[:1]]


def beats(a: Population, b: Population) -> bool:
    """Whether one result is better than another, or than none."""
    return not len(b) or not at_least_as_good(b, a)[0]


class Progress(Stateful):
    saved = ("best", "best_median", "latest", "idle")

    def __init__(self, empty: Population) -> None:
        self.best = self.best_median = self.latest = empty
        self.idle = 0
        """Results since the best or the median last improved."""

    def record(self, results: Population) -> None:
        self.idle += len(results)
        self.latest = (self.latest + results)[-WINDOW:]
        if beats(leader := best_of(results), self.best):
            self.best, self.idle = leader, 0
        # One lucky result can stand for long, while the others are still catching up with it.
        if len(self.latest) == WINDOW and beats(median := self._median(), self.best_median):
            self.best_median, self.idle = median, 0

    def over(self, patience: int, champion: Population) -> bool:
        """Whether the run has stalled or converged, or is settling well short of `champion`."""
        if self.idle > patience:
            return True
        if len(self.latest) < WINDOW or (median := self._median()).violation[0] > 0:
            return False
        best = float(self.best.f[0, 0])
        scatter = float(median.f[0, 0]) - best
        if scatter == 0:  # A plateau may have an edge.
            return self.idle > patience / _PLATEAU
        return scatter <= max(_CONVERGED * abs(best), _BEHIND * (best - float(champion.f[0, 0])))

    def _median(self) -> Population:
        return self.latest[best_first(self.latest)[[WINDOW // 2]]]
