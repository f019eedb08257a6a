"""Batches of points, before and after their simulation. Each field has one row a point."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

NO_TRIAL = 0
NO_ROW = -1
NO_TAG = -1


@dataclass(frozen=True, eq=False)
class Rows:
    """Parallel arrays that index and concatenate as one. They are never changed in place."""

    x: Floats
    """The points in the unit cube, (n, d)."""

    def columns(self) -> dict[str, NDArray[Any]]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, rows: slice | NDArray[Any] | list[int]) -> Self:
        return type(self)(*(column[rows] for column in self.columns().values()))

    def __add__(self, other: Self) -> Self:
        pairs = zip(self.columns().values(), other.columns().values(), strict=True)
        return type(self)(*(np.concatenate(pair) for pair in pairs))


@dataclass(frozen=True, eq=False)
class Candidates(Rows):
    """Points that an algorithm wants simulated."""

    origin: NDArray[np.str_]
    """The word that users see: "initial", "opposite", "offspring", ..."""
    tag: Ints
    """Any number of the algorithm's own, such as a place in the population. It comes back as is."""
    opposite_of: Ints
    """The trial that the point is the opposite of, or NO_TRIAL."""
    opposite_of_row: Ints
    """The same for a partner that has no trial yet: its earlier row in this batch, or NO_ROW."""

    @classmethod
    def of(
        cls,
        x: Floats,
        origin: ArrayLike,
        *,
        tag: ArrayLike = NO_TAG,
        opposite_of: ArrayLike = NO_TRIAL,
        opposite_of_row: ArrayLike = NO_ROW,
    ) -> Self:
        """Candidates from points. The other arguments give one value for all, or one for each."""
        numbers = (np.full(len(x), each, np.int64) for each in (tag, opposite_of, opposite_of_row))
        return cls(x, np.full(len(x), origin), *numbers)


@dataclass(frozen=True, eq=False)
class Population(Rows):
    """Points with their results. `x` is as it was proposed, not snapped."""

    f: Floats
    """The objectives, all to be minimized, (n, m). Infinite where the simulation failed."""
    g: Floats
    """The constraints, met at or below 0, (n, k). Infinite where the simulation failed."""
    trial: Ints
    tag: Ints
    """The candidate's tag, or NO_TAG for an adopted point."""

    @classmethod
    def empty(cls, dimension: int, objectives: int, constraints: int) -> Self:
        x, f, g = (np.empty((0, width)) for width in (dimension, objectives, constraints))
        return cls(x, f, g, np.empty(0, np.int64), np.empty(0, np.int64))

    @cached_property
    def failed(self) -> Bools:
        return np.asarray(np.isinf(self.f[:, 0]))

    @cached_property
    def violation(self) -> Floats:
        """0 for a feasible point, and infinite for a failed one."""
        return np.where(self.failed, np.inf, np.maximum(self.g, 0).sum(axis=1))


@dataclass(frozen=True, eq=False)
class Fitted(Population):
    """Results of a least-squares study, for an algorithm that `wants_residuals`."""

    r: Floats
    """The residuals, (n, p). A row is NaN where there are none, and p is 0 if no row has any."""
