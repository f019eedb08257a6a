"""Looking through a finite space for the points that a collapsed search has left untried."""

import math

import numpy as np

from obverse.spec import StudySpec
from obverse_server.study.history import History
from obverse_server.study.point_index import Key, key_of

ORIGIN = "remaining"
_GOLDEN = 6_180_339_887, 10**10


def size(spec: StudySpec) -> int:
    """Every combination of levels, whatever the rules and conditions."""
    return math.prod(variable.levels for variable in spec.variables.values())


def keys(history: History, places: range) -> list[Key | None]:
    """The points at those places of an order that is spread over the space, and has each once."""
    spec, total = history.spec, size(history.spec)
    stride = max(1, total * _GOLDEN[0] // _GOLDEN[1])
    while math.gcd(stride, total) > 1:
        stride += 1
    codes = np.array([spec.collapsed(_point(spec, place * stride % total)) for place in places])
    rows = zip((codes + 0.0).astype("<f8"), history.space.valid(codes).tolist(), strict=True)
    return [key_of(row.tobytes()) if valid else None for row, valid in rows]


def _point(spec: StudySpec, number: int) -> list[float]:
    codes = []
    for variable in spec.variables.values():
        number, index = divmod(number, variable.levels)
        codes.append(variable.level(index))
    return codes
