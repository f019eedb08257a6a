"""The results that findings are drawn from: a part of the history that does not grow with it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from obverse.spec import Params, StudySpec
from obverse_server.analysis.arrays import Bools, Floats, Ints
from obverse_server.space import Space
from obverse_server.storage.records import Progress, State, TrialRecord
from obverse_server.study import standing
from obverse_server.study.history import History

_FINE = 30
"""A variable with so many steps has a slope, like a continuous one."""
_MOST_EXTRAS = 12
"""Outputs that the study does not need are explained too, up to this many outputs in all."""


@dataclass(frozen=True)
class Evidence:
    """Results and failures, a row for each. Discarded ones are not among them."""

    spec: StudySpec
    space: Space
    progress: Progress
    ids: Ints
    codes: Floats
    x: Floats
    """In the unit cube, or beyond it where a revision has narrowed the bounds."""
    outside: Bools
    """A revision has excluded the point. It still teaches a model."""
    failed: Bools
    outputs: dict[str, Floats]
    """NaN where a row lacks one."""
    front: list[TrialRecord]
    """The best trial, or some of the Pareto front. Empty if there is no objective or no result."""
    sampled: bool

    @classmethod
    def read(cls, history: History) -> "Evidence":
        best = standing.best_ids(history) if history.spec.objectives else []
        front = standing.best_trials(history, _evenly(best, history.at_once // 4 + 1))
        found = history.trials(_wanted(history, [trial.id for trial in front]))
        trials = [trial for _, trial in sorted(found.items()) if _teaches(trial)]
        spec, space = history.spec, history.space
        codes = _codes(trials, len(spec.variables))
        x = space.unit(codes, clip=False)
        known = np.asarray(np.isfinite(x).all(axis=1))
        trials = [trial for trial, kept in zip(trials, known, strict=True) if kept]
        told = [trial.outputs if trial.state == State.COMPLETED else {} for trial in trials]
        extras = sorted(set().union(*told) - set(spec.output_names))
        names = [*spec.output_names, *extras[: max(0, _MOST_EXTRAS - len(spec.output_names))]]
        return cls(
            spec,
            space,
            history.progress,
            np.array([trial.id for trial in trials], int),
            codes[known],
            x[known],
            np.array([trial.outside is not None for trial in trials], bool),
            np.array([trial.state == State.FAILED for trial in trials], bool),
            {name: np.array([each.get(name, np.nan) for each in told], float) for name in names},
            front,
            len(found) < history.progress.trials,
        )

    @property
    def best(self) -> TrialRecord | None:
        return self.front[0] if self.front and not self.spec.pareto else None

    @cached_property
    def whole(self) -> Bools:
        """The rows that have every output that the study needs."""
        needed = [np.isfinite(self.outputs[name]) for name in self.spec.output_names]
        return np.asarray(np.all([~self.failed, *needed], axis=0))

    @cached_property
    def misses(self) -> Ints:
        """How many constraints each row misses."""
        misses = np.zeros(len(self.ids), int)
        for name, constraint in self.spec.constraints.items():
            low = -np.inf if constraint.min is None else constraint.min
            high = np.inf if constraint.max is None else constraint.max
            misses += (self.outputs[name] < low) | (self.outputs[name] > high)
        return misses

    @property
    def feasible(self) -> Bools:
        return np.asarray(self.whole & ~self.outside & (self.misses == 0))

    @cached_property
    def front_codes(self) -> Floats:
        return _codes(self.front, len(self.spec.variables))

    @cached_property
    def front_params(self) -> list[Params]:
        return [self.spec.params(codes) for codes in self.front_codes.tolist()]

    def front_values(self, name: str) -> Floats:
        """Of an output, a variable or a derived value. An estimate stands in for a noisy result."""
        if name in self.spec.param_names:
            return np.array([params[name] for params in self.front_params], float)
        return np.array(
            [t.estimate[name].mean if t.estimate else t.outputs[name] for t in self.front]
        )

    def spread(self, name: str) -> float:
        """About how much an output varies, whatever the few wildest values."""
        values = np.unique(self.outputs[name][np.isfinite(self.outputs[name])])
        tail = len(values) // 20
        return float(values[-1 - tail] - values[tail]) if len(values) else 0.0


@dataclass(frozen=True)
class Surroundings:
    """The results from which slopes at the best design can be told."""

    variables: Ints
    """Those that can move a little. The rows agree with the best design in all others."""
    rows: Ints
    steps: Floats
    """From the best design to each row, in those variables, in the unit cube."""
    units: Floats
    """By how much each of those variables changes for a step of 1, in its own units."""

    @classmethod
    def of(cls, evidence: Evidence) -> "Surroundings":
        spec, best = evidence.spec, evidence.front_codes[:1]
        deciding = {j for condition in spec.conditions for j in condition.needs}
        idle = evidence.space.inactive(best)[0]
        smooth, units = np.zeros(len(idle), bool), np.zeros(len(idle))
        for j, variable in enumerate(spec.variables.values()):
            coarse = variable.choices or 0 < variable.levels < _FINE
            smooth[j] = not (coarse or idle[j] or j in deciding)
            low, high = variable.bounds
            high = low + variable.levels * variable.spacing if variable.levels else high
            units[j] = best[0, j] * np.log(high / low) if variable.scale == "log" else high - low
        alike = (evidence.codes == best)[:, ~smooth].all(axis=1)
        rows = np.flatnonzero(alike & evidence.whole)
        steps = evidence.x[rows] - evidence.space.unit(best)
        return cls(np.flatnonzero(smooth), rows, steps[:, smooth], units[smooth])


def _teaches(trial: TrialRecord) -> bool:
    return trial.state >= State.COMPLETED and not (trial.discarded or trial.approximate)


def _wanted(history: History, front: list[int]) -> set[int]:
    """The first trials cover the space, and those made about the time of the best lie near it."""
    most, last = history.at_once, history.progress.trials
    if last <= 3 * most:
        return set(range(1, last + 1))
    best = max(front, default=last)
    return {
        *front,
        *range(1, most // 2),
        *range(best - most // 2, best + most // 4),
        *_evenly(history.leaders(), most // 4 + 1),
        *np.random.default_rng(0).integers(1, last + 1, most).tolist(),
    }


def _evenly(ids: Sequence[int], most: int) -> list[int]:
    return list(ids[:: max(1, -(-len(ids) // most))])


def _codes(trials: Sequence[TrialRecord], width: int) -> Floats:
    return np.frombuffer(b"".join(trial.codes for trial in trials), "<f8").reshape(-1, width)
