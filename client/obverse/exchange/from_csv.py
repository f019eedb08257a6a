"""Earlier results in a table: a user's own, Optuna's, or one that `obverse export` wrote."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from obverse import tabular
from obverse.errors import InvalidInputError
from obverse.exchange import columns
from obverse.exchange.design_table import (
    DesignTable,
    Dialect,
    check_distinct,
    check_units,
    param_headings,
)
from obverse.exchange.results import Earlier, Reading, earlier, state_named
from obverse.parsing import cells, numerals
from obverse.parsing.tables import Row, Table
from obverse.spec import StudySpec

_VERDICT = ("state", "reason", "detail")
_ONLY_IN_AN_EXPORT = ("model", "incomplete")
_SIGNS_OF_AN_EXPORT = {"id", "state", "feasible", "origin", "opposite_of"}


class CsvResults:
    def __init__(self, path: Path, label: str, spec: StudySpec, dialect: Dialect) -> None:
        self._spec, self._label, self.notes = spec, label, list[str]()
        given = dict(dialect.headings)
        own_names = tabular.own_headings(_VERDICT, [*spec.param_names, *spec.output_names])
        verdict = {column: given.pop(name) for column, name in own_names.items() if name in given}
        named = list(filter(None, verdict.values()))
        table = dialect.opener(path, label)
        try:
            found = self._open(table, given, named)
        except InvalidInputError as error:
            found = self._open_optunas(table, given, named, error)

        claimed = set(found.columns.values())
        rest = {at: text for at, text in enumerate(found.header) if text and at not in claimed}
        ours = ("id", "state", "status", *tabular.LAST_COLUMNS, *tabular.FLAGS)
        own = tabular.find_own(ours, rest.values())
        if exported := own.keys() >= _SIGNS_OF_AN_EXPORT:
            own = self._in_their_places(found, own)
            self._outputs |= self._extra_outputs(found, rest, own)
        elif "status" in own:
            own.setdefault("state", own["status"])
        wanted = (*_VERDICT, *(_ONLY_IN_AN_EXPORT if exported else ()))
        verdict = {column: own[column] for column in wanted if column in own} | verdict
        self._verdict = {column: heading for column, heading in verdict.items() if heading}

        read = [*self._params.values(), *self._outputs.values(), *self._verdict.values()]
        final = table(self._required, read)
        check_units(final, label, spec, self._params | self._outputs)
        self._table = DesignTable(final, spec, self._params)
        used = {final.header[at] for at in final.columns.values()}
        if exported:
            used |= {*own.values(), *(h for h in rest.values() if tabular.is_estimate(h))}
        self.unused = [heading for heading in rest.values() if heading not in used]
        """The headings of the columns that are not read."""

    def _open(
        self,
        table: Callable[[Sequence[str], Sequence[str]], Table],
        given: Mapping[str, str],
        named: list[str],
    ) -> Table:
        spec = self._spec
        self._params = param_headings(spec, given)
        self._outputs = {name: columns.cell(name) for name in spec.output_names}
        self._outputs |= {
            name: text for name, text in given.items() if name not in spec.param_names
        }
        variables = (self._params[name] for name in spec.variables)
        self._required = [*variables, *self._outputs.values(), *named]
        derived = [text for name, text in self._params.items() if name in spec.derived]
        check_distinct([*self._required, *derived])
        return table(self._required, derived)

    def _open_optunas(
        self,
        table: Callable[[Sequence[str], Sequence[str]], Table],
        given: Mapping[str, str],
        named: list[str],
        otherwise: InvalidInputError,
    ) -> Table:
        """`trials_dataframe()` has `params_x`, `value` or `values_0`, and `user_attrs_g`."""
        spec, header = self._spec, list[str]()
        headings = {name: f"params_{name}" for name in spec.param_names} | dict(given)
        with suppress(InvalidInputError):
            header = table([headings[name] for name in spec.variables], []).header
        if not any(heading.startswith("params_") for heading in header):
            raise otherwise
        for at, name in enumerate(spec.output_names):
            spellings = [name, f"value_{name}", f"values_{name}", f"user_attrs_{name}"]
            if name in spec.objectives:
                spellings.append(f"values_{at}" if spec.pareto else "value")
            heading = headings.setdefault(name, next((s for s in spellings if s in header), name))
            if heading == f"values_{at}" and name not in given:
                self.notes.append(f"{name} is read from {heading}; --column can say otherwise")
        return self._open(table, headings, named)

    @staticmethod
    def _in_their_places(table: Table, own: dict[str, str]) -> dict[str, str]:
        """In an export from before it had a `model` column, that could be an output's name."""
        last = table.header.index(own["feasible"])
        later = (*_ONLY_IN_AN_EXPORT, *tabular.FLAGS)
        return {c: h for c, h in own.items() if c not in later or table.header.index(h) > last}

    def _extra_outputs(
        self, table: Table, rest: Mapping[int, str], own: Mapping[str, str]
    ) -> dict[str, str]:
        """An export has its variables between `id` and `state`, and its outputs next."""
        first, middle, last = (table.header.index(own[c]) for c in ("id", "state", "feasible"))
        variables = (self._params[name] for name in self._spec.variables)
        if not (
            all(first < table.columns[heading] < middle for heading in variables)
            and all(middle < table.columns[heading] < last for heading in self._outputs.values())
        ):
            return {}
        others = {at: heading for at, heading in rest.items() if heading not in own.values()}
        for at, heading in others.items():
            if first < at < middle and columns.text_in(heading) not in self._spec.derived:
                raise InvalidInputError(
                    f"{self._label}: the column {heading!r} stands among the variables, but is not "
                    f"one of {self._spec.name!r}; delete it if the results hold without it"
                )
        extras = (heading for at, heading in others.items() if middle < at < last)
        named = {tabular.output_name(self._spec, columns.text_in(h)): h for h in extras}
        return {name: heading for name, heading in named.items() if name not in self._outputs}

    def __iter__(self) -> Iterator[Reading]:
        return ((row.line, partial(self._read, row)) for row in self._table)

    def _read(self, row: Row) -> Earlier | None:
        word, reason, detail, model, incomplete = (
            columns.text_in(row.cells[self._verdict[column]]) if column in self._verdict else ""
            for column in (*_VERDICT, *_ONLY_IN_AN_EXPORT)
        )
        try:
            state = state_named(word)
        except ValueError as error:
            hint = "to pass this column over, give --column state="
            raise ValueError(f"{self._verdict['state']}: {error}; {hint}") from None
        if state == "pending":
            return None
        params, outputs, marked = self._table.params(row), {}, state == "failed"
        for name, heading in self._outputs.items():
            try:
                if cells.is_missing(cell := row.cells[heading]):
                    if name in self._spec.output_names and state != "discarded":
                        state, reason = "failed", reason or ("" if marked else f"{name} is {cell}")
                elif cell:
                    outputs[name] = self._output(row, heading)
            except ValueError:
                if not marked:  # A failed run may well have left stars.
                    raise
        if incomplete and not outputs.keys() >= set(self._spec.output_names):
            return None
        return earlier(self._spec, params, outputs, state, reason, detail, model)

    def _output(self, row: Row, heading: str) -> float:
        if re.fullmatch(numerals.NOT_FINITE, cell := row.cells[heading]):
            return float(cell.rstrip("qsQS"))
        return self._table.number(row, heading)
