"""Completing a new study's definition, and comparing it with another."""

import secrets
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any, NamedTuple

from obverse.errors import ConflictError, InvalidInputError
from obverse.spec import StudySpec
from obverse.spec.variables import same_value
from obverse_server.algorithms import catalog
from obverse_server.space import Space

STOP_RULES = ("budget", "target", "max_time")
_MOST_DIFFERENCES = 8
_TYPED = ("choices", "value")
"""Keys in which 2 is not 2.0, since the simulator is given them as they are written."""


class _Difference(NamedTuple):
    key: str
    old: object
    new: object


def complete(spec: StudySpec) -> StudySpec:
    """`spec` with a seed and every setting, so that later defaults cannot change the study.

    It refuses rules that nothing satisfies, which can take seconds.
    """
    algorithm = catalog.resolve(spec.algorithm, Space(spec).problem, spec.budget)
    seed = secrets.randbits(31) if spec.seed is None else spec.seed
    completed = spec.model_copy(update={"algorithm": algorithm, "seed": seed})
    Space(completed).require_designs()
    return completed


def require_same(given: StudySpec, first: StudySpec, current: StudySpec) -> None:
    """Checks that `given` describes a stored study, as it was created or as it was extended."""
    wanted = _filled_in(given, first, current)
    found = {
        key: f"{key} is {_show(old)} there and {_show(new)} here"
        for key, old, new in islice(_differences(current, wanted), _MOST_DIFFERENCES)
    } | _reordered(current, wanted)
    if not found:
        return
    other = "To start afresh, give this one another name, or use `obverse delete`."
    if found.keys() <= set(STOP_RULES):
        other = "`obverse extend` moves where it stops."
    raise ConflictError(
        f"a study named {given.name!r} exists with another definition: "
        f"{'; '.join(found.values())}. {other} "
        "To keep its trials, give it this definition: `obverse revise STUDY.toml`"
    )


def revised(given: StudySpec, first: StudySpec, current: StudySpec) -> StudySpec:
    """The completed definition that a study has after a revision to `given`."""
    if given.name != current.name:
        raise InvalidInputError(
            f"name: is {given.name!r}, and a revision cannot rename the study {current.name!r}"
        )
    wanted = _filled_in(given, first, current)
    if _shape(given) != _shape(current):  # The algorithm's defaults depend on it.
        wanted = wanted.model_copy(update={"algorithm": given.algorithm})
    return complete(StudySpec.parse(wanted.model_dump(exclude_none=True)))


def _shape(spec: StudySpec) -> tuple[int, int]:
    return len(spec.variables), len(spec.objectives)


def _filled_in(given: StudySpec, first: StudySpec, current: StudySpec) -> StudySpec:
    """`given`, with the study's own seed, settings and extensions where it asks for no other."""
    update: dict[str, object] = {
        rule: getattr(current, rule)
        for rule in STOP_RULES
        if getattr(given, rule) == getattr(first, rule)
    }
    if given.seed is None:
        update["seed"] = current.seed
    if given.algorithm.name == current.algorithm.name:
        update["algorithm"] = current.algorithm.model_copy(update=given.algorithm.settings)
    # A range with min equal to max is fixed at 2.0, where its short form is fixed at 2.
    update["derived"] = {
        name: entry.model_copy(update={"value": current.fixed[name]})
        if name in given.fixed
        and name in current.fixed
        and same_value(given.fixed[name], current.fixed[name])
        else entry
        for name, entry in given.derived.items()
    }
    return given.model_copy(update=update)


def differences(old: StudySpec, new: StudySpec) -> dict[str, str]:
    """What a revision changes: for each key, such as `variables.x.max`, a line for people."""
    found = {}
    for key, before, after in _differences(old, new):
        if before is None:
            found[key] = f"{key}: added, as {_show(after)}"
        elif after is None:
            found[key] = f"{key}: removed; it was {_show(before)}"
        else:
            found[key] = f"{key}: {_show(before)} -> {_show(after)}"
    return found | _reordered(old, new)


def _differences(old: StudySpec, new: StudySpec) -> Iterator[_Difference]:
    before, after = _tables(old), _tables(new)
    for name in old.expressions.keys() & new.expressions.keys():
        if repr(old.expressions[name].steps) == repr(new.expressions[name].steps):
            after["variables"][name]["expr"] = before["variables"][name]["expr"]
    if old.algorithm.name != new.algorithm.name:
        before["algorithm"], after["algorithm"] = old.algorithm.name, new.algorithm.name
    return _compare(before, after, "")


def _tables(spec: StudySpec) -> dict[str, Any]:
    """The study as a person would write it, without what follows from that."""
    tables = spec.model_dump(exclude_none=True)
    for name, variable in spec.variables.items():
        tables["variables"][name] = keys = variable.model_dump(exclude_defaults=True)
        if variable.type == "int" and variable.step == 1:
            del keys["step"]
        if variable.when:
            keys["when"] = {other: sorted(set(v), key=str) for other, v in variable.when.items()}
    for constraint in tables["constraints"].values():
        if "equals" in constraint:
            del constraint["min"], constraint["max"]
    return tables


def _compare(old: object, new: object, key: str) -> Iterator[_Difference]:
    if isinstance(old, Mapping) and isinstance(new, Mapping) and _alike(old, new, key):
        for name in {**old, **new}:
            yield from _compare(old.get(name), new.get(name), f"{key}.{name}" if key else name)
    elif old != new or (key.rpartition(".")[2] in _TYPED and repr(old) != repr(new)):
        yield _Difference(key, old, new)


def _alike(old: Mapping[str, object], new: Mapping[str, object], key: str) -> bool:
    """Whether to compare key by key. A range that becomes a fixed value is one change."""
    return "." not in key or bool(old.keys() & new.keys() - {"unit"})


def _reordered(old: StudySpec, new: StudySpec) -> dict[str, str]:
    """The order matters where it is that of a trial's or a result's `values`."""
    return {
        table: f"the {table} are in another order"
        for table in ("variables", "objectives", "constraints")
        if (before := getattr(old, table)).keys() == (after := getattr(new, table)).keys()
        and list(before) != list(after)
    }


def _show(value: object) -> str:
    if value is None:
        return "absent"
    if isinstance(value, Mapping):
        text = ", ".join(f"{key} = {_show(inner)}" for key, inner in islice(value.items(), 8))
        return f"{{ {text} }}"
    return f"{list(value) if isinstance(value, tuple) else value!r:.80}"
