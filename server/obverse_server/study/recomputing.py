"""Reading a result under the formulas and the cases that are in force. Its row is never rewritten.

An output that a formula makes counts in one of three ways:

- as it was told, if its formula was the same in every revision up to the result's, and is so now;
- else as the formula gives it from the result's other outputs;
- else as it was told, if the formula was the same then and nothing shows that another made it.

Otherwise the result lacks it. It also lacks the outputs of a case whose values have changed.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from obverse.parsing.expressions import Expression, Names
from obverse.spec import Params, StudySpec
from obverse.spec.formulas import same_arithmetic
from obverse.spec.variables import same_value
from obverse_server.storage.records import IMPORTED, RevisionRecord, TrialRecord

Texts = Mapping[str, str]
"""Formulas by the name of their output, with cases spelled out, each after those that it uses."""

_ROUNDING = 1e-9
"""Two ways to compute one value may differ by this share."""


def agree(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=_ROUNDING)


def formulas_in_force(revisions: Sequence[RevisionRecord]) -> list[Texts]:
    """Those of each revision.

    A study may be given its formulas late, and `computed_outputs` leaves out least squares. The
    first formula that no result contradicted is then taken for the one that made them.
    """
    given = [revision for revision in revisions if revision.has_formulas]
    first = {output.name for output in given[0].computed} if given else set()
    presumed: dict[str, str] = {}
    for revision in given:
        for name, text, altered in revision.computed:
            if not altered and (name in first or name in revision.spec.least_squares):
                presumed.setdefault(name, text)
    found: list[Texts] = []
    for revision in revisions:
        before = found[-1] if found else presumed
        texts = {output.name: output.expr for output in revision.computed}
        if texts and revision.formulas is None:
            texts |= {name: before[name] for name in revision.spec.least_squares if name in before}
        found.append(texts if revision.has_formulas else before)
    return found


class Evaluator:
    """Computes formulas for results, whose outputs may have any names."""

    def __init__(self, texts: Texts, spec: StudySpec) -> None:
        self._texts, self._spec = texts, spec
        self._parsed: dict[frozenset[str], dict[str, Expression]] = {}

    def expressions(self, outputs: Iterable[str]) -> dict[str, Expression]:
        if (key := frozenset(outputs)) not in self._parsed:
            known, parsed = Names({*key, *self._spec.param_names, *self._texts}), {}
            for name, text in self._texts.items():
                try:
                    parsed[name] = Expression(text, known)
                except ValueError:  # No result has it, then.
                    continue
            self._parsed[key] = parsed
        return self._parsed[key]

    def numbers(self, trial: TrialRecord) -> dict[str, float]:
        """Its point, as far as a formula can use it."""
        return {n: v for n, v in trial.params(self._spec).items() if not isinstance(v, str)}

    @staticmethod
    def value(expression: Expression | None, known: Mapping[str, float]) -> float | None:
        try:
            return expression.evaluate(known) if expression else None
        except (KeyError, ValueError):
            return None


@dataclass(frozen=True)
class _Plan:
    """How to read the results of one revision."""

    changed_cases: set[str]
    retired: set[str]
    """Outputs that a formula made then, and that the study now needs from the simulator."""
    same: set[str]
    """Formulas that meant then what they mean now."""
    touched: set[str]
    """Those that have meant something else, then or before, which a worker may still have had."""
    wanted: set[str]
    """Those that are computed for a result that lacks them."""


class Outputs:
    def __init__(self, revisions: Sequence[RevisionRecord]) -> None:
        self._revisions, self._spec = revisions, revisions[-1].spec
        self._texts = formulas_in_force(revisions)
        self._now = self._texts[-1]
        self._evaluator = Evaluator(self._now, self._spec)
        self._plans: dict[int, _Plan] = {}

    def recompute(self, trial: TrialRecord) -> None:
        plan, told = self._plan(trial.leased), trial.outputs
        due = (plan.wanted - told.keys()) | (plan.touched & told.keys())
        if not (due or plan.retired or plan.changed_cases):
            return
        outputs = {
            name: value
            for name, value in told.items()
            if name not in plan.retired and _case_of(name) not in plan.changed_cases
        }
        due |= told.keys() - outputs.keys()
        known = self._evaluator.numbers(trial) | outputs
        expressions = self._evaluator.expressions(told)
        for name in filter(due.__contains__, self._now):
            value = self._evaluator.value(expressions.get(name), known)
            if value is None:
                if name in plan.same and self._is_bare(trial, name):
                    continue
            elif name in outputs and agree(value, outputs[name]):
                continue
            # Only a simulation gives the residuals of a sum of squares.
            if value is None or name in self._spec.least_squares:
                outputs.pop(name, None)
                known.pop(name, None)
            else:
                outputs[name] = known[name] = value
        trial.outputs = outputs

    def moved_since(self, revision: int) -> bool:
        """Whether an output that the study needs has come to mean something else."""
        plan = self._plan(revision)
        return any(
            name not in plan.same if name in self._now else name in plan.retired
            for name in self._spec.output_names
        )

    def _is_bare(self, trial: TrialRecord, name: str) -> bool:
        """Whether it was given alone, as in a table. A worker's model tells all that it reads."""
        by_a_model = trial.model and trial.origin != IMPORTED
        return not by_a_model and self._ever_used[name].isdisjoint(trial.outputs)

    def _plan(self, made: int) -> _Plan:
        if made not in self._plans:
            cases, then = _changed_cases(self._revisions[made - 1 :]), self._texts[made - 1]
            same = self._alike(then, cases)
            earlier = {id(texts): texts for texts in self._texts[: made - 1] if texts != then}
            untouched = same.intersection(*(self._alike(t, set()) for t in earlier.values()))
            retired = (then.keys() - self._now.keys()) & self._needed.union(*self._uses.values())
            sure = untouched if self._revisions[made - 1].has_formulas else set()
            wanted = self._now.keys() - (sure - self._needed)
            self._plans[made] = _Plan(cases, retired, same, self._now.keys() - untouched, wanted)
        return self._plans[made]

    def _alike(self, then: Texts, changed_cases: set[str]) -> set[str]:
        """The formulas that are as in `then`, down to the outputs that are read."""
        alike: set[str] = set()

        def is_unchanged(name: str) -> bool:
            if name in self._now:
                return name in alike
            return name not in then and _case_of(name) not in changed_cases

        for name, text in self._now.items():
            same = name in then and same_arithmetic(then[name], text)
            if same and all(map(is_unchanged, self._uses[name])):
                alike.add(name)
        return alike

    @cached_property
    def _uses(self) -> dict[str, list[str]]:
        return self._names_in(self._now)

    @cached_property
    def _ever_used(self) -> dict[str, set[str]]:
        used: dict[str, set[str]] = {name: set() for name in self._now}
        for texts in {tuple(texts.items()): texts for texts in self._texts}.values():
            for name, names in self._names_in(texts).items():
                used.get(name, set()).update(names)
        return used

    def _names_in(self, texts: Texts) -> dict[str, list[str]]:
        listed = self._revisions[-1].formulas
        known = *self._spec.output_names, *(listed.outputs if listed else ())
        parsed = Evaluator(texts, self._spec).expressions(known)
        return {name: parsed[name].names if name in parsed else [] for name in texts}

    @cached_property
    def _needed(self) -> set[str]:
        """The study's own outputs, and all that they are computed from."""
        needed = set(self._spec.output_names)
        for name in reversed(list(self._now)):
            needed.update(self._uses[name] if name in needed else ())
        return needed


def _case_of(name: str) -> str:
    case, dot, _ = name.partition(".")
    return case if dot else ""


def _changed_cases(revisions: Sequence[RevisionRecord]) -> set[str]:
    """The cases of the last revision whose runs were given other values in the first.

    A value that a case did not have yet is taken to have stood in the deck.
    """
    known = [revision.formulas for revision in revisions if revision.formulas]
    if not known:
        return set()
    had: dict[str, Params] = {}
    for formulas in known:
        for case, values in formulas.cases.items():
            free = {name: values[name] for name in formulas.arithmetic_only if name in values}
            had[case] = values | had.get(case, {}) | free
    first = known[0].cases
    return {
        case
        for case, values in known[-1].cases.items()
        if not (_has(had[case], values) or _has(first.get(case, {}), values))
    }


def _has(had: Params, values: Params) -> bool:
    return all(name in had and same_value(had[name], value) for name, value in values.items())
