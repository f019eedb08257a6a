"""One turn of a study's algorithm. It touches no study and no store, so any thread can take it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from obverse_server.algorithms.interface import Budget, Jump
from obverse_server.algorithms.points import NO_TAG, Fitted, Floats, Ints, Population
from obverse_server.study import remaining
from obverse_server.study.blas import one_thread
from obverse_server.study.history import History
from obverse_server.study.point_index import Key, key_of
from obverse_server.study.search import Placed, Search


class Ended(NamedTuple):
    """What an algorithm hears of a trial."""

    id: int
    codes: bytes
    outputs: dict[str, float] | None
    residuals: Floats | None


class Outcome(NamedTuple):
    jumps: list[Jump]
    snapshot: bytes | None
    """None if the search is as it was."""
    keys: Sequence[Key | None]
    """Of the first held candidates, or of the points scanned. None for one that breaks a rule."""


@dataclass
class Step:
    search: Search
    history: History
    """For its definition alone."""
    budget: Budget
    most: int
    """How many candidates may become trials afterwards."""
    told: Placed | None = None
    results: list[Ended] = field(default_factory=list)
    """Those of `told`, in its order."""
    adopted: list[Ended] = field(default_factory=list)
    outside: list[Ended] = field(default_factory=list)
    seen: list[int] = field(default_factory=list)
    """The trials that need not be shown to the algorithm again."""
    count: int = 0
    """How many points to ask for."""
    scan: range | None = None
    """Which points of a finite space to look at instead."""

    @one_thread()
    def take(self) -> Outcome:
        search, space = self.search, self.history.space
        algorithm, jumps = search.algorithm, []
        if self.told is not None and self.results:
            jumps = algorithm.tell(self._population(self.results, self.told.x, self.told.tag))
        if self.adopted:
            algorithm.adopt(self._population(self.adopted, space.unit(_codes(self.adopted))))
        if self.outside:
            with np.errstate(all="ignore"):  # A value below 0 has no place on a log scale.
                x = space.unit(_codes(self.outside), clip=False)
            if (placed := np.asarray(np.isfinite(x).all(axis=1))).any():
                algorithm.inform(self._population(self.outside, x)[placed])
        if asking := self.count and not algorithm.finished:
            search.held = algorithm.ask(self.count, self.budget)
            x = search.held.x
            if not ((len(x) or algorithm.finished) and ((x >= 0) & (x <= 1)).all()):
                raise ValueError("the algorithm proposed no point, or one out of bounds")
        changed = asking or self.results or self.adopted or self.outside
        keys = self._keys() if self.scan is None else remaining.keys(self.history, self.scan)
        return Outcome(jumps, search.encode() if changed else None, keys)

    def _keys(self) -> list[Key]:
        spec, space = self.history.spec, self.history.space
        if not len(x := self.search.held.x[: self.most]):
            return []
        codes = space.codes(x)
        if (spec.rules or spec.expressions) and not (valid := space.valid(codes)).all():
            why = spec.broken_rule(spec.params(codes[~valid][0].tolist()))
            raise ValueError(f"the algorithm proposed a point that cannot be simulated: {why}")
        return [key_of(row.tobytes()) for row in codes.astype("<f8")]

    def _population(self, trials: list[Ended], x: Floats, tag: Ints | None = None) -> Population:
        f, g = self.history.score([trial.outputs for trial in trials])
        ids = np.array([trial.id for trial in trials], np.int64)
        columns = x, f, g, ids, np.full(len(x), NO_TAG) if tag is None else tag
        if not self.search.algorithm.wants_residuals:
            return Population(*columns)
        size = max((len(t.residuals) for t in trials if t.residuals is not None), default=0)
        r = np.full((len(x), size), np.nan)
        for row, trial in enumerate(trials):
            if trial.residuals is not None:
                r[row] = trial.residuals
        return Fitted(*columns, r)


def _codes(trials: list[Ended]) -> Floats:
    return np.frombuffer(b"".join(trial.codes for trial in trials), "<f8").reshape(len(trials), -1)
