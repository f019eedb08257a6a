"""What a page shows of a study's findings, as plain data for its scripts."""

from collections.abc import Sequence

import numpy as np

from obverse.spec import StudySpec
from obverse.trial import Trial
from obverse.v1 import optimizer_pb2 as pb
from obverse_server.web import sampling
from obverse_server.web.view import Data, History, codes, counts

_OUTPUTS, _VARIABLES = 6, 4
"""The rows and the columns of the chart of outputs against variables."""
_SWEPT_VARIABLES = 12
_SLIGHT = 0.01
_CURVES, _CURVE_POINTS = 40, 2_000


def findings(
    spec: StudySpec,
    history: History,
    explained: pb.ExplainStudyResponse,
    fit: pb.Fit | None,
    fitted: pb.Trial | None,
) -> Data:
    """`fitted` is the trial of the `fit`, with its residuals."""
    names = list(spec.variables)
    known = [output for output in explained.outputs if output.importance][:_OUTPUTS]
    greatest = [max((o.importance.get(name, 0) for o in known), default=1) for name in names]
    order = [int(j) for j in np.argsort(np.negative(greatest), kind="stable")]
    important = [j for j in order if greatest[j] >= _SLIGHT] or order
    outputs = [output.name for output in explained.outputs][:_OUTPUTS]
    columns = order[:_SWEPT_VARIABLES] if spec.algorithm.sweep else important[:_VARIABLES]
    ids = {*sampling.spread(history.total, sampling.allowance(spec)), *history.front()[:1]}
    return {
        "importance": {
            "variables": [names[j] for j in order[:_SWEPT_VARIABLES]] if known else [],
            "outputs": [
                {
                    "name": output.name,
                    "quality": output.quality,
                    "local": len(output.region) > 0,
                    "shares": [output.importance.get(names[j]) for j in order[:_SWEPT_VARIABLES]],
                }
                for output in known
            ],
            "unknown": [output.name for output in explained.outputs if not output.importance],
        },
        "remarks": explained.remarks[:],
        "advice": explained.advice[:],
        "results": {
            "variables": columns,
            "important": min(len(important), _VARIABLES),
            "outputs": outputs,
            "rows": [_row(spec, t, columns, outputs) for t in history.trials(ids) if counts(t)],
        },
        "grid": spec.algorithm.name == "grid",
        "fit": fit and fitted and _fit(spec, fit, fitted),
    }


def _row(spec: StudySpec, trial: Trial, columns: Sequence[int], outputs: Sequence[str]) -> Data:
    point = codes(spec, trial)
    return {
        "id": trial.id,
        "feasible": trial.feasible,
        "x": [point[column] for column in columns],
        "y": [trial.outputs.get(name) for name in outputs],
    }


def _fit(spec: StudySpec, fit: pb.Fit, trial: pb.Trial) -> Data:
    curves = []
    for name in spec.least_squares:
        residuals, start = trial.residuals[name], 0
        for curve in residuals.curves[:_CURVES]:
            curves.append(_curve(curve, residuals.values[start : (start := start + len(curve.x))]))
        if residuals.values and not residuals.curves:
            places = range(1, len(residuals.values) + 1)
            curves.append(_curve(pb.Curve(name=name, against="point", x=places), residuals.values))
    return {
        "trial": fit.trial_id,
        "rms": fit.rms,
        "points": fit.points,
        "errors": [[name, fit.standard_errors.get(name)] for name in spec.variables],
        "curves": curves,
    }


def _curve(curve: pb.Curve, residuals: Sequence[float]) -> Data:
    """Residuals that were told with no measurements have only themselves to show."""
    rows = sampling.thin(np.argsort(curve.x[:], kind="stable").tolist(), _CURVE_POINTS)
    x, r = np.array(curve.x)[rows], np.array(residuals)[rows]
    measured = np.array(curve.measured)[rows] if curve.measured else None
    sigma = np.array(curve.sigma)[rows] if curve.sigma else None
    simulated = None if measured is None else measured + r * (1 if sigma is None else sigma)
    arrays = {"x": x, "residuals": r, "measured": measured, "sigma": sigma, "simulated": simulated}
    lists = {key: a if a is None else np.nan_to_num(a).tolist() for key, a in arrays.items()}
    return {"name": curve.name, "against": curve.against, **lists}
