"""Judging a finished run by its database, the workers' ledger and a run with no faults."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Self

from benchmarks.chaos import recompute
from benchmarks.chaos.ledger import STAMP, Entry
from benchmarks.chaos.studies import Spec, simulate
from obverse import Failure, Study, Trial
from obverse.status import Jump, Status


@dataclass
class Outcome:
    """All that is stored of one study."""

    status: Status
    trials: list[Trial]
    front: list[int]
    jumps: list[Jump]
    changes: list[str]

    @classmethod
    def of(cls, study: Study) -> Self:
        front = [trial.id for trial in study.pareto()]
        changes = [change.kind for change in study.changes()]
        return cls(study.status(), study.history(), front, study.jumps(), changes)


@dataclass
class Corrected:
    """What a study's corrections must have come to, worked out without the server."""

    definition: Spec
    discarded: set[int] = field(default_factory=set)
    retried: dict[int, int] = field(default_factory=dict)
    """For each trial that a retry made, the trial whose point it has."""
    kinds: list[str] = field(default_factory=list)


def problems(
    outcome: Outcome,
    ledger: Iterable[Entry],
    undisturbed: Outcome | None,
    corrected: Corrected | None = None,
) -> list[str]:
    """Every broken promise. A steady or a corrected study has no `undisturbed` run to equal."""
    name = outcome.status.name
    due = [trial for trial in outcome.trials if not (corrected and _withdrawn(trial, corrected))]
    found = [
        *_results(due, [entry for entry in ledger if entry.study == name]),
        *_budget(outcome, due),
        *(_differences(outcome, undisturbed) if undisturbed and not corrected else ()),
        *(_corrections(outcome, corrected) if corrected else ()),
    ]
    return [f"{name}: {problem}" for problem in found]


def _withdrawn(trial: Trial, corrected: Corrected) -> bool:
    """A waiting trial that a revision left outside is not simulated, and costs no budget."""
    return trial.state == "pending" and not recompute.inside(corrected.definition, trial)


def _results(trials: list[Trial], ledger: list[Entry]) -> Iterator[str]:
    stamps = {trial.id: trial.outputs.get(STAMP) for trial in trials}
    receipts: dict[int, list[Entry]] = defaultdict(list)
    for entry in ledger:
        receipts[entry.trial].append(entry)
    for trial, entries in receipts.items():
        accepted = [entry.stamp for entry in entries if entry.verdict == "accepted"]
        stamp = stamps.get(trial)
        # "Repeated" promises, too, that a result is stored. So none made later can be the one.
        if stamp is None or stamp > min(entry.time for entry in entries):
            yield f"trial {trial} lost an acknowledged result"
        elif len(accepted) > 1:
            yield f"trial {trial} accepted {len(accepted)} results"
        elif accepted and accepted != [stamp]:
            yield f"trial {trial} holds another result than the one it accepted"
    for stored in trials:
        due = simulate(stored.params, {})
        wanted = ("failed", {}) if isinstance(due, Failure) else ("completed", due)
        state = "failed" if stored.reason else "completed"
        if stored.state not in (state, "discarded") or (state, _unstamped(stored)) != wanted:
            yield f"trial {stored.id} does not hold the result of its own point"


def _budget(outcome: Outcome, due: list[Trial]) -> Iterator[str]:
    status, states = outcome.status, [trial.state for trial in due]
    ids = [trial.id for trial in outcome.trials]
    if len(due) != status.budget or ids != list(range(1, len(ids) + 1)):
        yield f"{len(states)} trials for a budget of {status.budget}"
    counts = status.completed, status.failed, status.discarded, status.running, status.pending
    if counts != (*map(states.count, ("completed", "failed", "discarded")), 0, 0):
        yield f"its counts {counts} are not those of its trials"
    if status.stop_reason != "budget":
        yield f"it stopped for {status.stop_reason}, not for its budget"


def _corrections(outcome: Outcome, corrected: Corrected) -> Iterator[str]:
    trials = {trial.id: trial for trial in outcome.trials}
    discarded = {trial.id for trial in outcome.trials if trial.state == "discarded"}
    if wrong := discarded ^ corrected.discarded:
        yield f"trials {sorted(wrong)} are discarded and should not be, or the reverse"
    if outcome.status.budget != corrected.definition["budget"] + len(corrected.retried):
        yield f"a budget of {outcome.status.budget} after {len(corrected.retried)} retries"
    for new, old in corrected.retried.items():
        if new not in trials or trials[new].params != trials[old].params:
            yield f"trial {new} is not trial {old} again"
    if outcome.changes != corrected.kinds:
        yield f"its log has {outcome.changes}, and it was given {corrected.kinds}"
    if outcome.front != (leaders := recompute.leaders(corrected.definition, outcome.trials)):
        yield f"its best trials are {outcome.front}, and recomputed {leaders}"


def _differences(outcome: Outcome, undisturbed: Outcome) -> Iterator[str]:
    for ours, theirs in zip(outcome.trials, undisturbed.trials, strict=False):
        if _essence(ours) != _essence(theirs):
            yield f"trial {ours.id} is {_essence(ours)}, and undisturbed {_essence(theirs)}"
            return
    if (outcome.front, outcome.jumps) != (undisturbed.front, undisturbed.jumps):
        yield "its best trials or its jumps are not the undisturbed run's"


def _essence(trial: Trial) -> object:
    return trial.params, trial.state, trial.origin, trial.opposite_of, _unstamped(trial)


def _unstamped(trial: Trial) -> dict[str, float]:
    return {name: value for name, value in trial.outputs.items() if name != STAMP}
