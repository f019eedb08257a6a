"""What `obverse check` shows to a person."""

import math
import os
import shlex
import subprocess
from collections.abc import Iterator

from obverse.simulator.attempt import Run
from obverse.simulator.checking.point import Check
from obverse.simulator.inputs import formats
from obverse.simulator.outcome import Failed, Retry
from obverse.simulator.outputs.collection import Readings
from obverse.simulator.outputs.reading import Reading
from obverse.simulator.running import failures
from obverse.spec import Constraint, StudySpec, Value
from obverse.spec.grid import describe_grid

_MOST_NAMED = 8
_as_typed = subprocess.list2cmdline if os.name == "nt" else shlex.join


def heading(check: Check) -> str:
    """What is known before the run, which may be a long one."""
    spec = check.file.spec
    lines = [f"{check.file.path} is valid.", *filter(None, [describe_grid(spec)])]
    lines += [f"Warning: {warning}" for warning in check.warnings]
    title = f"Point of trial {check.like.id}" if check.like else "Point"
    lines += ["", title + (", with changes" if check.like and check.changed else "")]
    width, active = max(map(len, check.params)), spec.active(check.params)
    for name, value in check.params.items():
        notes = ["fixed"] if name in spec.fixed else []
        if name in spec.expressions:
            notes.append(f"from {spec.expressions[name].source}")
        if name in spec.variables and spec.variables[name].when and name not in active:
            notes.append("not used, since its `when` is not met")
        if name in spec.rules:
            notes.append(f"rule, {_limit(spec.rules[name], value)}")
        remark = f"  ({'; '.join(notes)})" if notes else ""
        lines.append(f"  {name:<{width}} = {_shown(value)}{_unit(spec, name)}{remark}")
    return "\n".join(lines)


def _shown(value: Value) -> str:
    """Without the rounding error in a last digit."""
    return formats.write(float(f"{value:.15g}") if isinstance(value, float) else value)


def account(check: Check) -> str:
    """What came of it."""
    record = check.record
    if record is None:
        return f"\nNothing was run. The inputs are in {check.inputs}"
    lines = ["", "Run", f"  folder   {record.folder}", f"  model    {_model(check)}"]
    rest = dict(record.readings)
    for run in record.runs:
        if run.case:
            own = {name: rest.pop(name) for name in list(rest) if name.startswith(f"{run.case}.")}
            lines += ["", *_case(check, run, own)]
        else:
            lines += _commands(run)
    if rest:
        lines += ["", "Outputs", *_outputs(check, rest)]
    if record.last_words and not check.simulator.cases:
        lines += ["", *record.last_words]
    return "\n".join([*lines, "", *_conclusion(check)])


def _model(check: Check) -> str:
    model = check.simulator.model
    files = [name for name in model.parts if not name.startswith("[simulator]")]
    more = [f"{len(files) - _MOST_NAMED} more files"] if len(files) > _MOST_NAMED else []
    return f"{model.id}, of {', '.join(['[simulator]', *files[:_MOST_NAMED], *more])}"


def _case(check: Check, run: Run, readings: Readings) -> Iterator[str]:
    values = check.simulator.cases[run.case]
    given = ", ".join(f"{name} = {formats.write(value)}" for name, value in values.items())
    yield f"Case {run.case}{given and ': '}{given}"
    yield from _commands(run)
    yield from _outputs(check, readings)
    if isinstance(run.fault, Failed | Retry) and not run.readings:
        yield from filter(
            str.strip, [f"  failed   {run.fault.reason}", " " * 11 + run.fault.detail]
        )
    yield from (f"  {line}" for line in run.last_words)


def _commands(run: Run) -> Iterator[str]:
    for ending in run.exits:
        how = "was stopped" if ending.stopped else failures.describe(ending)
        yield f"  command  {_as_typed(ending.argv)}"
        yield f"           {how} after {ending.seconds:.3g} s"
    yield from (f"  Warning: {doubt}" for doubt in run.doubts)


def _outputs(check: Check, readings: Readings) -> Iterator[str]:
    spec, width = check.file.spec, max(map(len, readings), default=0)
    differing = set(check.differing)
    for name, reading in readings.items():
        if isinstance(reading, Reading):
            role = _role(spec, name, reading.value)
            yield f"  {name:<{width}} = {reading.value!r}{_unit(spec, name)}  ({role})"
            below = list(_evidence(reading))
            if check.like and name in differing:
                below.append(f"but trial {check.like.id} gave {check.recorded[name]!r}")
        else:
            yield f"  {name:<{width}} ? {reading}"
            below = list(reading.evidence)
        yield from (f"  {'':<{width}}   {line}" for line in below)


def _evidence(reading: Reading) -> Iterator[str]:
    yield from f"from {reading.source}".split("\n")
    if (rows := reading.rows) and rows.total == 1:
        yield f"1 row: {rows.first}"
    elif rows:
        yield f"first of {rows.total:,} rows: {rows.first}"
        yield f"last of {rows.total:,} rows:  {rows.last}"
    if reading.residuals and (count := len(reading.residuals.values)) > 1:
        rms = math.sqrt(reading.value / count)
        yield f"the sum of squares of {count:,} residuals, whose rms is {rms:.4g}"
    yield from (f"Warning: {doubt}" for doubt in reading.warnings)


def _unit(spec: StudySpec, name: str) -> str:
    unit = spec.units.get(name) or spec.units.get(name.partition(".")[2])
    return f" {unit}" if unit else ""


def _role(spec: StudySpec, name: str, value: float) -> str:
    goal = "least squares" if name in spec.least_squares else spec.objectives.get(name)
    limit = _limit(spec.constraints[name], value) if name in spec.constraints else None
    return "; ".join(filter(None, [goal, limit])) or "recorded"


def _limit(constraint: Constraint, value: float) -> str:
    ends = (("min", constraint.min), ("max", constraint.max))
    demand = ", ".join(f"{key} {end:.10g}" for key, end in ends if end is not None)
    if constraint.equals is not None:
        demand = f"equals {constraint.demand}"
    return f"{demand}: {'met' if constraint.margin(value) >= 0 else 'not met'}"


def _conclusion(check: Check) -> Iterator[str]:
    assert check.record is not None
    outcome = check.record.outcome
    if isinstance(outcome, Failed | Retry):
        lead = "Failed" if isinstance(outcome, Failed) else "Failed, and a study would try it again"
        yield f"{lead}: {outcome.reason}"
        if outcome.detail and not (check.record.readings or check.simulator.cases):
            yield f"  {outcome.detail}"
        return
    excuse = "" if check.like else ", as a start may be"
    aside = f" This point is outside the limits on {', '.join(check.unmet)}{excuse}."
    yield f"OK: every output was read.{aside if check.unmet else ''}"
    if check.like and check.differing:
        yield f"These are not what trial {check.like.id} gave: {', '.join(check.differing)}."
    elif check.like and check.recorded.keys() & check.outputs.keys():
        yield f"The outputs are the same as in trial {check.like.id}."
    if check.doubts():
        yield "Read the warnings above: a value may not be the one that you mean."
