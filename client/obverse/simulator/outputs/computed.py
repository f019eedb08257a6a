"""Outputs that are arithmetic on others, and the names that outputs have in each case."""

import re
import unicodedata
from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter

from obverse.errors import suggest
from obverse.parsing.expressions import Expression, Names
from obverse.simulator.outputs.worst import over_cases
from obverse.simulator.settings import SimulatorSpec, about
from obverse.spec import StudySpec, Value
from obverse.spec.derived import text_names
from obverse.spec.formulas import Formulas

_NAME = re.compile(r"\{\{([^{}]+)\}\}|(?<![\w.])[^\W\d][\w.]*+(?!\s*+\()")


def as_written(table: SimulatorSpec) -> Formulas:
    outputs = {name: output.expr or "" for name, output in table.outputs.items()}
    responses = dict.fromkeys((n for n in table.responses or () if n not in outputs), "")
    return Formulas(outputs | responses, table.cases)


def in_case(case: str, name: str) -> str:
    return f"{case}.{name}" if case else name


class Computed:
    """An `expr` that uses a case's value, or an output by its bare name, is computed in each case.

    Any other is computed once for the design. An objective or constraint on what each case has is
    on the worst of them.
    """

    def __init__(self, formulas: Formulas, spec: StudySpec) -> None:
        self._cases, self._listed = formulas.cases, formulas.outputs
        self._params = set(spec.param_names)
        self._case_values = {name for values in self._cases.values() for name in values}
        wanted = [*spec.output_names, *self._listed]
        for name in wanted:
            if name in self._params or name in self._case_values:
                kind = "a variable" if name in self._params else "a case's value"
                raise ValueError(f"outputs: {name!r} names both {kind} and an output")
        for name in self._listed:
            if self._split(name)[0]:
                raise ValueError(f"outputs.{name}: every case is read alike, so leave out the case")
        dotted = {in_case(case, name) for case in self._cases for name in wanted}
        self._known = Names({*wanted, *dotted, *self._params, *self._case_values})
        written = self._written(spec)
        used = [name for expression in written.values() for name in expression.names]
        self.inputs = (self._params | self._case_values).intersection(used)
        self._wanted = [name for name in dict.fromkeys(wanted + used) if name not in self.inputs]
        self.bare_names = {self._split(name)[1] for name in self._wanted} | self._params
        """All that a run may print, apart from any case."""
        self._once: set[str] = set()
        flat: dict[str, Expression] = {}
        for name, expression in _in_order(written).items():
            if not any(map(self._is_per_case, expression.names)):
                self._once.add(name)
                flat[name] = expression
            else:
                with about(f"outputs.{name}.expr"):
                    flat |= {in_case(c, name): self._for_case(expression, c) for c in self._cases}
        with about("outputs"):
            for name in self._wanted:
                self._check_case(name)
        self._sources: dict[str, str] = {}
        for name in filter(self._is_per_case, spec.output_names):
            with about(f"cases: {name}"):
                names = [quoted(in_case(case, name)) for case in self._cases]
                source, self._sources[name] = over_cases(spec, name, names)
                flat[name] = Expression(source, self._known)
        self.expressions = _in_order(flat)
        """By the name under which each is recorded, and each after those that it uses."""

    def _written(self, spec: StudySpec) -> dict[str, Expression]:
        texts = text_names(spec.variables, spec.derived)
        texts |= {n for case in self._cases.values() for n, v in case.items() if isinstance(v, str)}
        written = {}
        for name, source in self._listed.items():
            if source:
                with about(f"outputs.{name}.expr"):
                    written[name] = Expression(source, self._known)
                    if text := sorted(texts.intersection(written[name].names)):
                        raise ValueError(f"{text[0]} can be text, which is no number")
        return written

    def read_in(self, case: str) -> list[str]:
        """The bare names of the outputs that a case's run has to write."""
        names = (rest for of, rest in map(self._split, self._wanted) if of in ("", case))
        return [name for name in dict.fromkeys(names) if not self._listed.get(name)]

    def source(self, name: str) -> str:
        """How an output is computed, for a person."""
        return self._sources.get(name) or self.expressions[name].source

    def _is_per_case(self, name: str) -> bool:
        """Whether a name means something else in each case."""
        shared = name in self._params or name in self._once or self._split(name)[0]
        return bool(self._cases) and not shared

    def _split(self, name: str) -> tuple[str, str]:
        """The case that a name begins with, if any, and the rest of it."""
        case, dot, rest = name.partition(".")
        return (case, rest) if dot and case in self._cases else ("", name)

    def _check_case(self, name: str) -> None:
        """Refuses a CASE.NAME that no run can give."""
        case, rest = self._split(name)
        if case and (rest in self._once or rest in self._params):
            raise ValueError(f"{name}: {rest} is the same in every case, so write only {rest}")
        if case and rest in self._case_values:
            raise ValueError(f"{name} is a case's own value, and no output")
        if self._cases and not (case or name in self._listed) and re.match(r"[\w-]+\.\w", name):
            raise ValueError(f"{name}: unknown case; {suggest(name.split('.')[0], self._cases)}")

    def _for_case(self, expression: Expression, case: str) -> Expression:
        def spelled_out(found: re.Match[str]) -> str:
            spelling = found[1].strip() if found[1] else unicodedata.normalize("NFKC", found[0])
            name = self._known.by_spelling.get(spelling, spelling)
            if name not in expression.names or not self._is_per_case(name):
                return found[0]
            if name in self._case_values:
                return _constant(self._cases[case][name])
            return quoted(in_case(case, name))

        return Expression(_NAME.sub(spelled_out, expression.source), self._known)


def quoted(name: str) -> str:
    """A name as an expression has to spell it."""
    plain = name.isascii() and all(word.isidentifier() for word in name.split("."))
    return name if plain else f"{{{{{name}}}}}"


def _constant(value: Value) -> str:
    number = repr(int(value) if isinstance(value, bool) else value)
    return f"({number})" if number.startswith("-") else number


def _in_order(expressions: Mapping[str, Expression]) -> dict[str, Expression]:
    order = TopologicalSorter({name: expression.names for name, expression in expressions.items()})
    try:
        return {name: expressions[name] for name in order.static_order() if name in expressions}
    except CycleError as error:
        circle = " needs ".join(reversed(error.args[1]))
        raise ValueError(f"outputs: {circle}, in a circle") from None
