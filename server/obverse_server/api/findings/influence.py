"""Which variables matter for an output, over the widest region that the results can speak for."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from obverse_server.analysis.arrays import Floats
from obverse_server.analysis.importance import MOST_VARIABLES, Designs, Region
from obverse_server.api.findings.evidence import Evidence

_REACHES = 0.2, 0.05
"""How far a narrower region goes beyond the best designs, as shares of each variable's range."""
_PER_VARIABLE, _FEWEST_INSIDE = 3, 20
"""Each region is another chance for a model to pass by luck, so a narrow one needs more results."""
_MOST_CHOICES = 200
"""Of all variables together. A model has an axis for each."""

Ranges = dict[str, tuple[float, float]]


class Influence(NamedTuple):
    quality: float | None = None
    importance: dict[str, float] = {}  # noqa: RUF012
    """Largest first."""
    region: Ranges = {}  # noqa: RUF012
    """The codes between which it holds, for the variables that are narrowed."""


def too_wide(evidence: Evidence) -> bool:
    space = evidence.space
    return len(space.levels) > MOST_VARIABLES or space.levels[space.unordered].sum() > _MOST_CHOICES


class Influences:
    """The outputs of a study share their regions."""

    def __init__(self, evidence: Evidence) -> None:
        self._evidence, space = evidence, evidence.space
        designs = Designs(
            np.where(space.unordered, space.levels, 0),
            space.snap,
            lambda x: space.valid(space.codes(x)),
        )
        self._regions = [
            (Region(designs, low, high, evidence.x, evidence.failed), self._ranges(low, high))
            for low, high in self._boxes()
        ]

    def of(self, output: str) -> Influence:
        """If no model is good enough, the quality is that of the widest."""
        names, qualities = list(self._evidence.spec.variables), []
        for region, ranges in self._regions:
            if (found := region.importance(self._evidence.outputs[output])) is None:
                continue
            if found.indices is not None and np.isfinite(found.indices).any():
                order = np.argsort(-found.indices)[: np.isfinite(found.indices).sum()]
                importance = {names[j]: round(float(found.indices[j]), 4) for j in order}
                return Influence(found.quality, importance, ranges)
            qualities.append(found.quality)
        return Influence(next(iter(qualities), None))

    def _boxes(self) -> Iterator[tuple[Floats, Floats]]:
        evidence, space = self._evidence, self._evidence.space
        if too_wide(evidence):
            return
        d = len(space.levels)
        yield np.zeros(d), np.ones(d)
        best = space.unit(evidence.front_codes)
        for reach in _REACHES if evidence.front else ():
            low = np.maximum(best.min(axis=0) - reach, 0)
            high = np.minimum(best.max(axis=0) + reach, 1)
            first, last = space.centred(np.array([low, high]))
            held = np.where(space.unordered, np.ptp(best, axis=0) == 0, first == last)
            low = np.where(held, best[0], np.where(space.unordered, 0, np.minimum(low, first)))
            high = np.where(held, best[0], np.where(space.unordered, 1, np.maximum(high, last)))
            inside = ((evidence.x >= low) & (evidence.x <= high)).all(axis=1) & ~evidence.failed
            enough = _FEWEST_INSIDE + _PER_VARIABLE * (~held).sum()
            if inside.sum() >= enough and (high - low < 1).any():
                yield low, high

    def _ranges(self, low: Floats, high: Floats) -> Ranges:
        """Leaves out the variables that are not narrowed, or that no best design uses."""
        evidence, space, ranges = self._evidence, self._evidence.space, {}
        used = ~space.inactive(evidence.front_codes)
        for j, name in enumerate(evidence.spec.variables):
            if used[:, j].any():
                ends = np.repeat(space.unit(evidence.front_codes[used[:, j]][:1]), 4, axis=0)
                ends[:, j] = low[j], high[j], 0, 1
                first, last, *whole = space.codes(ends)[:, j].tolist()
                if [first, last] != whole:
                    ranges[name] = first, last
        return ranges
