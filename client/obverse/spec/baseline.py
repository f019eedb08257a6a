"""Moving the baseline to where it keeps the rules.

A worker does this without a server and without numpy, so it is a plain compass search.
"""

import math
import random
from collections.abc import Callable, Iterator, Mapping

from obverse.spec.variables import Variable

_FIRST_STEP = 1 / 16  # Of a range. Small, so that all the variables share the move.
_LAST_STEP = 1e-13
_LEAPS = 200
"""Random points that are tried once the search is stuck. It goes on from the best of them."""


def nearest_valid(
    codes: list[float],
    free: Mapping[int, Variable],
    miss: Callable[[list[float]], float],
    tries: int,
) -> list[float]:
    """Codes where `miss` is 0, or else the best in that many tries. Only `free` positions move."""
    best, least = codes, miss(codes)
    for _, (point, amount) in zip(range(tries), _search(codes, free, miss), strict=False):
        if amount < least:
            best, least = point, amount
        if least == 0:
            break
    return best


def _search(
    codes: list[float], free: Mapping[int, Variable], miss: Callable[[list[float]], float]
) -> Iterator[tuple[list[float], float]]:
    """Every point that is tried, with its miss."""
    rng = random.Random(0)
    while free:
        step, least = _FIRST_STEP, miss(codes)
        while step > _LAST_STEP:
            before = least
            for position, variable in free.items():
                for share in (step, -step):
                    point = codes.copy()
                    point[position] = _moved(variable, codes[position], share)
                    yield point, (amount := miss(point))
                    if amount < least:
                        codes, least = point, amount
                        break
            if least == before:
                step /= 2
        leaps = []
        for _ in range(_LEAPS):
            drawn = {j: _moved(v, v.bounds[0], rng.random(), at_least=0) for j, v in free.items()}
            point = [drawn.get(position, code) for position, code in enumerate(codes)]
            leaps.append((point, miss(point)))
            yield leaps[-1]
        codes = min(leaps, key=lambda leap: leap[1])[0]


def _moved(variable: Variable, code: float, share: float, at_least: int = 1) -> float:
    """`code` moved by a share of the range. With steps, it moves by `at_least` that many."""
    low, high = variable.bounds
    if variable.levels:
        steps = int(math.copysign(max(int(abs(share) * variable.levels), at_least), share))
        index = round((code - low) / variable.spacing) + steps
        return variable.level(min(max(index, 0), variable.levels - 1))
    if variable.scale == "log":
        exponent = math.log(code) + share * (math.log(high) - math.log(low))
        return min(max(math.exp(min(exponent, math.log(high))), low), high)
    return min(max(code + share * (high - low), low), high)
