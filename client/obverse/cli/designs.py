"""Designs and their results, laid out for a terminal."""

import math
import socket
from typing import TYPE_CHECKING

from obverse.cli.words import number, printable, table
from obverse.errors import counted

if TYPE_CHECKING:
    from obverse.findings import Fit
    from obverse.spec import Constraint, StudySpec
    from obverse.trial import Trial

_STRONG_CORRELATION = 0.95


def output(trial: "Trial", name: str, digits: int = 7) -> str:
    """Its estimate with the standard error, if it has one, or else as it was told."""
    if (estimate := trial.estimate.get(name)) is None:
        return number(trial.outputs.get(name, ""), digits)
    if not estimate.standard_error:
        return number(estimate.mean, digits)
    places = math.floor(math.log10(min(abs(estimate.mean) / estimate.standard_error, 1e9) + 1)) + 2
    return f"{number(estimate.mean, places)} +/- {number(estimate.standard_error, 2)}"


def _value(trial: "Trial", name: str) -> float:
    return trial.estimate[name].mean if name in trial.estimate else trial.outputs[name]


def _in_unit(spec: "StudySpec", name: str, amount: str) -> str:
    return f"{amount} {spec.units[name]}" if name in spec.units else amount


def design(spec: "StudySpec", trial: "Trial", fitted: "Fit | None" = None) -> str:
    verdict = "" if trial.feasible else "; it misses the constraints, but by the least"
    active = spec.active(trial.params)
    errors = fitted.standard_errors if fitted else {}
    rows = []
    for name, value in trial.params.items():
        error = "" if errors.get(name) is None else f" +/- {number(errors[name], 3)}"
        amount = _in_unit(spec, name, number(value, 10) + error)
        rows.append((name, amount, _part(spec, name, value, name in active)))
    rows.append(("", "", ""))
    for name in trial.outputs:
        amount = _in_unit(spec, name, output(trial, name))
        rows.append((name, amount, _role(spec, name, _value(trial, name))))
    lines = table(rows, indent="  ").replace("\n  \n", "\n\n")
    return f"Best design: trial {trial.id} ({printable(trial.origin)}){verdict}\n\n{lines}"


def _part(spec: "StudySpec", name: str, value: object, active: bool) -> str:
    """What there is to say of a variable or a derived value."""
    if name in spec.derived:
        words = ["fixed" if name in spec.fixed else "derived"]
    else:
        words = [] if active else ["not used in this design"]
    if (rule := spec.rules.get(name)) and isinstance(value, int | float):
        words.append(_standing(rule, value))
    return "; ".join(words)


def _role(spec: "StudySpec", name: str, value: float) -> str:
    roles = [f"{spec.objectives[name]}d"] if name in spec.objectives else []
    if name in spec.least_squares:
        roles = ["sum of squares, minimized"]
    if constraint := spec.constraints.get(name):
        roles.append(_standing(constraint, value))
    return "; ".join(roles)


def _standing(constraint: "Constraint", value: float) -> str:
    low, high, margin = number(constraint.min), number(constraint.max), constraint.margin(value)
    if constraint.equals is not None:
        limit = f"equal to {constraint.demand}"
    elif constraint.min is None:
        limit = f"at most {high}"
    else:
        limit = f"at least {low}" if constraint.max is None else f"{low} to {high}"
    return f"{limit}, {'margin' if margin >= 0 else 'MISSED by'} {number(abs(margin), 4)}"


def front(spec: "StudySpec", trials: "list[Trial]", most: int | None = None) -> str:
    """The designs in order of the first objective, thinned evenly to `most`."""
    ordered = sorted(trials, key=lambda trial: _value(trial, spec.output_names[0]))
    heading = f"Pareto front: {counted(len(trials), 'design')}"
    if not trials[0].feasible:
        heading += "; none meets the constraints, and these miss by the least"
    if most is not None and len(ordered) > most:
        ordered = [ordered[round(i * (len(ordered) - 1) / (most - 1))] for i in range(most)]
        heading += f" ({most} shown; `obverse best` lists all)"
    return f"{heading}\n\n{_rows(spec, ordered, list(spec.output_names))}"


def sweep(spec: "StudySpec", trials: "list[Trial]", total: int) -> str:
    """The first results of a study that has no objective."""
    outputs = dict.fromkeys([*spec.output_names, *(name for t in trials for name in t.outputs)])
    shown = f" ({len(trials)} shown)" if len(trials) < total else ""
    return f"Sweep: {counted(total, 'result')}{shown}\n\n{_rows(spec, trials, list(outputs))}"


def _rows(spec: "StudySpec", trials: "list[Trial]", outputs: list[str]) -> str:
    params = [name for name in spec.param_names if name not in spec.fixed]
    headings = [f"{n} [{spec.units[n]}]" if n in spec.units else n for n in [*outputs, *params]]
    rows = [
        (
            str(trial.id),
            *(output(trial, name, 6) for name in outputs),
            *(number(trial.params.get(name, ""), 6) for name in params),
        )
        for trial in trials
    ]
    return table([("trial", *headings), *rows], "  ")


# Sentences that follow a design. Each is "" if there is nothing to say.


def noise(trial: "Trial") -> str:
    if not trial.estimate:
        return ""
    repeats = max(estimate.repeats for estimate in trial.estimate.values())
    return (
        "The outputs are estimates, with their standard errors. They come from "
        f"{counted(repeats, 'simulation')} of this design, and from the designs near it."
    )


def fit(fitted: "Fit") -> str:
    lines = [f"It fits {counted(fitted.points, 'point')} with an rms of {number(fitted.rms, 4)}."]
    lines += (f"{name} has no standard error: {why}" for name, why in fitted.undetermined.items())
    lines += (
        f"{first} and {second} can stand in for each other: their correlation is {value:.3f}."
        for first, row in fitted.correlations.items()
        for second, value in row.items()
        if first < second and abs(value) >= _STRONG_CORRELATION
    )
    return "\n".join(lines)


def gain(spec: "StudySpec", best: "Trial", baseline: "Trial") -> str:
    (name, goal), *_ = spec.objectives.items()
    if best.id == baseline.id:
        return "No design was better than the baseline."
    before, after = _value(baseline, name), _value(best, name)
    share = abs((after - before) / before) if before * after > 0 else math.inf
    # A share that rounds to 100% of a fall would say that nothing is left.
    telling = share < (0.995 if abs(after) < abs(before) else 10)
    by = f"{share * 100:.3g}%" if telling else _in_unit(spec, name, number(abs(after - before), 4))
    change = f"{by} {'lower' if after < before else 'higher'}" if after != before else "the same"
    worse = (after > before) == (goal == "minimize") and after != before
    note = ""
    if not baseline.feasible:
        note = f", {'but' if worse else 'and'} the baseline misses the constraints"
    return (
        f"Against the baseline's {_in_unit(spec, name, number(before, 6))}, "
        f"{name} is {change}{note}."
    )


def files(trials: "list[Trial]") -> str:
    folders = [_local(trial.folder) for trial in trials if trial.folder]
    if not folders:
        return ""
    if len(trials) == 1:
        return f"Its files are in {folders[0]}"
    parents = dict.fromkeys(folder.replace("\\", "/").rpartition("/")[0] for folder in folders)
    return f"The files of the latest of these designs are in {', '.join(parents)}"


def _local(folder: str) -> str:
    return folder.removeprefix(f"{socket.gethostname()}:")


def bounds(spec: "StudySpec", trial: "Trial") -> str:
    from obverse.findings import resting_bounds

    resting = [f"the {side} of {name}" for name, side in resting_bounds(spec, trial.params)]
    if not resting:
        return ""
    if len(resting) > 8:
        resting[7:] = [f"{len(resting) - 7:,} other bounds"]
    listed = " and ".join(filter(None, [", ".join(resting[:-1]), resting[-1]]))
    return f"It rests on {listed}. A better design may lie beyond."
