"""Trial ids as [first, last] ranges, since they mostly come in runs."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Self

import numpy as np

from obverse_server.algorithms.points import Bools, Ints

Ranges = list[list[int]]


def extend(ranges: Ranges, ids: Iterable[int]) -> Ranges:
    """Adds to `ranges` in place, keeping the order of `ids`."""
    for trial in ids:
        if ranges and ranges[-1][1] + 1 == trial:
            ranges[-1][1] = trial
        else:
            ranges.append([trial, trial])
    return ranges


def each(ranges: Iterable[Sequence[int]]) -> Iterator[int]:
    return chain.from_iterable(range(first, last + 1) for first, last in ranges)


def without(ranges: Ranges, ids: Iterable[int]) -> Ranges:
    """Its cost does not depend on how long the ranges are."""
    gone, rest = np.unique(np.fromiter(ids, np.int64)), []
    for first, last in ranges:
        start, end = np.searchsorted(gone, [first, last + 1])
        for trial in gone[start:end].tolist():
            if first < trial:
                rest.append([first, trial - 1])
            first = trial + 1
        if first <= last:
            rest.append([first, last])
    return rest


def words(ranges: Ranges) -> list[str]:
    """As a command takes them."""
    return [str(first) if first == last else f"{first}-{last}" for first, last in ranges]


class IdSet:
    """A set that never changes, kept as the ids at which membership flips."""

    def __init__(self, data: bytes = b"") -> None:
        self._flips = np.frombuffer(data, "<i8")

    def __bool__(self) -> bool:
        return len(self._flips) > 0

    def to_bytes(self) -> bytes:
        return self._flips.tobytes()

    def holds(self, ids: Sequence[int] | Ints) -> Bools:
        return np.asarray(np.searchsorted(self._flips, ids, side="right") % 2 == 1)

    def changed(self, ids: Iterable[int], member: bool) -> Self:
        """The set with those ids put in, or taken out."""
        given = np.unique(np.fromiter(ids, np.int64))
        flipped = given[self.holds(given) != member]
        flips = np.setxor1d(self._flips, np.setxor1d(flipped, flipped + 1))
        return type(self)(flips.astype("<i8").tobytes())
