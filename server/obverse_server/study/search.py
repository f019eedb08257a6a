"""A study's algorithm, with the candidates that it is waiting to hear about."""

from dataclasses import dataclass, replace

import numpy as np

from obverse_server.algorithms import catalog
from obverse_server.algorithms.points import NO_ROW, Candidates, Ints, Rows
from obverse_server.algorithms.state import Stateful
from obverse_server.storage import snapshots
from obverse_server.study import id_ranges
from obverse_server.study.history import History

_SNAPSHOT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Placed(Rows):
    """Candidates that have a trial, in the order proposed. Several may share one."""

    tag: Ints
    trial: Ints


class Search(Stateful):
    saved = ("algorithm", "held", "placed", "asked")

    def __init__(self, history: History) -> None:
        """As it was stored. It only reads, so any thread can make one."""
        spec, progress, problem = history.spec, history.progress, history.space.problem
        # A search that is made anew must not draw its first points again. A sweep must.
        anew = progress.searches and not spec.algorithm.sweep
        self._rng = np.random.default_rng(
            [spec.seed or 0, progress.searches] if anew else spec.seed
        )
        self.algorithm = catalog.build(spec.algorithm, problem, self._rng)
        no_points, no_numbers = np.empty((0, problem.dimension)), np.empty(0, np.int64)
        self.held = Candidates.of(no_points, "")
        """Proposed, with no room in the budget yet. An extended study carries on with them."""
        self.placed = Placed(no_points, no_numbers, no_numbers)
        self.asked = False
        if stored := history.part("snapshot") or history.store.snapshot(history.key):
            snapshot = snapshots.decode(stored)
            if snapshot["version"] != _SNAPSHOT_VERSION:
                raise ValueError(f"its snapshot has the unknown version {snapshot['version']}")
            self.restore(snapshot)
            self._rng.bit_generator.state = snapshot["random"]
            if progress.placed:
                self.place(list(id_ranges.each(progress.placed)))

    def encode(self) -> bytes:
        random = self._rng.bit_generator.state
        return snapshots.encode({"version": _SNAPSHOT_VERSION, "random": random, **self.snapshot()})

    def place(self, trials: list[int]) -> None:
        """Gives the first few held candidates their trials."""
        count, ids = len(trials), np.array(trials, np.int64)
        first, rest = self.held[:count], self.held[count:]
        self.placed += Placed(first.x, first.tag, ids)
        partner = rest.opposite_of_row
        now_known = (partner != NO_ROW) & (partner < count)
        opposite_of = rest.opposite_of.copy()
        opposite_of[now_known] = ids[partner[now_known]]
        rows = np.where(partner >= count, partner - count, NO_ROW)
        self.held = replace(rest, opposite_of=opposite_of, opposite_of_row=rows)
        self.asked = True
