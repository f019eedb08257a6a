"""Counts how each batch of opposites fares, in whatever order and parts its results come."""

import numpy as np

from obverse import limits
from obverse_server.algorithms.interface import Jump
from obverse_server.algorithms.points import NO_TAG, Bools, Ints
from obverse_server.algorithms.state import Stateful

_FIRST_TAG = NO_TAG - 1
_PLACES = limits.POPULATION


class Tally(Stateful):
    """Gives each opposite a tag below NO_TAG, which holds its batch and its partner's place."""

    saved = ("batches", "open")

    def __init__(self) -> None:
        self.batches = 0
        self.open: dict[str, list[int]] = {}
        """For each batch with results still out: its size, the judged, and the survivors."""

    def issue(self, places: Ints) -> Ints:
        """The tags of a new batch."""
        tags = _FIRST_TAG - (self.batches * _PLACES + places)
        if len(places):
            self.open[str(self.batches)] = [len(places), 0, 0]
            self.batches += 1
        return tags

    def record(self, tags: Ints, survived: Bools) -> list[Jump]:
        """Counts results. Returns the batches that they complete."""
        complete = []
        batches = self.batch(tags)
        for batch in np.unique(batches):
            size, judged, survivors = self.open.pop(str(batch))
            judged += int((batches == batch).sum())
            survivors += int(survived[batches == batch].sum())
            if judged == size:
                complete.append(Jump(judged, survivors))
            else:
                self.open[str(batch)] = [size, judged, survivors]
        return complete

    @staticmethod
    def issued(tags: Ints) -> Bools:
        return tags <= _FIRST_TAG

    @staticmethod
    def batch(tags: Ints) -> Ints:
        return (_FIRST_TAG - tags) // _PLACES

    @staticmethod
    def place(tags: Ints) -> Ints:
        return (_FIRST_TAG - tags) % _PLACES
