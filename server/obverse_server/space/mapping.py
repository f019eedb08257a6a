"""A study's variables and rules, as the unit cube that algorithms search."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from obverse import limits
from obverse.errors import InvalidInputError
from obverse.spec import StudySpec
from obverse.spec.grid import combinations, grid_points, too_large
from obverse_server.algorithms.interface import Problem
from obverse_server.algorithms.points import Bools, Floats
from obverse_server.space.axes import Axes
from obverse_server.space.lattice import lattice
from obverse_server.space.region import Region
from obverse_server.space.rules import Rules
from obverse_server.space.scoring import Scoring

_MOST_COUNTED = 1_000_000
"""Designs that are held against the rules, to count those that keep them."""


class Space(Axes):
    def __init__(self, spec: StudySpec) -> None:
        super().__init__(spec)
        self._spec = spec
        self._rules = rules = Rules(spec) if spec.rules or spec.expressions else None
        self._region = region = rules and Region(spec, self, rules, self._some_designs)
        sides = Scoring(spec).sides
        self.problem = Problem(
            levels=self.levels,
            unordered=self.unordered,
            objectives=len(spec.objectives),
            constraints=len(sides.names),
            noisy=spec.noisy,
            snap=self.snap,
            rules=(lambda x: rules.margins(self.codes(x))) if rules else None,
            repair=region.repair if region else lambda x: x,
            draw=region.draw if region else None,
            grid=self.designs,
            start=self.unit(np.array([spec.baseline]))[0] if spec.has_start else None,
            equalities=sides.equalities,
            least_squares=bool(spec.least_squares) and not spec.pareto,
        )

    def valid(self, codes: Floats) -> Bools:
        """Which points keep the rules, and have every derived value."""
        return self._rules.valid(codes) if self._rules else np.ones(len(codes), bool)

    def require_designs(self) -> None:
        """Refuses a study that would have nothing to hand out, or a grid that is too large."""
        if self._region:
            self._region.require_room()
        if self._spec.algorithm.name == "grid":
            points = grid_points(self._spec)
            if (size := combinations(self._spec, points)) > limits.GRID:
                raise InvalidInputError(f"algorithm: {too_large(size)}")
            if next(self.designs(points), None) is None:
                raise InvalidInputError(
                    f"algorithm: no point of the grid keeps the rules on "
                    f"{', '.join(self._spec.rules or self._spec.expressions):.200}. "
                    'Use other `points` or steps, or else algorithm = "lhs".'
                )

    def designs(self, points: int = 2) -> Iterator[Floats]:
        """Every distinct design that keeps the rules, as batches of points in the cube.

        A continuous variable takes `points` values from end to end.
        """
        for x in lattice(self._spec, self, points):
            if len(valid := x[self.valid(self.codes(x))] if self._rules else x):
                yield valid

    @cached_property
    def size(self) -> int | None:
        """How many distinct designs there are, or None if a continuous variable can be active.

        Those that break a rule are left out, unless there are too many to go through.
        """
        if self._rules and self._countable:
            return sum(map(len, self.designs()))
        return self._combinations

    @cached_property
    def _combinations(self) -> int | None:
        never = {c.position for c in self._spec.conditions if not c.possible}
        continuous = set(np.flatnonzero(self.levels == 0).tolist())
        return combinations(self._spec, 1) if continuous <= never else None

    @property
    def _countable(self) -> bool:
        work = len(self.levels) + (self._rules.cost if self._rules else 0)
        return (self._combinations or np.inf) <= min(_MOST_COUNTED, 100 * _MOST_COUNTED / work)

    def _some_designs(self) -> Floats:
        none = np.empty((0, len(self.levels)))
        return next(self.designs(), none) if self._countable else none
