"""A study's trials as CSV or JSON, line by line and in constant memory.

    lines = csv_lines(study.spec, study.iter_history(), front_ids(study))

Write the lines in UTF-8.
"""

import json
import tempfile
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from datetime import datetime
from typing import TYPE_CHECKING, Any

from obverse import tabular
from obverse.exchange import as_json
from obverse.exchange.columns import cell
from obverse.residuals import Residuals
from obverse.spec import StudySpec
from obverse.trial import Trial

if TYPE_CHECKING:
    from obverse.study import Study

_SPOOLED_IN_MEMORY = 1 << 20


def front_ids(study: "Study") -> set[int] | None:
    """The trials to mark as `pareto`, or None if the study has one objective."""
    return {trial.id for trial in study.pareto()} if study.spec.pareto else None


def json_lines(
    trials: Iterable[Trial],
    front: Container[int] | None = None,
    residuals: Callable[[Trial], Mapping[str, Residuals]] | None = None,
) -> Iterator[str]:
    """A list with one trial on each line. The measurements stand once, in the first to have any."""
    opening, measured = "[\n", set[str]()
    for trial in trials:
        entry = as_json.trial(trial)
        if front is not None:
            entry["pareto"] = trial.id in front
        for name, found in (residuals(trial) if residuals and trial.outputs else {}).items():
            entry.setdefault("residuals", {})[name] = list(found.values)
            if found.curves and name not in measured:
                measured.add(name)
                entry.setdefault("curves", {})[name] = list(map(vars, found.curves))
        yield opening + json.dumps(entry, allow_nan=False)
        opening = ",\n"
    yield "[]\n" if opening == "[\n" else "\n]\n"


def csv_lines(
    spec: StudySpec, trials: Iterable[Trial], front: Container[int] | None = None
) -> Iterator[str]:
    """A header, then a line for each trial: its id, variables, state, outputs and the rest.

    The last trial may bring a new column, so all are read before the first line comes.
    """
    last = [column for column in tabular.LAST_COLUMNS if column != "pareto" or front is not None]
    names, outputs, rare = spec.param_names, dict.fromkeys(spec.output_names), dict[str, None]()
    all_ascii = True
    with tempfile.SpooledTemporaryFile(_SPOOLED_IN_MEMORY, "w+", encoding="utf-8") as spool:
        for trial in trials:
            unusual = tabular.rare_cells(trial)
            outputs |= dict.fromkeys(trial.outputs)
            rare |= dict.fromkeys(unusual)
            left = [trial.id, *map(trial.params.get, names), trial.state]
            left += map(trial.outputs.get, outputs)
            right = [*tabular.last_cells(trial, front).values(), *map(unusual.get, rare)]
            row = f"{len(outputs)}\t{_joined(left)}\t{len(rare)}\t{_joined(right)}\n"
            all_ascii &= row.isascii()
            spool.write(row)
        header = _joined(tabular.header(spec, outputs, [*last, *rare])) + "\n"
        # Without a byte-order mark, Excel takes UTF-8 for the local code page.
        yield header if all_ascii and header.isascii() else "\ufeff" + header
        spool.seek(0)
        for row in spool:
            had, before, had_rare, after = row[:-1].split("\t")  # No cell holds a tab or a break.
            before += "," * (len(outputs) - int(had))
            yield f"{before},{after}{',' * (len(rare) - int(had_rare))}\n"


def _joined(values: Iterable[Any]) -> str:
    return ",".join([repr(value) if type(value) is float else _field(value) for value in values])


def _field(value: Any) -> str:
    if isinstance(value, datetime):
        return value.isoformat(timespec="milliseconds")
    text = cell(value)
    if '"' in text or "," in text or ";" in text:
        return '"' + text.replace('"', '""') + '"'
    return text
