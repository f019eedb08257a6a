"""A table of points to simulate."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from obverse import limits
from obverse.errors import InvalidInputError
from obverse.exchange.design_table import (
    DesignTable,
    Dialect,
    check_distinct,
    check_units,
    param_headings,
)
from obverse.exchange.importing import MOST_FAULTS, source
from obverse.exchange.results import check_variables, point
from obverse.spec import Params, StudySpec


def read_points(
    path: Path, spec: StudySpec, dialect: Dialect, given: Params, like: Mapping[str, object]
) -> tuple[list[Params], list[str]]:
    """The points, and the headings that were not read. An InvalidInputError if any row is wrong.

    `given` values hold in every row. Those of `like` stand in where the table has no column.
    """
    if unknown := dialect.headings.keys() - set(spec.param_names):
        raise InvalidInputError(f"--column: {min(unknown)!r:.60} is not one of the variables")
    # Derived values that were computed without the given ones no longer hold.
    stale = spec.expressions if given else {}
    headings = param_headings(spec, dialect.headings)
    headings = {name: h for name, h in headings.items() if name not in given and name not in stale}
    check_distinct(headings.values())
    wanted = [heading for name, heading in headings.items() if name in spec.variables]
    if not wanted:
        raise InvalidInputError("every variable has a value already, so the file adds nothing")
    with source(path) as (file, label):
        opener, table = dialect.opener(file, label), None
        for heading in wanted if like else ():
            with suppress(InvalidInputError):
                table = table or opener([heading], list(headings.values()))
        table = table or opener(wanted, list(headings.values()))
        check_units(table, label, spec, headings)
        rows, points, faults = DesignTable(table, spec, headings), [], []
        for row in rows:
            try:
                params = {**like, **rows.params(row, {**like, **given}), **given}
                check_variables(spec, params)
                points.append(point(spec, params))
            except ValueError as error:
                faults.append(f"{label}, line {row.line}: {error}")
            limits.check(f"{label}: rows", len(points) + len(faults), limits.OPEN_TRIALS)
    if faults:
        wrong = f"{len(faults):,} {'row is' if len(faults) == 1 else 'rows are'} wrong"
        raise InvalidInputError("\n".join([*faults[:MOST_FAULTS], f"Nothing was queued: {wrong}."]))
    if not points:
        raise InvalidInputError(f"{label}: there is no row under the header")
    read = set(table.columns.values())
    return points, [text for at, text in enumerate(table.header) if text and at not in read]
