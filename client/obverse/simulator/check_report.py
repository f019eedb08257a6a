"""What `obverse check` shows of an attempt, for a person and as JSON."""

import os
import shlex
import subprocess
from collections.abc import Iterator, Sequence

from obverse.simulator.inputs import formats
from obverse.simulator.outcome import Completed, Failed, Retry
from obverse.simulator.outputs.reading import Reading
from obverse.simulator.runner import Record
from obverse.simulator.running import failures
from obverse.spec import Params, StudySpec
from obverse.spec.study_file import StudyFile


def heading(study_file: StudyFile, params: Params, warnings: Sequence[str]) -> str:
    """What is known before the run, which may be a long one."""
    width = max(map(len, params))
    lines = [f"{study_file.path} is valid.", *(f"Warning: {warning}" for warning in warnings)]
    lines += ["", "Point", *(f"  {n:<{width}} = {formats.write(v)}" for n, v in params.items())]
    return "\n".join(lines)


def account(spec: StudySpec, record: Record) -> str:
    lines = ["", "Run", f"  folder   {record.folder}"]
    for ending in record.exits:
        command = (subprocess.list2cmdline if os.name == "nt" else shlex.join)(ending.argv)
        how = "timed out" if ending.stopped else failures.describe(ending)
        lines += [f"  command  {command}", f"           {how} after {ending.seconds:.3g} s"]
    if record.readings:
        lines += ["", "Outputs", *_outputs(spec, record)]
    if record.last_words:
        lines += ["", *record.last_words]
    return "\n".join([*lines, "", _conclusion(spec, record)])


def _outputs(spec: StudySpec, record: Record) -> Iterator[str]:
    width = max(map(len, record.readings))
    for name, reading in record.readings.items():
        if isinstance(reading, Reading):
            role = _role(spec, name, reading.value)
            yield f"  {name:<{width}} = {reading.value!r}  ({role})"
            yield from (
                f"  {'':<{width}}   {line}" for line in f"from {reading.source}".split("\n")
            )
        else:
            yield f"  {name:<{width}} ? {reading}"
            yield from (f"  {'':<{width}}   {line}" for line in reading.evidence)


def _role(spec: StudySpec, name: str, value: float) -> str:
    roles: list[str] = [spec.objectives[name]] if name in spec.objectives else []
    if constraint := spec.constraints.get(name):
        limits = (("min", constraint.min), ("max", constraint.max))
        bounds = ", ".join(f"{key} {bound:g}" for key, bound in limits if bound is not None)
        roles.append(f"{bounds}: {'met' if constraint.margin(value) >= 0 else 'not met'}")
    return "; ".join(roles) or "recorded"


def _unmet(spec: StudySpec, outcome: Completed) -> list[str]:
    return [name for name, c in spec.constraints.items() if c.margin(outcome.outputs[name]) < 0]


def _conclusion(spec: StudySpec, record: Record) -> str:
    outcome = record.outcome
    if isinstance(outcome, Completed):
        unmet = ", ".join(_unmet(spec, outcome))
        aside = f" This point is outside the limits on {unmet}, as a start may be." if unmet else ""
        return f"OK: every output was read.{aside}"
    assert isinstance(outcome, Failed | Retry)
    lead = "Failed" if isinstance(outcome, Failed) else "Failed, and a study would try it again"
    evidence = f"\n  {outcome.detail}" if outcome.detail and not record.readings else ""
    return f"{lead}: {outcome.reason}{evidence}"


def summary(
    spec: StudySpec, params: Params, warnings: Sequence[str], record: Record | None
) -> dict[str, object]:
    known: dict[str, object] = {"study": spec.name, "params": params, "warnings": warnings}
    if record is None:
        return {"state": "valid", **known}
    read = {name: r for name, r in record.readings.items() if isinstance(r, Reading)}
    known |= {
        "folder": str(record.folder),
        "commands": [
            {"argv": ending.argv, "exit_code": ending.code, "seconds": ending.seconds}
            for ending in record.exits
        ],
        "outputs": {name: reading.value for name, reading in read.items()},
        "sources": {name: reading.source for name, reading in read.items()},
        "problems": {
            name: {"cause": str(problem), "lines": problem.evidence}
            for name, problem in record.readings.items()
            if not isinstance(problem, Reading)
        },
    }
    if isinstance(record.outcome, Completed):
        return {"state": "completed", **known, "feasible": not _unmet(spec, record.outcome)}
    assert isinstance(record.outcome, Failed | Retry)
    fault = failures.explained(record.outcome, record.last_words, "")
    return {"state": "failed", **known, "reason": fault.reason, "detail": fault.detail}
