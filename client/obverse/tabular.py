"""Trials as the rows of a table: which columns there are, and what they are called."""

import unicodedata
from collections.abc import Container, Iterable
from typing import TYPE_CHECKING, Any

from obverse.spec import StudySpec
from obverse.trial import Trial

if TYPE_CHECKING:
    import pandas

LAST_COLUMNS = (
    *("feasible", "violation", "pareto", "origin", "opposite_of", "attempt", "worker"),
    *("start_time", "end_time", "reason", "detail", "model"),
)
"""They follow the id, the variables, the state and the outputs."""
FLAGS = ("outside", "incomplete")
_OF_ESTIMATES = ("estimate.", "standard_error.")
_OWN, _OUTPUT = "trial.", "output."


def last_cells(trial: Trial, front: Container[int] | None) -> dict[str, Any]:
    """By column. `front` has the ids on the Pareto front, or is None with one objective."""
    judged = trial.state == "completed"
    cells = {
        "feasible": trial.feasible if judged else None,
        "violation": trial.violation if judged else None,
    }
    if front is not None:
        cells["pareto"] = trial.id in front
    for column in LAST_COLUMNS[3:]:
        value = getattr(trial, column)
        cells[column] = None if value == "" else value
    return cells


def rare_cells(trial: Trial) -> dict[str, bool | float | None]:
    """The cells of the columns that a table has only if some trial needs them."""
    cells: dict[str, bool | float | None] = {flag: True for flag in FLAGS if getattr(trial, flag)}
    for name, (mean, error, _) in trial.estimate.items():
        cells |= zip((kind + name for kind in _OF_ESTIMATES), (mean, error), strict=True)
    return cells


def is_estimate(heading: str) -> bool:
    return _parts(heading)[1].startswith(_OF_ESTIMATES)


def header(spec: StudySpec, outputs: Iterable[str], last: Iterable[str]) -> list[str]:
    headings = [output_heading(spec, name) for name in outputs]
    id, state, *rest = own_headings(["id", "state", *last], [*spec.param_names, *headings]).values()
    return [id, *spec.param_names, state, *headings, *rest]


def data_frame(
    spec: StudySpec, trials: Iterable[Trial], front: Container[int] | None
) -> "pandas.DataFrame":
    try:
        import pandas
    except ImportError:
        raise ImportError("to_dataframe() needs pandas: pip install pandas") from None
    held = list(trials)
    outputs = dict.fromkeys([*spec.output_names, *(name for t in held for name in t.outputs)])
    last = [column for column in LAST_COLUMNS if column != "pareto" or front is not None]
    rare = dict.fromkeys(column for trial in held for column in rare_cells(trial))
    rows = [
        [
            *(trial.id, *map(trial.params.get, spec.param_names), trial.state),
            *map(trial.outputs.get, outputs),
            *last_cells(trial, front).values(),
            *map(rare_cells(trial).get, rare),
        ]
        for trial in held
    ]
    headings = header(spec, outputs, [*last, *rare])
    own = dict(zip([*last, *rare], headings[-len(last) - len(rare) :], strict=True))
    types = {output_heading(spec, name): "float64" for name in outputs}
    types |= {own["feasible"]: "boolean", own["violation"]: "float64", own["opposite_of"]: "Int64"}
    types |= {own[column]: "bool" if column in FLAGS else "float64" for column in rare}
    return pandas.DataFrame(rows, columns=headings).astype(types).set_index(headings[0])


def own_headings(columns: Iterable[str], names: Iterable[str]) -> dict[str, str]:
    """A heading for each of our columns. Beside a user's `state`, ours is `trial.state`."""
    depths = {word: depth for depth, word, _ in sorted(map(_parts, names))}
    return {column: _OWN * (depths.get(_parts(column)[1], -1) + 1) + column for column in columns}


def find_own(columns: Iterable[str], headings: Iterable[str]) -> dict[str, str]:
    """Those of our columns that are among a file's headings: the reverse of `own_headings`."""
    deepest = {word: heading for _, word, heading in sorted(map(_parts, headings))}
    return {column: deepest[column] for column in columns if column in deepest}


def _parts(name: str) -> tuple[int, str, str]:
    """How many times `trial.` begins a name, the word that follows in lower case, and the name."""
    word, depth = unicodedata.normalize("NFKC", name).casefold().removeprefix("'"), 0
    while word.startswith(_OWN):
        word, depth = word.removeprefix(_OWN), depth + 1
    return depth, word, name


def output_heading(spec: StudySpec, name: str) -> str:
    """A worker may tell an extra output with a variable's name. Beside `x`, it is `output.x`."""
    if name in spec.output_names or not _shadows(spec, name):
        return name
    while (name := _OUTPUT + name) in spec.param_names or name in spec.output_names:
        pass
    return name


def output_name(spec: StudySpec, heading: str) -> str:
    """The reverse of `output_heading`, for an extra output."""
    name = heading
    while name.startswith(_OUTPUT):
        name = name.removeprefix(_OUTPUT)
        if output_heading(spec, name) == heading:
            return name
    return heading


def _shadows(spec: StudySpec, name: str) -> bool:
    if name in spec.param_names:
        return True
    return name.startswith(_OUTPUT) and _shadows(spec, name.removeprefix(_OUTPUT))
