"""A grid's values and its size, which a worker can tell without a server."""

import math
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from itertools import product

from obverse import limits
from obverse.spec.description import StudySpec
from obverse.spec.variables import Variable

_MOST_CHECKED = 100_000
"""Points that are held against the rules one by one, to count those that keep them."""
_MOST_BRANCHES = 100_000


def default_points(levels: Sequence[int], budget: int) -> int:
    """The most values of each continuous variable, from 2, with which the grid fits the budget."""
    continuous = levels.count(0)
    room = budget // math.prod(filter(None, levels))
    if not continuous:
        return 2
    points = round(room ** (1 / continuous))
    return min(max(points - (points**continuous > room), 2), limits.GRID_AXIS)


def grid_points(spec: StudySpec) -> int:
    """The setting `points`, or else its default."""
    points = spec.algorithm.settings.get("points")
    if isinstance(points, int | float) and 2 <= points <= limits.GRID_AXIS:
        return int(points)
    return default_points([v.levels for v in spec.variables.values()], spec.budget - spec.has_start)


def grid_code(variable: Variable, index: int, points: int) -> float:
    """One of a variable's codes in a grid. They are as round as they can be: 0.3, or 0.001."""
    if variable.levels:
        return variable.level(index)
    low, high = (Decimal(repr(bound)) for bound in variable.bounds)
    if variable.scale == "log":
        return float(low * (high / low) ** (Decimal(index) / (points - 1)))
    return float((low * (points - 1 - index) + high * index) / (points - 1))


def combinations(spec: StudySpec, points: int) -> int:
    """How many distinct designs there are, rules aside, with `points` values for a continuous one.

    Where `when` branches too often to follow, it is an upper bound.
    """
    levels = [variable.levels or points for variable in spec.variables.values()]
    dependents: dict[int, dict[int, frozenset[float]]] = {}
    for condition in spec.conditions:
        for controller, codes in condition.needs.items():
            dependents.setdefault(controller, {})[condition.position] = codes
    # How many ways there are to set the variables so far, by which of the rest they switch off.
    ways = Counter({frozenset(c.position for c in spec.conditions if not c.possible): 1})
    for position in controllers_first(spec):
        needs = dependents.get(position, {})
        named, every = frozenset().union(*needs.values()), frozenset(needs)
        if len(ways) * (len(named) + 1) > _MOST_BRANCHES:
            return math.prod(levels)
        effects = Counter(frozenset(j for j in needs if code not in needs[j]) for code in named)
        effects[every] += levels[position] - len(named)
        before, ways = ways, Counter()
        for off, count in before.items():
            for effect, times in ({every: 1} if position in off else +effects).items():
                ways[off - {position} | effect] += count * times
    return ways.total()


def controllers_first(spec: StudySpec) -> list[int]:
    """The positions of all variables, each after those that its `when` names."""
    conditional = [condition.position for condition in spec.conditions]
    return [*sorted(set(range(len(spec.variables))) - set(conditional)), *conditional]


def describe_grid(spec: StudySpec) -> str | None:
    """How many points the study's grid has, and whether its budget covers them. For people."""
    if spec.algorithm.name != "grid":
        return None
    points = grid_points(spec)
    size, exact = combinations(spec, points), not (spec.rules or spec.expressions)
    levels = [variable.levels or points for variable in spec.variables.values()]
    if size > limits.GRID:
        return too_large(size)
    if not exact and math.prod(levels) <= _MOST_CHECKED:
        size, exact = _kept(spec, points), True
    text = f"The grid has {'' if exact else 'at most '}{size:,} point{'s' * (size != 1)}"
    if size == math.prod(levels) and 1 < len(levels) <= 8:
        text += f" ({' x '.join(map(str, levels))})"
    needed = size + (spec.has_start and not _on_grid(spec, points))
    if needed > size:
        text += ", and the baseline is one more"
    if needed <= spec.budget:
        return f"{text}."
    cover = "covers" if exact else "may cover"
    return f"{text}. The budget of {spec.budget:,} {cover} only a part; set budget = {needed}."


def too_large(size: int) -> str:
    shown = f"{size:,}" if size < 10**15 else f"about 1e{math.log10(size):.0f}"
    return (
        f"The grid has {shown} points, which is over the limit of {limits.GRID:,}. "
        'Use fewer `points` or wider steps, or else algorithm = "lhs".'
    )


def _axis(variable: Variable, points: int) -> list[float]:
    return [grid_code(variable, index, points) for index in range(variable.levels or points)]


def _kept(spec: StudySpec, points: int) -> int:
    axes = [_axis(variable, points) for variable in spec.variables.values()]
    designs = {tuple(spec.collapsed(codes)) for codes in product(*axes)}
    return sum(not spec.broken_rule(spec.params(codes)) for codes in designs)


def _on_grid(spec: StudySpec, points: int) -> bool:
    active = spec.active(spec.params(spec.baseline))
    return all(
        variable.levels or name not in active or code in _axis(variable, points)
        for (name, variable), code in zip(spec.variables.items(), spec.baseline, strict=True)
    )
