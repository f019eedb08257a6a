"""A study's status, laid out for a terminal."""

from datetime import UTC, datetime
from typing import TYPE_CHECKING

from obverse.cli.designs import output
from obverse.cli.words import number, span, table
from obverse.errors import counted

if TYPE_CHECKING:
    from obverse.changes import Change
    from obverse.spec import StudySpec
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


def overview(spec: "StudySpec", status: "Status") -> str:
    from obverse.spec.grid import describe_grid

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
    ]
    if spec.objectives:
        rows.append(("best", lead(status) + (f", trial {status.best.id}" if status.best else "")))
    if status.reference:
        rows.append(
            ("reference", ", ".join(f"{n} = {number(v)}" for n, v in status.reference.items()))
        )
    if spec.target is not None:
        rows.append(("target", number(spec.target)))
    if grid := describe_grid(spec):
        rows.append(("grid", grid))
    if spec.stall_after is not None:
        rows.append(("stall after", f"{counted(spec.stall_after, 'result')} with no improvement"))
    if spec.fixed:
        rows.append(("fixed", ", ".join(f"{n} = {number(v)}" for n, v in spec.fixed.items())))
    if spec.rules:
        rows.append(("rules", "; ".join(f"{n} is {r.demand}" for n, r in spec.rules.items())))
    jumps, evaluated, survived = status.opposites
    if evaluated:
        share = f"{survived:,} of {evaluated:,} survived ({survived / evaluated:.0%})"
        rows.append(
            ("opposites", f"{share}, {survived / jumps:.1f} a jump in {counted(jumps, 'jump')}")
        )
    if status.imported:
        aside = f", {status.discarded_imports:,} discarded" if status.discarded_imports else ""
        rows.append(("imported", counted(status.imported, "result") + aside))
    if status.reused:
        rows.append(("reused", f"{counted(status.reused, 'proposal')} answered from the record"))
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
