"""The points that are out for simulation, and the count of how opposites have fared."""

from dataclasses import replace

import numpy as np

from obverse_server.algorithms.interface import Jump
from obverse_server.algorithms.points import Bools, Candidates, Population
from obverse_server.algorithms.state import Stateful

_MOST_ROWS, _MOST_VALUES = 1_000, 100_000
"""Limit: the candidates that are remembered."""
_JUMP = 10
"""Limit: opposites go out one by one, and are reported once this many have been judged."""


class Ledger(Stateful):
    """Remembers the latest candidates as they were drawn, which may be outside the cube."""

    saved = ("out", "issued", "settled", "judged", "survived")

    def __init__(self, dimension: int) -> None:
        self.out = Candidates.of(np.empty((0, dimension)), "")
        self.issued = self.settled = self.judged = self.survived = 0

    @property
    def in_flight(self) -> int:
        return max(self.issued - self.settled, 0)

    def issue(self, batch: Candidates) -> Candidates:
        """`batch` as it is to be simulated: tagged, and moved onto any bound that it is past."""
        batch = replace(batch, tag=self.issued + np.arange(len(batch)))
        self.issued += len(batch)
        self.out = (self.out + batch)[-min(_MOST_ROWS, _MOST_VALUES // batch.x.shape[1]) :]
        return replace(batch, x=np.clip(batch.x, 0, 1))

    def settle(self, results: Population) -> Candidates:
        """The candidate behind each result. One that was forgotten passes for plain offspring."""
        self.settled += len(results)
        known = self.out + Candidates.of(results.x, "offspring", tag=results.tag)
        tags, first = np.unique(known.tag, return_index=True)
        rows = first[np.searchsorted(tags, results.tag)]
        still_out = np.ones(len(known), bool)
        still_out[rows] = still_out[len(self.out) :] = False
        self.out = known[still_out]
        return known[rows]

    def tally(self, sent: Candidates, survived: Bools) -> list[Jump]:
        opposites = sent.origin == "opposite"
        self.judged += int(opposites.sum())
        self.survived += int(survived[opposites].sum())
        if self.judged < _JUMP:
            return []
        jump = Jump(self.judged, self.survived)
        self.judged = self.survived = 0
        return [jump]
