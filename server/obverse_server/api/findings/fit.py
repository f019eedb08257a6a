"""How closely the measurements determine the best design of a least-squares study."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from obverse.errors import StateError
from obverse.v1 import optimizer_pb2 as pb
from obverse_server.analysis.arrays import Floats
from obverse_server.analysis.fitting import Doubt, Errors, errors
from obverse_server.analysis.slopes import telling
from obverse_server.api.findings.evidence import Evidence, Surroundings
from obverse_server.api.findings.holding import BestDesign
from obverse_server.api.findings.words import listed
from obverse_server.study.history import History

_MOST_VARIABLES = 100
_MOST_VALUES = 12_000_000
"""Residuals of all trials together, which are held in memory."""
_REASONS = {
    Doubt.FEW_POINTS: "there are no more measured points than variables",
    Doubt.FEW_TRIALS: "too few trials lie near the best design; a greater budget would help",
    Doubt.UNREACHED: "the search has not reached the best fit yet; a greater budget would help",
    Doubt.NO_EFFECT: "the data do not determine it, since it has no effect on the residuals",
    Doubt.CONFOUNDED: "the data do not determine it, since {} can make up for it",
    Doubt.HELD: "the rules decide its value, not the data",
}


@dataclass(frozen=True)
class Calibration:
    evidence: Evidence
    best: Floats
    """The best design's residuals."""
    steps: Floats
    residuals: Floats
    """Those of the results at `steps` from it."""

    @classmethod
    def read(cls, history: History) -> "Calibration":
        spec = history.spec
        if not spec.least_squares or spec.pareto:
            raise StateError(
                f'{spec.name!r} has no fit: that needs one objective, which is "least_squares"'
            )
        evidence, (name,) = Evidence.read(history), spec.least_squares
        if not (trial := evidence.best):
            raise StateError(f"{spec.name!r} has no fit yet, since it has no best design")
        best = history.residuals([trial.id]).get(trial.id, {}).get(name)
        if best is None or not len(best):
            raise StateError(
                f"there is no fit, since the best trial, {trial.id}, came without its residuals; "
                f"`obverse retry NAME {trial.id}` has it simulated again"
            )
        around = Surroundings.of(evidence)
        some = np.arange(0)
        if 0 < len(around.variables) <= _MOST_VARIABLES:
            some = telling(around.steps, _MOST_VALUES // len(best))
        ids = evidence.ids[around.rows[some]].tolist()
        stored = history.residuals(ids)
        found = [stored.get(each, {}).get(name, best[:0]) for each in ids]
        kept = np.array([len(each) == len(best) for each in found], bool)
        residuals = np.array([each for each in found if len(each) == len(best)])
        return cls(evidence, best, around.steps[some[kept]], residuals.reshape(-1, len(best)))

    def fit(self) -> pb.Fit:
        evidence, design = self.evidence, BestDesign(self.evidence)
        size = np.abs(self.best).max() or 1.0
        rms = size * np.sqrt(np.mean((self.best / size) ** 2))
        fit = pb.Fit(trial_id=evidence.front[0].id, rms=rms, points=len(self.best))
        names = list(evidence.spec.variables)
        smooth = [names[j] for j in design.around.variables]
        why = self._not_fitted(smooth)
        if len(smooth) > _MOST_VARIABLES:
            why |= dict.fromkeys(smooth, f"there are over {_MOST_VARIABLES} variables")
        elif smooth:
            walls, held = self._walls(design, smooth)
            found = errors(self.steps, self.residuals, self.best, walls)
            for j, doubt in found.doubts.items():
                partners = listed([smooth[k] for k in found.partners.get(j, [])])
                why[smooth[j]] = _REASONS[doubt].format(partners)
            why |= held
            known = [j for j, name in enumerate(smooth) if name not in why]
            _fill(fit, found, {j: smooth[j] for j in known}, design.around.units)
        fit.undetermined.update(why)
        return fit

    def _not_fitted(self, smooth: list[str]) -> dict[str, str]:
        spec = self.evidence.spec
        active = spec.active(self.evidence.front_params[0])
        return {
            name: "it moves only in steps" if name in active else "the best design does not use it"
            for name in spec.variables
            if name not in smooth
        }

    def _walls(self, design: BestDesign, smooth: list[str]) -> tuple[Floats, dict[str, str]]:
        """The normals of all that the design rests on, and why that spoils some errors."""
        held: dict[str, str] = {}
        walls = [np.zeros(len(smooth))]
        for hold in design.resting():
            slope, what = design.slope(hold.name), f"the limit on {hold.name}"
            if slope is None or hold.name in self.evidence.spec.constraints:
                held |= dict.fromkeys(smooth, f"{what} decides its value, not the data alone")
                continue
            walls.append(slope.values[0])
            if hold.side != "equals":
                why = f"it rests on {f'its {hold.side}' if hold.is_bound else what}"
                held |= {smooth[j]: why for j in np.flatnonzero(slope.values[0])}
        return np.array(walls), held


def _fill(fit: pb.Fit, found: Errors, known: dict[int, str], units: Floats) -> None:
    deviations = np.sqrt(np.maximum(np.diag(found.covariance), 0))
    fit.standard_errors.update({name: deviations[j] * units[j] for j, name in known.items()})
    for i, j in combinations([j for j in known if deviations[j] > 0], 2):
        value = found.covariance[i, j] / deviations[i] / deviations[j]
        fit.correlations.add(first=known[i], second=known[j], value=np.clip(value, -1, 1))
