"""The cases that each revision had, and which of their runs still stand under today's."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from obverse.simulator.fingerprint import digest_of_cases
from obverse.spec import Params, Value
from obverse.spec.formulas import Formulas
from obverse.spec.variables import same_value
from obverse_server.storage.records import RevisionRecord


def digest(formulas: Formulas) -> str:
    """Of its cases. It is the same for 2 and 2.0."""

    def plain(value: Value) -> Value:
        return int(value) if isinstance(value, float) and value.is_integer() else value

    cases = formulas.cases.items()
    return digest_of_cases({case: {n: plain(v) for n, v in its.items()} for case, its in cases})


def has_digest(formulas: Formulas, wanted: str) -> bool:
    """A released worker gives only a digest, which is of its cases as they are written."""
    return wanted in (digest(formulas), digest_of_cases(formulas.cases))


class Cases:
    def __init__(self, revisions: Sequence[RevisionRecord]) -> None:
        self.in_force = list(_in_force(revisions))
        """The formulas that have each revision's cases. None where only their digest is known."""
        self._in_the_deck: dict[str, Value | None] = {}
        for one, other in pairwise(filter(None, self.in_force)):
            self._in_the_deck = _moved(one, other) | _moved(other, one) | self._in_the_deck

    def changed_since(self, revision: int) -> set[str] | None:
        """Today's cases whose runs were given other values then. None if any may have been.

        A study with no cases has one run, whose name is empty.
        """
        then, now = self.in_force[revision - 1], self.in_force[-1]
        if then is None or now is None:
            return None
        if bool(then.cases) != bool(now.cases):
            return {""}
        common = then.cases.keys() & now.cases.keys()
        return {case for case in common if not self._same_run(case, then, now)}

    def _same_run(self, case: str, then: Formulas, now: Formulas) -> bool:
        for name in {*then.cases[case], *now.cases[case]}:
            if _is_given(name, case, then) or _is_given(name, case, now):
                was, has = (
                    f.cases[case].get(name, self._in_the_deck.get(name)) for f in (then, now)
                )
                if was is None or has is None or not same_value(was, has):
                    return False
        return True


def _in_force(revisions: Sequence[RevisionRecord]) -> Iterator[Formulas | None]:
    """A released client gives no cases. The next revision that has them may tell what they were."""
    given = [revision.formulas for revision in revisions if revision.formulas]
    last = given[0] if given else Formulas()
    for index, revision in enumerate(revisions):
        last = revision.formulas or last
        later = next((each for each in revisions[index:] if each.formulas), revision)
        if later is revision or later.earlier_cases is None:
            yield last
        else:
            known = last, *given, Formulas()
            yield next((each for each in known if has_digest(each, later.earlier_cases)), None)


def _is_given(name: str, case: str, formulas: Formulas) -> bool:
    """Whether that case's run is given that value."""
    return name in formulas.cases[case] and name not in formulas.expr_only_values


def _moved(named: Formulas, unnamed: Formulas) -> dict[str, Value | None]:
    """The values that only `named` has. One that all its cases share stood in the other's deck."""
    found: dict[str, Value | None] = {}
    all_cases: list[Params] = list(named.cases.values())
    for case in named.cases.keys() & unnamed.cases.keys():
        for name in named.cases[case].keys() - unnamed.cases[case].keys():
            value = named.cases[case][name]
            shared = all(name in each and same_value(each[name], value) for each in all_cases)
            found[name] = value if shared else None
    return found
