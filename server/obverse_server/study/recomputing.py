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
from decimal import Decimal
from functools import cached_property

from obverse.parsing.expressions import Expression, Names
from obverse.spec import StudySpec
from obverse.spec.formulas import Formulas, same_arithmetic
from obverse_server.storage.records import IMPORTED, RevisionRecord, TrialRecord
from obverse_server.study.cases import Cases

Texts = Mapping[str, str]
"""Formulas by the name of their output, with cases spelled out, each after those that it uses."""

_ROUNDING = 1e-9
"""Two ways to compute one value may differ by this share."""
TABLE_ROUNDING = 1e-3
"""And so may a number in a table, from the one that was printed there."""
_MOST_DOUBT = 0.05
"""Or by this share, if it was printed with two digits."""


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
        self.texts, self._spec = texts, spec
        self._parsed: dict[frozenset[str], dict[str, Expression]] = {}

    def expressions(self, outputs: Iterable[str]) -> dict[str, Expression]:
        if (key := frozenset(outputs)) not in self._parsed:
            known, parsed = Names({*key, *self._spec.param_names, *self.texts}), {}
            for name, text in self.texts.items():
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
    """Outputs that a formula made then, and that the study now has from the simulator."""
    same: set[str]
    """Formulas that meant then what they mean now."""
    touched: set[str]
    """Those that have meant something else, then or before, which a worker may still have had."""
    wanted: set[str]
    """Those that are computed for a result that lacks them."""
    earlier: list[Evaluator]
    """The other formulas that the study had before."""


class Recomputer:
    def __init__(self, revisions: Sequence[RevisionRecord]) -> None:
        self._revisions, self._spec = revisions, revisions[-1].spec
        self._texts = formulas_in_force(revisions)
        self._now = self._texts[-1]
        self._evaluator = Evaluator(self._now, self._spec)
        self.cases = Cases(revisions)
        self._plans: dict[int, _Plan | None] = {}

    def recompute(self, trial: TrialRecord) -> None:
        plan, told = self._plan(trial.leased), trial.outputs
        if plan is None:
            trial.outputs = {}
            return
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
                if name in plan.same and not self._is_of_another(trial, name, plan):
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
        return plan is None or any(
            name not in plan.same
            if name in self._now
            else name in plan.retired or _case_of(name) in plan.changed_cases
            for name in self._spec.output_names
        )

    def as_imported(self, trial: TrialRecord, told: dict[str, float]) -> dict[str, float]:
        """A table's outputs, with any that its own other columns contradict computed anew."""
        if not self._now:
            return told
        outputs, known = dict(told), self._evaluator.numbers(trial) | told
        for name, expression in self._evaluator.expressions(told).items():
            value = self._evaluator.value(expression, known)
            if value is None or name in self._spec.least_squares:
                continue
            if name not in told:
                known[name] = value
            elif not _within_rounding(told[name], value, expression, known):
                outputs[name] = known[name] = value
        return outputs

    @property
    def formulas(self) -> set[str]:
        """The names of the outputs that are computed."""
        return set(self._now)

    @property
    def inputs(self) -> set[str]:
        """What a simulator must give, for the study's own outputs to be computed."""
        return self._needed - {*self._now, *self._spec.param_names}

    def _is_of_another(self, trial: TrialRecord, name: str, plan: _Plan) -> bool:
        """Whether an earlier formula may have made an output that today's cannot be tried on.

        If not, it was given alone, as in a table, or by a program that computes it by itself.
        """
        told = trial.outputs
        if name not in told or not told.keys().isdisjoint(self._uses[name]):
            return True
        for earlier in plan.earlier:
            if name not in earlier.texts:  # It was read then, or made by who knows what.
                if trial.model and trial.origin != IMPORTED:
                    return True
                continue
            known = earlier.numbers(trial) | told
            value = earlier.value(earlier.expressions(told).get(name), known)
            if value is not None and agree(value, told[name]):
                return True
        return False

    def _plan(self, made: int) -> _Plan | None:
        """None if nothing that was simulated then is known to stand."""
        if made not in self._plans:
            cases = self.cases.changed_since(made)
            self._plans[made] = None if cases is None else self._new_plan(made, cases)
        return self._plans[made]

    def _new_plan(self, made: int, changed_cases: set[str]) -> _Plan:
        then = self._texts[made - 1]
        same = self._alike(then, changed_cases)
        others = {tuple(each.items()): each for each in self._texts[: made - 1] if each != then}
        untouched = same.intersection(*(self._alike(each, set()) for each in others.values()))
        sure = untouched if self._revisions[made - 1].has_formulas else set()
        return _Plan(
            changed_cases,
            retired=(then.keys() - self._now.keys()) & self._asked_for,
            same=same,
            touched=self._now.keys() - untouched,
            wanted=self._now.keys() - (sure - self._needed),
            earlier=[Evaluator(each, self._spec) for each in others.values()],
        )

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
        listed = self._revisions[-1].formulas
        known = *self._spec.output_names, *(listed.outputs if listed else ())
        parsed = self._evaluator.expressions(known)
        return {name: parsed[name].names if name in parsed else [] for name in self._now}

    @cached_property
    def _asked_for(self) -> set[str]:
        """All that the study needs, that a formula uses, or that its file lists to be read."""
        formulas = self._revisions[-1].formulas or Formulas()
        read = [name for name, expr in formulas.outputs.items() if not expr]
        by_case = (f"{case}.{name}" for case in formulas.cases for name in read)
        return self._needed.union(*self._uses.values(), read, by_case)

    @cached_property
    def _needed(self) -> set[str]:
        """The study's own outputs, and all that they are computed from."""
        needed = set(self._spec.output_names)
        for name in reversed(list(self._now)):
            needed.update(self._uses[name] if name in needed else ())
        return needed


def _within_rounding(
    told: float, value: float, expression: Expression, known: Mapping[str, float]
) -> bool:
    """Whether rounded columns explain it. A small difference of two is far off, but not wrong."""
    slack = _doubt(told)
    for name in expression.names if abs(told - value) > slack else ():
        moved = Evaluator.value(expression, {**known, name: known[name] + _doubt(known[name])})
        slack += math.inf if moved is None else abs(moved - value)
    return abs(told - value) <= slack


def _doubt(number: float) -> float:
    """How far it may be from what was rounded to it: 0.012 may have been 0.0124."""
    if float(number).is_integer():  # Most likely it is exact, as a penalty of 0 is.
        return TABLE_ROUNDING * abs(number)
    half_a_digit = 0.5 * 10.0 ** int(Decimal(repr(number)).as_tuple().exponent)
    return max(TABLE_ROUNDING * abs(number), min(half_a_digit, _MOST_DOUBT * abs(number)))


def _case_of(name: str) -> str:
    case, dot, _ = name.partition(".")
    return case if dot else ""
