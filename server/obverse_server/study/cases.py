"""The cases that each revision had, and which of their runs still stand under today's."""

from collections.abc import Iterator, Sequence
from itertools import product

from obverse.simulator.fingerprint import digest_of_cases
from obverse.spec import Value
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
    return wanted == digest(formulas) or wanted == digest_of_cases(formulas.cases)


class Cases:
    def __init__(self, revisions: Sequence[RevisionRecord]) -> None:
        self.in_force = list(_in_force(revisions))
        """The formulas that have each revision's cases. None where only their digest is known."""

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
        return {case for case in common if not _same_run(case, then, now)}

    def runs_stand(self, cases_digest: str) -> bool:
        """Whether a model with those cases has made no run otherwise than it is made today."""
        return any(
            then and has_digest(then, cases_digest) and self.changed_since(revision) == set()
            for revision, then in enumerate(self.in_force, 1)
        )


def _in_force(revisions: Sequence[RevisionRecord]) -> Iterator[Formulas | None]:
    """A released client gives no cases. The next revision that has them may tell what they were."""
    given = [revision.formulas for revision in revisions if revision.formulas]
    last = given[0] if given else Formulas()
    for index, revision in enumerate(revisions):
        last = revision.formulas or last
        later = next((each for each in revisions[index:] if each.formulas), revision)
        if later is revision or not (digests := later.earlier_cases_digests):
            yield last
        else:
            known = product([last, *given, Formulas()], digests)
            yield next((formulas for formulas, each in known if has_digest(formulas, each)), None)


def _same_run(case: str, then: Formulas, now: Formulas) -> bool:
    was, has = then.cases[case], now.cases[case]
    given = (was.keys() - then.expr_only_values) | (has.keys() - now.expr_only_values)
    return all(name in was and name in has and same_value(was[name], has[name]) for name in given)
