"""What holds the best design back: the bounds and limits that it rests on, with their prices."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from obverse.findings import resting_bounds
from obverse.spec import Constraint
from obverse_server.analysis.arrays import Bools, Floats
from obverse_server.analysis.prices import balance
from obverse_server.analysis.slopes import Slopes, slopes, telling
from obverse_server.api.findings.evidence import Evidence, Surroundings

_ON, _NEAR, _IN_SIGHT = 1e-3, 0.02, 0.15
"""Distances in the unit cube. A design rests on a limit that it is on. One that is near must also
bear some of the objective's slope, and one that is in sight must stop a better design."""
_FRONT_ON, _FRONT_SHARE = 0.01, 0.25
"""A front rests on a limit if this share of it comes so near, as a share of the output's spread."""
_MOST_VARIABLES, _MOST_SLOPES = 200, 30
_DIFFERENCE = 1e-6


@dataclass(frozen=True)
class Hold:
    """One side of a variable's bounds, or of a constraint or a rule."""

    name: str
    side: str
    limit: float
    is_bound: bool = False
    price: float | None = None
    designs: int = 1
    """How many of `Evidence.front` rest on it."""

    @property
    def outward(self) -> float:
        return -1.0 if self.side == "min" else 1.0


def holds(evidence: Evidence) -> list[Hold]:
    if not evidence.front:
        return []
    if evidence.front[0].violation > 0:
        missed = [each for each in _limits(evidence) if (margins(evidence, each) < 0).any()]
        return [*_bounds(evidence), *missed]
    if evidence.best:
        return BestDesign(evidence).holds()
    limits = [replace(each, designs=int(_on(evidence, each).sum())) for each in _limits(evidence)]
    enough = max(1, _FRONT_SHARE * len(evidence.front))
    return [each for each in [*_bounds(evidence), *limits] if each.designs >= enough]


def margins(evidence: Evidence, hold: Hold) -> Floats:
    """How far inside a limit each of the best designs lies. For `equals`, its tolerance counts."""
    values = evidence.front_values(hold.name)
    if hold.side == "equals":
        return np.array([_constraints(evidence)[hold.name].margin(v) for v in values.tolist()])
    return hold.outward * (hold.limit - values)


def _constraints(evidence: Evidence) -> dict[str, Constraint]:
    return {**evidence.spec.constraints, **evidence.spec.rules}


def _limits(evidence: Evidence) -> Iterator[Hold]:
    for name, each in _constraints(evidence).items():
        sides = (
            {"min": each.min, "max": each.max} if each.equals is None else {"equals": each.equals}
        )
        yield from (Hold(name, side, at) for side, at in sides.items() if at is not None)


def _bounds(evidence: Evidence) -> list[Hold]:
    spec = evidence.spec
    resting = [each for params in evidence.front_params for each in resting_bounds(spec, params)]
    return [
        replace(_bound(evidence, *each), designs=resting.count(each))
        for each in dict.fromkeys(resting)
    ]


def _bound(evidence: Evidence, name: str, side: str) -> Hold:
    return Hold(name, side, evidence.spec.variables[name].bounds[side == "max"], is_bound=True)


def _on(evidence: Evidence, hold: Hold) -> Bools:
    return np.asarray((_share(evidence, hold) <= _FRONT_ON) | (hold.side == "equals"))


def _share(evidence: Evidence, hold: Hold) -> Floats:
    """The margins against the spread. It stands in for a distance where there is no slope."""
    if hold.name in evidence.outputs:
        spread = evidence.spread(hold.name)
    else:
        codes = evidence.codes[:: len(evidence.codes) // 50 + 1].tolist()
        spread = np.ptp([evidence.spec.params(each).get(hold.name, hold.limit) for each in codes])
    return margins(evidence, hold) / spread if spread else np.full(len(evidence.front), np.inf)


class BestDesign:
    """The feasible best of a study with one objective."""

    def __init__(self, evidence: Evidence) -> None:
        self._evidence, self.around = evidence, Surroundings.of(evidence)
        self._names = [list(evidence.spec.variables)[j] for j in self.around.variables]
        ((self._objective, goal),) = evidence.spec.objectives.items()
        self._sign = 1.0 if goal == "minimize" else -1.0
        self._slopes: dict[str, Slopes | None] = {}

    def holds(self) -> list[Hold]:
        evidence = self._evidence
        sure = dict.fromkeys(_bounds(evidence), True)
        for name, at in zip(self._names, self._place[self.around.variables], strict=True):
            if min(at, 1 - at) <= _NEAR:
                sure.setdefault(_bound(evidence, name, "min" if at < 0.5 else "max"), False)
        for hold in sorted(_limits(evidence), key=lambda each: _share(evidence, each)[0]):
            distance = self.distance(hold)
            if distance <= _ON or self._stops_a_better_design(hold, distance):
                sure[hold] = True
            elif distance <= _NEAR:
                sure[hold] = False
        prices, idle = self._prices([hold for hold in sure if self.distance(hold) <= _NEAR])
        found = (replace(h, price=prices.get(h)) for h in sure if sure[h] or h in prices)
        return [hold for hold in found if hold not in idle]

    def resting(self) -> list[Hold]:
        """All that it lies on, whether or not that holds it back."""
        limits = [each for each in _limits(self._evidence) if self.distance(each) <= _ON]
        return [*_bounds(self._evidence), *limits]

    def distance(self, hold: Hold) -> float:
        """To the limit, in the unit cube."""
        if hold.side == "equals" or hold.is_bound:
            return 0.0
        slope, margin = self.slope(hold.name), margins(self._evidence, hold)[0]
        if (best := self._evidence.front[0]).estimate and hold.name in best.estimate:
            margin -= 2 * (best.estimate[hold.name].standard_error or 0)
        if slope is None or not slope.values.any():
            return float(_share(self._evidence, hold)[0]) * _ON / _FRONT_ON
        size = np.abs(slope.values).max()
        return float(margin / size / np.linalg.norm(slope.values / size))

    def slope(self, name: str) -> Slopes | None:
        """Of an output, a variable or a derived value, if it can be told."""
        if name not in self._slopes:
            exact = name in self._evidence.spec.param_names
            self._slopes[name] = self._computed(name) if exact else self._measured(name)
        return self._slopes[name]

    @cached_property
    def _place(self) -> Floats:
        return np.asarray(self._evidence.space.unit(self._evidence.front_codes)[0])

    def _measured(self, output: str) -> Slopes | None:
        modelled = len(self._slopes.keys() & self._evidence.outputs.keys())
        if not 0 < len(self._names) <= _MOST_VARIABLES:
            return None
        if modelled >= _MOST_SLOPES and output != self._objective:
            return None
        some = telling(self.around.steps)
        y = self._evidence.outputs[output][self.around.rows[some]]
        return slopes(self.around.steps[some], y[:, None])

    def _computed(self, name: str) -> Slopes | None:
        spec, around = self._evidence.spec, self.around
        d, behind = len(around.variables), spec.behind([name])
        values = np.zeros((1, d))
        for place in np.flatnonzero(np.isin(around.variables, behind)):
            ends = np.repeat(self._evidence.front_codes, 2, axis=0)
            ends[:, around.variables[place]] += (
                np.array([-1, 1]) * _DIFFERENCE * around.units[place]
            )
            low, high = (_value(self._evidence, name, codes) for codes in ends.tolist())
            values[0, place] = (high - low) / (2 * _DIFFERENCE)
        return (
            Slopes(values, np.zeros((1, 1)), np.zeros((d, d)))
            if np.isfinite(values).all()
            else None
        )

    def _stops_a_better_design(self, hold: Hold, distance: float) -> bool:
        """Whether one that misses this limit alone is better, and near or else a step away."""
        evidence = self._evidence
        if hold.name not in evidence.spec.constraints:
            return False
        rows = np.flatnonzero(
            self._stopped & (hold.outward * (evidence.outputs[hold.name] - hold.limit) > 0)
        )
        stepped = np.setdiff1d(rows, self.around.rows)
        return bool(len(stepped) or (len(rows) and distance <= _IN_SIGHT))

    @cached_property
    def _stopped(self) -> Bools:
        """The results that are better than the best, and miss exactly one limit."""
        evidence = self._evidence
        f, best = evidence.outputs[self._objective], evidence.front_values(self._objective)[0]
        better = self._sign * f < self._sign * best
        return np.asarray(better & (evidence.misses == 1) & evidence.whole & ~evidence.outside)

    def _prices(self, near: list[Hold]) -> tuple[dict[Hold, float], set[Hold]]:
        """Those that can be told, and the limits that surely hold nothing back."""
        found = {hold: self.slope(hold.name) for hold in near}
        walls = {
            hold: replace(slope, values=hold.outward * slope.values)
            for hold, slope in found.items()
            if slope is not None and slope.values.any()
        }
        if not walls or None in found.values() or (slope := self.slope(self._objective)) is None:
            return {}, set()
        multipliers, idle = balance(
            replace(slope, values=self._sign * slope.values),
            list(walls.values()),
            np.array([hold.side == "equals" for hold in walls]),
        )
        prices = {
            hold: -self._sign * hold.outward * multiplier
            for hold, multiplier in zip(walls, multipliers.tolist(), strict=True)
            if np.isfinite(multiplier)
        }
        # Its slope is no proof that a limit is idle, if a step of some variable would break it.
        stepped = set(self._evidence.spec.variables) - set(self._names)
        return prices, {
            h for h, i in zip(walls, idle, strict=True) if i and (h.is_bound or not stepped)
        }


def _value(evidence: Evidence, name: str, codes: list[float]) -> float:
    """Of a variable or a derived value, with whole numbers taken as if they were continuous."""
    spec = evidence.spec
    known = {**evidence.front_params[0]}
    known |= {
        n: code for (n, v), code in zip(spec.variables.items(), codes, strict=True) if not v.choices
    }
    for derived, expression in spec.expressions.items():
        try:
            known[derived] = expression.value(known)
        except ValueError:
            known[derived] = np.nan
    return float(known[name])
