"""What to try next, given the findings."""

import math
import shlex
from collections.abc import Iterator

import numpy as np

from obverse.spec import Variable
from obverse_server.api.findings.holding import Hold
from obverse_server.api.findings.influence import too_wide
from obverse_server.api.findings.note import Note
from obverse_server.api.findings.words import figure, listed

_MOST_BOUNDS = 4
_WIDER = 0.5
"""By how much of its range a bound is advised to move."""
_LATE, _STILL_GAINING = 0.8, 0.01
"""A search is still gaining if the trials after this share of them gained so much of the value."""
_PER_VARIABLE, _FEWEST, _AMPLE = 15, 30, 3
"""The hypercube points that a model usually needs. With so many times more, more will not help."""


def advice(note: Note) -> list[str]:
    evidence = note.evidence
    if not (~evidence.failed).any():
        name = shlex.quote(evidence.spec.name)
        return [f"There is no result yet. `obverse status {name}` shows what is running or failed."]
    edits = [*_bounds(note), *_limits(note), *_failures(note)]
    lines = [*_budget(note), *edits, *(sweep := list(_sweep(note)))]
    if edits or sweep:
        spent = " and raise `budget`" if edits and evidence.progress.stop_reason else ""
        lines.append(
            f"Make the change in the study file{spent}. Then `obverse revise STUDY.toml` applies "
            "it and keeps every result, and the same `run` or `work` command carries on."
        )
    if not lines and evidence.best:
        lines.append(
            "Nothing points to a better design. To look at this one, "
            "`obverse check STUDY.toml --like best --into best` simulates it again."
        )
    report = f"To see the results as charts: `obverse report {shlex.quote(evidence.spec.name)}`."
    return lines or [report]


def _budget(note: Note) -> Iterator[str]:
    evidence, spec = note.evidence, note.evidence.spec
    if not evidence.progress.stop_reason:
        yield "The study has not finished, so these findings may still change."
    elif evidence.progress.stop_reason == "budget" and _still_gaining(note):
        yield (
            "The search was still gaining when its budget ended. "
            f"`obverse extend {shlex.quote(spec.name)} --budget {2 * spec.budget}` lets it go on."
        )


def _still_gaining(note: Note) -> bool:
    evidence, late = note.evidence, _LATE * note.evidence.progress.trials
    if not evidence.best or evidence.best.id <= late or evidence.spec.algorithm.sweep:
        return False
    (name,) = evidence.spec.objectives
    earlier = evidence.outputs[name][(evidence.ids <= late) & evidence.feasible]
    best = evidence.front_values(name)[0]
    gain = np.abs(earlier / 2 - best / 2).min(initial=np.inf) * 2
    return bool(gain > _STILL_GAINING * max(abs(best), _STILL_GAINING * evidence.spread(name)))


def _bounds(note: Note) -> Iterator[str]:
    spec = note.evidence.spec
    bounds = [hold for hold in note.holds if hold.is_bound]
    wider = {hold: _wider(spec.variables[hold.name], hold) for hold in bounds}
    gains = {h: abs((h.price or 0) * (new - h.limit)) for h, new in wider.items()}
    for hold in sorted(bounds, key=gains.__getitem__, reverse=True)[:_MOST_BOUNDS]:
        yield (
            f"If {hold.name} may go {'below' if hold.side == 'min' else 'above'} "
            f"{figure(hold.limit)}, widen its bound: try `{hold.side} = {figure(wider[hold], 10)}`."
        )


def _wider(variable: Variable, hold: Hold) -> float:
    """A round bound further out, which keeps its sign and the variable's steps."""
    low, high = variable.bounds
    move = _WIDER * (high - low)
    if variable.scale == "log":
        move = abs(hold.limit * (min(high / low, 100) ** (_WIDER * hold.outward) - 1))
    elif hold.limit * hold.outward < 0:
        move = min(move, abs(hold.limit) / 2)
    unit = variable.spacing or 10.0 ** math.floor(math.log10(move) - 0.5)
    steps = max(1, math.floor(move / unit + 1e-9))
    if variable.spacing:
        return hold.limit + hold.outward * steps * unit
    return float(figure(hold.limit + hold.outward * steps * unit, 3 - min(0, _digits(hold, unit))))


def _digits(hold: Hold, unit: float) -> int:
    return math.floor(math.log10(unit / (abs(hold.limit) or unit))) + 2


def _limits(note: Note) -> Iterator[str]:
    evidence = note.evidence
    limits = [hold for hold in note.holds if not hold.is_bound]
    if limits and evidence.front[0].violation > 0:
        names = listed([hold.name for hold in limits])
        yield f"Check the limit on {names} and its unit. No design within these bounds has met it."
    elif limits := [hold for hold in limits if hold.side != "equals"]:
        priced = [hold for hold in limits if hold.price and hold.limit]
        if len(priced) == len(limits) > 1:
            dearest = max(priced, key=lambda hold: abs((hold.price or 0) * hold.limit))
            yield f"Ask whether the limit on {dearest.name} can give: a percent gains most there."
        else:
            yield f"Ask whether the limit on {listed([hold.name for hold in limits])} can give."


def _failures(note: Note) -> Iterator[str]:
    if note.gathering:
        yield (
            f"Find out why the simulation fails where {note.failing()}. If such designs cannot "
            "work, leave them out with a bound or a rule."
        )


def _sweep(note: Note) -> Iterator[str]:
    """For the outputs that have no answer, or only one near the best design."""
    evidence, spec = note.evidence, note.evidence.spec
    varying = [name for name in spec.output_names or note.influences if evidence.spread(name)]
    found = {name: note.influences[name] for name in varying if name in note.influences}
    lacking = [name for name, each in found.items() if not each.importance or each.region]
    if too_wide(evidence) or not lacking or not evidence.progress.stop_reason:
        return
    wanted = max(_FEWEST, _PER_VARIABLE * len(spec.variables))
    if spec.algorithm.sweep and evidence.whole.sum() >= _AMPLE * wanted:
        yield (
            f"The results cover the ranges well, so {listed(lacking)} may be noisy, jump, or have "
            "many peaks. Simulate one design twice to see the noise, or narrow the bounds."
        )
    elif evidence.progress.stop_reason != "exhausted":
        yield (
            f"To learn what matters for {listed(lacking)} over the whole ranges, add results that "
            f'cover them evenly: `algorithm = "lhs"`, with `budget = {spec.budget + wanted}`.'
        )
