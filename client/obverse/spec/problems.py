"""Pydantic's errors as lines that name the key, the cause and the cure."""

from collections.abc import Callable, Collection
from typing import Any

from pydantic_core import ErrorDetails, PydanticCustomError

from obverse import limits
from obverse.spec.corrections import corrected_lines, line_of, location
from obverse.spec.misnomers import PLACES, meant

BLANK = "?"
"""What `obverse init` writes where it cannot know the value."""
_HOW = {
    "variables": ", as in { min = 1, max = 10 }",
    "objectives": ' with "minimize" or "maximize"',
}
_MOST_PROBLEMS = 8
_MOST_KNOWN = 30


def shown(value: object) -> str:
    """A value of any size, short enough for a message."""
    try:
        return f"{value!r:.60}"
    except (ValueError, RecursionError):
        return "a value too large to show"


def unknown_key(key: str, known: Collection[str]) -> PydanticCustomError:
    if right := meant(key, known):
        hint = f"did you mean {right!r}?"
    elif key in PLACES:
        hint = f"it belongs {PLACES[key]}"
    else:
        hint = f"known: {', '.join(list(known)[:_MOST_KNOWN])}"
    context = {"key": key, "hint": hint, "meant": right}
    return PydanticCustomError("unknown_key", "unknown key; {hint}", context)


def described(
    data: Any,
    problems: list[ErrorDetails],
    validate: Callable[[Any], list[ErrorDetails]],
    under: str,
) -> list[str]:
    """`data` is the table `under`. A line that is wrong in several ways is told of once."""
    corrected = corrected_lines(data, problems, validate)
    lines: dict[object, str] = {}
    for number, problem in enumerate(problems):
        path = location(problem)
        line, text = line_of(path), _cause(problem)
        if isinstance(problem["input"], str) and problem["input"] == BLANK:
            path, text = line, f'fill in each "{BLANK}"' + _HOW.get(line[0] if line else "", "")
        elif _is_misplaced(line):
            text += f". If this is the study's {line[1]}, it belongs {PLACES[line[1]]}"
        elif line in corrected:
            text += f"{'' if text.endswith('?') else '.'} Write: {corrected[line]}"
        key = ".".join(filter(None, [under, *(str(part)[: limits.NAME] for part in path)]))
        once = line in corrected or path == line
        lines.setdefault(line if once else number, f"{key}: {text}" if key else text)
    more = len(lines) - _MOST_PROBLEMS
    return list(lines.values())[:_MOST_PROBLEMS] + [f"and {more:,} more"] * (more > 0)


def _is_misplaced(line: tuple[Any, ...]) -> bool:
    """TOML puts a key into the table above it, however many empty lines lie between."""
    return len(line) == 2 and line[0] in ("objectives", "constraints") and line[1] in PLACES


def _cause(problem: ErrorDetails) -> str:
    given = f", not {shown(problem['input'])}"
    match problem["type"]:
        case "unknown_key":
            return problem["msg"]
        case "value_error":
            return problem["msg"].removeprefix("Value error, ")
        case "missing":
            return "is missing"
        case "model_type" | "dict_type":
            return "must be a table of keys" + given
        case "tuple_type" | "list_type":
            return "must be a list" + given
        case "string_type":
            return "must be text in quotes" + given
        case "bool_type":
            return "must be true or false" + given
    return problem["msg"].replace("Input should", "must") + given
