"""Giving a revision its formulas and cases, and saying how they differ from the earlier ones."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from obverse.errors import InvalidInputError
from obverse.simulator.formulas import spelled_out
from obverse.simulator.outputs.worst import in_words
from obverse.spec import StudySpec
from obverse.spec.formulas import Formulas, same_arithmetic
from obverse_server.storage.records import (
    IMPORTED,
    Computed,
    RevisionRecord,
    State,
    TrialRecord,
)
from obverse_server.study.cases import Cases
from obverse_server.study.history import History
from obverse_server.study.recomputing import Evaluator, Texts, agree, formulas_in_force

Given = Formulas | Texts | None
"""As they are written, or as `computed_outputs` has them. None keeps the study's own."""

_UNKNOWN_CASES = (
    "not those of the earlier results, which the study never recorded. To keep what was simulated "
    "in the cases that are unchanged, revise with the earlier file, and then with this one again"
)


def give(revision: RevisionRecord, given: Given, earlier: list[RevisionRecord]) -> None:
    """Sets its `formulas` and `computed`. The worst of the cases follows its limits and goals."""
    spec, own = revision.spec, earlier[-1].formulas if earlier else None
    if own and (given is None or (isinstance(given, Mapping) and _says(own, given, spec))):
        given = own
    if given is None:
        given = formulas_in_force(earlier)[-1] if earlier else {}
    if isinstance(given, Formulas):
        # In their earlier order, so that the worst of them stays the same formula.
        order = [case for each in earlier if each.formulas for case in each.formulas.cases]
        cases = {case: given.cases[case] for case in [*order, *given.cases] if case in given.cases}
        revision.formulas = replace(given, cases=cases)
        given = spelled_out(revision.formulas, spec)
    altered = {(c.name, c.expr) for each in earlier for c in each.computed if c.altered}
    revision.computed = [Computed(*each, each in altered) for each in given.items()]


def hold_against_results(new: History, witness: Callable[[TrialRecord], bool]) -> None:
    """Where the formulas that made the first results were never given, only those can tell them.

    It marks the last revision's formulas that some such result contradicts.
    """
    *earlier, revision = new.revisions
    unknown = next((each.number - 1 for each in earlier if each.formulas), len(earlier))
    presumed = {c.name for each in earlier for c in each.computed if not c.altered}
    doubtful = {c.name for c in revision.computed if not c.altered} - presumed
    if not (unknown and doubtful):
        return
    evaluator = Evaluator({c.name: c.expr for c in revision.computed}, new.spec)
    found: set[str] = set()
    simulated = awaited = False
    for trial in new.as_told():
        if trial.leased <= unknown and witness(trial):
            awaited |= trial.attempt > 0 and (trial.given_up or trial.state < State.COMPLETED)
            if trial.state == State.COMPLETED:
                simulated |= trial.origin != IMPORTED
                given = {output.name for output in earlier[trial.leased - 1].computed}
                found |= (_contradicted(evaluator, trial) & doubtful) - given
    if awaited and not simulated:  # Nothing vouches for the formulas that the workers have.
        found = doubtful
    revision.computed = [
        c._replace(altered=True) if c.name in found else c for c in revision.computed
    ]


def differences(revisions: list[RevisionRecord]) -> dict[str, str]:
    """What the last revision does to the formulas and the cases: by key, a line for people."""
    *earlier, revision = revisions
    if earlier[-1].formulas and revision.formulas:
        return earlier[-1].formulas.differences(revision.formulas)
    return _other_cases(revisions) | _other_outputs(revisions)


def _other_cases(revisions: list[RevisionRecord]) -> dict[str, str]:
    *_, was, now = Cases(revisions).in_force
    if was and now:
        return Formulas(cases=was.cases).differences(Formulas(cases=now.cases))
    return {"simulator.cases": f"simulator.cases: {_UNKNOWN_CASES}"}


def _other_outputs(revisions: list[RevisionRecord]) -> dict[str, str]:
    *earlier, revision = revisions
    was, now = dict(formulas_in_force(earlier)[-1]), dict(formulas_in_force(revisions)[-1])
    if was and revision.formulas and _says(revision.formulas, was, earlier[-1].spec):
        # Only a limit or a goal has moved, and no formula of the user's.
        was = {n: now[n] for n in now if n in was or n not in revision.spec.least_squares}
    altered = {output.name for output in revision.computed if output.altered}
    lines = {
        name: f"computed anew, as {in_words(text)}"
        for name, text in now.items()
        if (not same_arithmetic(was[name], text) if name in was else name in altered)
    }
    lines |= {n: f"no longer computed as {in_words(was[n])}" for n in was if n not in now}
    return {f"simulator.outputs.{n}": f"simulator.outputs.{n}: {how}" for n, how in lines.items()}


def _says(formulas: Formulas, texts: Texts, spec: StudySpec) -> bool:
    """Whether both are the same, but for least squares, which `computed_outputs` leaves out."""
    try:
        own = spelled_out(formulas, spec)
    except InvalidInputError:
        return False
    names = {*own, *texts} - set(spec.least_squares)
    return all(same_arithmetic(own.get(name, ""), texts.get(name, "")) for name in names)


def _contradicted(evaluator: Evaluator, trial: TrialRecord) -> set[str]:
    told, found = trial.outputs, set()
    known = evaluator.numbers(trial) | told
    for name, expression in evaluator.expressions(told).items():
        value = evaluator.value(expression, known)
        if value is not None and name in told:
            fits = agree(value, told[name])
        else:  # A table may have the objective alone, without what it was made from.
            fits = trial.origin == IMPORTED
        if not fits:
            found.add(name)
        if value is not None:
            known[name] = value
    return found
