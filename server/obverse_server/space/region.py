"""The part of the cube where the rules are kept: finding it, drawing from it, and moving into it.

Nothing here changes once it is found, so a study that is loaded again has the same region.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

import numpy as np

from obverse.errors import InvalidInputError
from obverse.spec import StudySpec
from obverse_server.algorithms.points import Floats
from obverse_server.space.axes import Axes
from obverse_server.space.projection import Projection
from obverse_server.space.rules import Rules

_PROBES = 1 << 14
_CELLS = 1_000_000
"""Values in one batch of random points."""
_WORK = 4_000_000_000
"""Operations that the search for valid points may take in one iteration."""
_ANCHORS = 64
_ROOMY = 1 / 500
"""With this share of the cube, it is quickest to draw until points fall inside."""
_BISECTIONS = 30
_PROJECTIONS = 8
"""A walk ends early once this many of its steps had to be moved onto an `equals`, which is slow."""


class Region:
    def __init__(
        self, spec: StudySpec, axes: Axes, rules: Rules, listed: Callable[[], Floats]
    ) -> None:
        """`listed` gives some valid points of a space that is small enough to go through."""
        self._spec, self._axes, self._rules, self._listed = spec, axes, rules, listed
        self._project = Projection(axes, rules)
        self._broken = self._project.broken
        self._dimension = len(axes.levels)
        self._involved = np.isin(np.arange(self._dimension), rules.involved)
        self._anchor_count = max(_ANCHORS, 2 * len(rules.ruled))
        self._batch = min(max(_CELLS // (self._dimension + rules.cost), _ANCHORS), _PROBES)

    def repair(self, x: Floats) -> Floats:
        """The nearest valid points that can be found. Valid rows stay as they are."""
        x = self._project(x)
        if (stuck := self._broken(x)).any():
            x[stuck] = self._from_anchors(x[stuck])
        return x

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Valid points, about uniform: exactly so unless the region is thin."""
        x = rng.random((count, self._dimension))
        missing = np.flatnonzero(self._broken(x))
        while len(missing) and self._share >= _ROOMY:
            size = min(int(2 * len(missing) / self._share), self._batch)
            more = rng.random((size, self._dimension))
            more = more[~self._broken(more)][: len(missing)]
            x[missing[: len(more)]], missing = more, missing[len(more) :]
        if len(missing):
            starts = self._anchors[rng.integers(len(self._anchors), size=len(missing))]
            x[missing] = self._walk(
                np.where(self._involved, starts, x[missing]), rng, self._anchors
            )
        return x

    def require_room(self) -> None:
        """Refuses rules that nothing satisfies."""
        _ = self._found

    @cached_property
    def _hits(self) -> Floats:
        probes = np.random.default_rng(0).random((self._batch, self._dimension))
        return probes[~self._broken(probes)]

    @property
    def _share(self) -> float:
        return len(self._hits) / self._batch

    @cached_property
    def _found(self) -> Floats:
        """At least one valid point."""
        if len(self._hits) >= self._anchor_count:
            return self._hits
        ruled = len(self._rules.ruled) + 1
        work = ruled * (self._dimension + self._rules.cost + ruled * len(self._rules.tolerances))
        count = min(max(_WORK // (work + ruled**3), 2), self._anchor_count)
        ends = self._project(np.random.default_rng(1).random((count, self._dimension)))
        found = np.r_[self._hits, ends[~self._broken(ends)]]
        if not len(found):
            found = self._listed()
        if not len(found):
            with suppress(ValueError):
                found = self._project(self._axes.unit(np.array([self._spec.baseline])))
        if len(found := found[~self._broken(found)]):
            return np.asarray(found)
        misses = np.maximum(self._project.margins(ends), 0)
        nearest = ends[np.lexsort((misses.max(axis=1), misses[:, -1]))[:1]]
        raise InvalidInputError(self._spec.no_design(self._axes.codes(nearest)[0].tolist()))

    @cached_property
    def _anchors(self) -> Floats:
        """Valid points all over the region. Their differences span it."""
        count, rng = self._anchor_count, np.random.default_rng(2)
        if len(self._hits) >= count:
            return self._hits[:count]
        # What is projected lies on edges, from which most moves lead out. Blends lie inside.
        found = self._axes.centred(np.resize(self._found, (count, self._dimension)))
        blends = self._on_equalities(rng.dirichlet(np.full(count, 0.3), count) @ found)
        return self._walk(np.where(self._broken(blends)[:, None], found, blends), rng, None)

    def _walk(self, x: Floats, rng: np.random.Generator, guides: Floats | None) -> Floats:
        """A random walk that stays valid, with steps along the differences of valid points.

        Such steps fit the region's shape, and keep a linear `equals`. See ter Braak, "A Markov
        Chain Monte Carlo version of the genetic algorithm Differential Evolution".
        """
        x, width, projections = x.copy(), min(len(self._rules.involved), 30), 0
        for _ in range((20 + 5 * width) * (2 if guides is None else 1)):
            among = x if guides is None else guides
            one, other = among[rng.integers(len(among), size=(2, len(x)))]
            lengths = rng.uniform(0.1, 1.5, (len(x), 1)) / width ** rng.random((len(x), 1))
            tried = x + lengths * (one - other) * self._involved
            rows = np.flatnonzero(((tried >= 0) & (tried <= 1)).all(axis=1))
            moved = self._on_equalities(tried[rows])
            kept = ~self._broken(moved)
            x[rows[kept]] = moved[kept]
            if (projections := projections + (moved != tried[rows]).any()) == _PROJECTIONS:
                break
        return x

    def _on_equalities(self, x: Floats) -> Floats:
        """`x`, with the rows that break nothing but an `equals` moved onto it."""
        x, equality = np.clip(x, 0, 1), self._rules.equality
        if equality.any():
            rows = (self._project.margins(x)[:, ~equality] <= 0).all(axis=1)
            x[rows] = self._project(x[rows])
        return x

    def _from_anchors(self, x: Floats) -> Floats:
        """Where slopes lead nowhere: from the nearest anchor, as far toward `x` as stays valid."""
        anchors = self._anchors[:, self._involved]
        distances = (anchors**2).sum(axis=1) - 2 * x[:, self._involved] @ anchors.T
        inside = np.where(self._involved, self._anchors[distances.argmin(axis=1)], x)
        for _ in range(_BISECTIONS):
            middle = (inside + x) / 2
            broken = self._broken(middle)[:, None]
            inside, x = np.where(broken, inside, middle), np.where(broken, middle, x)
        return inside
