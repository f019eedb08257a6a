"""How two definitions of a study differ."""

from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any, NamedTuple

from obverse.spec import StudySpec

STOP_RULES = ("budget", "target", "max_time")
_NOT_THE_SEARCHS = (*STOP_RULES, "stall_after", "lease", "max_attempts", "reference")
_TYPED = ("choices", "value")
"""Keys in which 2 is not 2.0, since the simulator is given them as they are written."""


class Difference(NamedTuple):
    path: tuple[str, ...]
    """Such as ("variables", "x", "max"). A user's name may hold anything, dots too."""
    old: object
    new: object

    @property
    def key(self) -> str:
        return ".".join(self.path)

    @property
    def is_unit(self) -> bool:
        return self.path[2:] == ("unit",)


def differences(old: StudySpec, new: StudySpec) -> list[str]:
    """What a revision changes, in lines for people."""
    lines = []
    for each in compare(old, new):
        if each.old is None:
            lines.append(f"{each.key}: added, as {show(each.new)}")
        elif each.new is None:
            lines.append(f"{each.key}: removed; it was {show(each.old)}")
        else:
            lines.append(f"{each.key}: {show(each.old)} -> {show(each.new)}")
    return lines + reordered(old, new)


def concerns_the_search(old: StudySpec, new: StudySpec) -> bool:
    """Whether the algorithm could not go on from where it is."""
    return bool(reordered(old, new)) or any(
        each.path[0] not in _NOT_THE_SEARCHS and not each.is_unit for each in compare(old, new)
    )


def same_designs(old: StudySpec, new: StudySpec) -> bool:
    """Whether both have the same points to simulate."""
    rules = {("constraints", name) for name in (*old.rules, *new.rules)}
    return not any(
        (each.path[0] == "variables" or each.path[:2] in rules) and not each.is_unit
        for each in compare(old, new)
    )


def compare(old: StudySpec, new: StudySpec) -> Iterator[Difference]:
    before, after = _tables(old), _tables(new)
    for name in old.expressions.keys() & new.expressions.keys():
        if repr(old.expressions[name].steps) == repr(new.expressions[name].steps):
            after["variables"][name]["expr"] = before["variables"][name]["expr"]
    if old.algorithm.name != new.algorithm.name:
        before["algorithm"], after["algorithm"] = old.algorithm.name, new.algorithm.name
    return _compare(before, after, ())


def reordered(old: StudySpec, new: StudySpec) -> list[str]:
    """The order matters where it is that of a trial's or a result's `values`."""
    return [
        f"the {table} are in another order"
        for table in ("variables", "objectives", "constraints")
        if (before := getattr(old, table)).keys() == (after := getattr(new, table)).keys()
        and list(before) != list(after)
    ]


def show(value: object) -> str:
    if value is None:
        return "absent"
    if isinstance(value, Mapping):
        text = ", ".join(f"{key} = {show(inner)}" for key, inner in islice(value.items(), 8))
        return f"{{ {text} }}"
    return f"{list(value) if isinstance(value, tuple) else value!r:.80}"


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


def _compare(old: object, new: object, path: tuple[str, ...]) -> Iterator[Difference]:
    if isinstance(old, Mapping) and isinstance(new, Mapping) and _alike(old, new, path):
        for name in {**old, **new}:
            yield from _compare(old.get(name), new.get(name), (*path, name))
    elif old != new or (len(path) == 3 and path[2] in _TYPED and repr(old) != repr(new)):
        yield Difference(path, old, new)


def _alike(old: Mapping[str, object], new: Mapping[str, object], path: tuple[str, ...]) -> bool:
    """Whether to compare key by key. A range that becomes a fixed value is one change."""
    return len(path) < 2 or bool(old.keys() & new.keys() - {"unit"})
