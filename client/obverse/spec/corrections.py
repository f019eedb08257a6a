"""Showing a wrong line of a study file as it should be.

A copy of the table is mended and validated, again and again. A line is shown only once it passes,
and it is never used: that is left to the person.
"""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from pydantic_core import ErrorDetails

from obverse.spec import toml_text
from obverse.spec.misnomers import meant
from obverse.spec.slips import number
from obverse.spec.spellings import GOALS, SCALES, bare

Path = tuple[Any, ...]

_ROUNDS = 8
_LONGEST = 300
_TABLES = {"variables", "objectives", "constraints", "reference", "algorithm", "outputs", "cases"}
"""Those that have a line for each of their keys."""
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_KINDS_OF_CHOICE = {"categorical", "category", "choice", "discrete", "enum", "string", "str"}
_RANGE = r"\[?\s*([^\s,:]+?)\s*(?:\.\.\.?|:|,|\sto\s|\s-\s)\s*([^\s,:\]]+)\s*\]?"


def location(problem: ErrorDetails) -> Path:
    path = tuple(part for part in problem["loc"] if part != "[key]")
    return (*path, problem["ctx"]["key"]) if problem["type"] == "unknown_key" else path


def line_of(path: Path) -> Path:
    """The start of `path` that is one line of a study file."""
    return path[: 2 if path and path[0] in _TABLES else 1]


def corrected_lines(
    data: Any, problems: list[ErrorDetails], validate: Callable[[Any], list[ErrorDetails]]
) -> dict[Path, str]:
    """For the lines of `problems` that can be mended, what to write instead."""
    wrong = dict.fromkeys(line_of(location(problem)) for problem in problems)
    renamed: dict[Any, Any] = {}
    mended = _copy(data)
    for _ in range(_ROUNDS):
        if not [problem for problem in problems if _mend(mended, problem, renamed)]:
            break
        problems = validate(mended)
    still = {line_of(location(problem)) for problem in problems}
    lines = {}
    for line in filter(None, wrong):
        with suppress(LookupError, TypeError, ValueError):
            now = renamed.get(line, line)
            before, after = _at(data, line), _at(mended, now)
            if len(now) == 1 and now[0] in _TABLES and isinstance(after, dict):
                rows = [] if isinstance(before, Mapping) else list(after.items())[:1]
                lines[line] = " and under it ".join(
                    [f"[{now[0]}]", *(toml_text.line(*r) for r in rows)]
                )
            elif now not in still and (now, repr(after)) != (line, repr(_copy(before))):
                lines[line] = toml_text.line(now[-1], after) + _alternative(line, before, after)
    return {line: text for line, text in lines.items() if len(text) <= _LONGEST}


def _alternative(line: Path, before: Any, after: Any) -> str:
    """The other reading, where there are two."""
    if line[0] == "variables" and isinstance(before, list | tuple) and "min" in after:
        return f", or for just those values, {toml_text.value({'choices': before})}"
    if line[0] == "constraints" and isinstance(before, int | float):
        return ", or with min or equals"
    return ""


def _copy(data: Any) -> Any:
    if isinstance(data, Mapping):
        return {key: _copy(value) for key, value in data.items()}
    return list(map(_copy, data)) if isinstance(data, list | tuple) else data


def _at(data: Any, path: Path) -> Any:
    for part in path:
        data = data[part]
    return data


def _mend(data: Any, problem: ErrorDetails, renamed: dict[Path, Path]) -> bool:
    """Changes `data` toward what was meant. False if nothing suggests itself."""
    path = location(problem)
    with suppress(LookupError, TypeError, ValueError, ArithmeticError):
        line = line_of(path)
        reshape = _SHAPES.get(line[0]) if len(line) == 2 else _table if line[0] in _SHAPES else None
        if reshape and _replace(data, line, reshape(_at(data, line))):
            return True
        if problem["type"] != "unknown_key":
            return _replace(data, path, _value(_at(data, path), problem))
        table, right = _at(data, path[:-1]), problem["ctx"]["meant"]
        if right and right not in table and path[-1] in table:
            pairs = [(right if key == path[-1] else key, value) for key, value in table.items()]
            table.clear()
            table.update(pairs)
            renamed[path] = (*path[:-1], right)
            return True
    return False


def _replace(data: Any, path: Path, value: Any) -> bool:
    changed = repr(value) != repr(_at(data, path))
    _at(data, path[:-1])[path[-1]] = value
    return changed


def _value(given: Any, problem: ErrorDetails) -> Any:
    """A value of the wrong type as one of the right type."""
    match problem["type"], given:
        case "literal_error", str():
            return meant(given, re.findall("'(.*?)'", problem["ctx"]["expected"])) or given
        case "bool_type", str() | 0 | 1:
            return _FLAGS.get(given.lower(), given) if isinstance(given, str) else bool(given)
        case "string_type", int() | float():
            return str(given)
        case "tuple_type", str():
            return [_numbered(word.strip()) for word in given.split(",")]
        case "value_error", str() if "number" in problem["msg"]:
            return _numbered(given)
    return given


def _numbered(given: Any) -> Any:
    found = number(given) if isinstance(given, str) else None
    return given if found is None else found


def _range(ends: Any) -> dict[str, Any] | None:
    """Two numbers in rising order, as a list or as text such as "1..10"."""
    if isinstance(ends, str) and (found := re.fullmatch(_RANGE, ends.strip()[:_LONGEST])):
        ends = list(found.groups())
    if isinstance(ends, list) and len(ends) == 2:
        low, high = map(_numbered, ends)
        if {type(low), type(high)} <= {int, float} and low < high:
            return {"min": low, "max": high}
    return None


def is_range(text: str) -> bool:
    return _range(text) is not None


def _table(table: Any) -> Any:
    """`[[variables]]` with a name in each, as other programs have it."""
    if isinstance(table, list) and table and all(isinstance(entry, dict) for entry in table):
        return {entry["name"]: {k: v for k, v in entry.items() if k != "name"} for entry in table}
    return table


def _variable(entry: Any) -> Any:
    if not isinstance(entry, dict):
        return _range(entry) or ({"choices": entry} if isinstance(entry, list) else entry)
    mended: dict[str, Any] = {}
    for key, value in entry.items():
        word, kind = bare(str(key)), bare(value) if key == "type" and isinstance(value, str) else ""
        if word in ("bounds", "range", "limits", "interval", "domain") and (ends := _range(value)):
            mended |= ends
        elif word in ("log", "logscale", "logarithmic") and isinstance(value, bool):
            mended |= {"scale": "log"} if value else {}
        elif word in ("int", "integer") and isinstance(value, bool):
            mended |= {"type": "int"} if value else {}
        elif word in ("points", "num", "levels") and type(value) is int and "max" in entry:
            mended["step"] = float(f"{(entry['max'] - entry['min']) / (value - 1):.12g}")
        elif SCALES.meaning(kind) == "log" or kind == "loguniform":
            mended["scale"] = "log"
        elif kind in ("bool", "boolean"):
            mended["choices"] = [False, True]
        elif not (kind in ("uniform", *_KINDS_OF_CHOICE) or (kind and "choices" in entry)):
            mended[key] = _numbered(value) if key == "start" and "min" in entry else value
    return mended


def _constraint(entry: Any) -> Any:
    if isinstance(entry, str) and (found := re.fullmatch(r"\s*([<>=])=?(.*)", entry)):
        return {{"<": "max", ">": "min", "=": "equals"}[found[1]]: _numbered(found[2])}
    return {"max": entry} if type(entry) in (int, float) else _range(entry) or entry


def _objective(entry: Any) -> Any:
    if isinstance(entry, str) and entry[:3].lower() in ("min", "max"):
        return GOALS.meaning(entry[:3])  # They differ too little to go by the nearest.
    return (meant(entry, ["least_squares"]) or entry) if isinstance(entry, str) else entry


_SHAPES: dict[str, Callable[[Any], Any]] = {
    "variables": _variable,
    "constraints": _constraint,
    "objectives": _objective,
}
