"""What `obverse check --json` prints."""

from obverse.simulator.attempt import Record
from obverse.simulator.checking.point import Check
from obverse.simulator.outcome import Failed, Retry
from obverse.simulator.outputs.reading import Reading
from obverse.simulator.running import failures


def summary(check: Check) -> dict[str, object]:
    spec, record = check.file.spec, check.record
    known: dict[str, object] = {
        "study": spec.name,
        "params": check.params,
        "warnings": [*check.warnings, *check.doubts()],
        "model": check.simulator.model.id,
        "units": spec.units,
    }
    if check.like:
        known["like"] = {"id": check.like.id, "outputs": check.like.outputs}
    if record is None:
        return {"state": "valid", **known} | ({"folder": str(check.inputs)} if check.inputs else {})
    known |= _of_run(record)
    if isinstance(record.outcome, Failed | Retry):
        fault = failures.explained(record.outcome, record.last_words, "")
        return {"state": "failed", **known, "reason": fault.reason, "detail": fault.detail}
    return {"state": "completed", **known, "feasible": not check.unmet}


def _of_run(record: Record) -> dict[str, object]:
    read = {name: r for name, r in record.readings.items() if isinstance(r, Reading)}
    return {
        "folder": str(record.folder),
        "commands": [
            {"argv": ending.argv, "exit_code": ending.code, "seconds": ending.seconds}
            | ({"case": run.case} if run.case else {})
            for run in record.runs
            for ending in run.exits
        ],
        "cases": {
            run.case: {"state": "failed", "reason": run.fault.reason}
            if isinstance(run.fault, Failed | Retry)
            else {"state": "completed"}
            for run in record.runs
            if run.case
        },
        "outputs": {name: reading.value for name, reading in read.items()},
        "sources": {name: reading.source for name, reading in read.items()},
        "rows": {name: reading.rows._asdict() for name, reading in read.items() if reading.rows},
        "problems": {
            name: {"cause": str(problem), "lines": problem.evidence}
            for name, problem in record.readings.items()
            if not isinstance(problem, Reading)
        },
    }
