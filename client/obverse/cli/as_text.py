"""Studies and designs, laid out for a terminal."""

import math
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from obverse.cli.words import count, number, span, table

if TYPE_CHECKING:
    from obverse.changes import Change
    from obverse.spec import Constraint, StudySpec
    from obverse.status import Status
    from obverse.trial import Trial

_ENDINGS = {
    "budget": "the budget is spent",
    "target": "the target is reached",
    "time": "the time is up",
    "exhausted": "every point of the space is evaluated",
    "collapsed": "the search has collapsed, and proposes nothing new",
    "stalled": "the results have stopped improving",
}


def state(status: "Status") -> str:
    if status.error:
        return f"broken: {status.error}"
    if status.stop_reason:
        return f"finished: {_ENDINGS.get(status.stop_reason, status.stop_reason)}"
    return "stopped" if status.stopped else status.state


def progress(status: "Status") -> str:
    return f"{state(status)}; {status.evaluations:,} of {status.budget:,} evaluations"


def lead(status: "Status") -> str:
    """The best so far, in a few words."""
    if (best := status.best) and best.outputs:
        name = next(iter(best.outputs))
        return f"{name} = {output(best, name)}{'' if best.feasible else ' (infeasible)'}"
    if not status.front_size:
        return "none yet"
    volume = "" if status.hypervolume is None else f", hypervolume {number(status.hypervolume, 5)}"
    return f"front of {status.front_size:,}{volume}"


def output(trial: "Trial", name: str) -> str:
    """Its estimate with the standard error, if it has one, or else as it was told."""
    if (estimate := trial.estimate.get(name)) is None:
        return number(trial.outputs[name])
    if not estimate.standard_error:
        return number(estimate.mean)
    places = math.floor(math.log10(abs(estimate.mean) / estimate.standard_error + 1)) + 2
    return f"{number(estimate.mean, min(places, 10))} +/- {number(estimate.standard_error, 2)}"


def overview(spec: "StudySpec", status: "Status") -> str:
    settings = ", ".join(f"{key} {number(v)}" for key, v in spec.algorithm.settings.items())
    tallies = {"failed": status.failed, "discarded": status.discarded - status.discarded_imports}
    tallies |= {"running": status.running, "pending": status.pending}
    tally = "".join(f", {amount:,} {word}" for word, amount in tallies.items() if amount)
    limit = f" of {span(spec.max_time)}" if spec.max_time else ""
    rows = [
        ("study", status.name),
        ("state", state(status)),
        ("algorithm", f"{spec.algorithm.name} ({settings}), seed {spec.seed}"),
        ("evaluations", f"{status.evaluations:,} of {status.budget:,}{tally}"),
        ("time", span(status.elapsed) + limit),
        ("best", lead(status) + (f", trial {status.best.id}" if status.best else "")),
    ]
    if status.reference:
        rows.append(
            ("reference", ", ".join(f"{n} = {number(v)}" for n, v in status.reference.items()))
        )
    if spec.target is not None:
        rows.append(("target", number(spec.target)))
    jumps, evaluated, survived = status.opposites
    if evaluated:
        share = f"{survived:,} of {evaluated:,} survived ({survived / evaluated:.0%})"
        rows.append(
            ("opposites", f"{share}, {survived / jumps:.1f} a jump in {count(jumps, 'jump')}")
        )
    if status.imported:
        aside = f", {status.discarded_imports:,} discarded" if status.discarded_imports else ""
        rows.append(("imported", count(status.imported, "result") + aside))
    if status.reused:
        rows.append(("reused", f"{count(status.reused, 'proposal')} answered from the record"))
    if status.expired_leases:
        rows.append(("leases", f"{status.expired_leases:,} ran out"))
    return table(rows) + ("\n\n" + failures(status) if status.failures else "")


def failures(status: "Status") -> str:
    rows = [(f"{g.trials:,}", str(g.trial_id), g.reason) for g in status.failures]
    return table([("failed", "first", "reason"), *rows])


def running(trials: "list[Trial]", total: int) -> str:
    now = datetime.now(UTC)
    rows = [
        (str(t.id), t.worker, span(max((now - (t.start_time or now)).total_seconds(), 0)), t.folder)
        for t in trials
    ]
    more = f"\nand {total - len(rows):,} more" if total > len(rows) else ""
    return table([("running", "worker", "so far", "folder"), *rows]) + more


def models(status: "Status") -> str:
    rows = [
        (m.id or "(none)", f"{m.trials:,}", f"{m.discarded:,}", "in use" if m.current else "")
        for m in status.models
    ]
    return table([("model", "results", "discarded", ""), *rows])


def changes(log: "list[Change]") -> str:
    rows = [(f"{c.time.astimezone():%F %T}" if c.time else "", c.author, c.summary) for c in log]
    hidden = log[0].number - 1
    more = f"\nand {hidden:,} earlier; `obverse status --changes` lists all" if hidden else ""
    return table([("changed", "by", "what"), *rows]) + more


def design(spec: "StudySpec", trial: "Trial") -> str:
    verdict = "" if trial.feasible else "; it misses the constraints, but by the least"
    params = [(name, number(value, 10), "") for name, value in trial.params.items()]
    outputs = [
        (name, number(value), _role(spec, name, value)) for name, value in trial.outputs.items()
    ]
    rows = table([*params, ("", "", ""), *outputs], indent="  ").replace("\n  \n", "\n\n")
    return f"Best design: trial {trial.id} ({trial.origin}){verdict}\n\n{rows}"


def front(spec: "StudySpec", trials: "list[Trial]", most: int | None = None) -> str:
    """The designs in order of the first objective, thinned evenly to `most`."""
    ordered = sorted(trials, key=lambda trial: trial.outputs[spec.output_names[0]])
    heading = f"Pareto front: {count(len(trials), 'design')}"
    if not trials[0].feasible:
        heading += "; none meets the constraints, and these miss by the least"
    if most is not None and len(ordered) > most:
        ordered = [ordered[round(i * (len(ordered) - 1) / (most - 1))] for i in range(most)]
        heading += f" ({most} shown; `obverse best` lists all)"
    rows = [
        (
            str(t.id),
            *(number(v, 6) for v in [*map(t.outputs.get, spec.output_names), *t.params.values()]),
        )
        for t in ordered
    ]
    return f"{heading}\n\n{table([('trial', *spec.output_names, *spec.variables), *rows], '  ')}"


def _role(spec: "StudySpec", name: str, value: float) -> str:
    roles = [f"{spec.objectives[name]}d"] if name in spec.objectives else []
    if constraint := spec.constraints.get(name):
        margin = constraint.margin(value)
        standing = (
            f"margin {number(margin, 4)}" if margin >= 0 else f"MISSED by {number(-margin, 4)}"
        )
        roles.append(f"{_bounds(constraint)}, {standing}")
    return "; ".join(roles)


def _bounds(constraint: "Constraint") -> str:
    low, high = number(constraint.min), number(constraint.max)
    if constraint.min is None:
        return f"at most {high}"
    return f"at least {low}" if constraint.max is None else f"{low} to {high}"
