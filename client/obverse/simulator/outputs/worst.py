"""What an objective or a constraint is on, where each case has a value of that name."""

from collections.abc import Sequence

from obverse.spec import StudySpec

_WHICH_SIDE = "min(1, max(0, ceil("


def over_cases(spec: StudySpec, name: str, values: Sequence[str]) -> tuple[str, str]:
    """An expression of the cases' `values`, and the same in words. Raises ValueError.

    Being an expression, it is computed anew for earlier trials when a limit or a goal is revised.
    """
    if len(values) == 1:
        return values[0], values[0]
    if name in spec.least_squares:
        return " + ".join(values), "the residuals of all cases together"
    greatest, least = (f"{function}({', '.join(values)})" for function in ("max", "min"))
    goal, limit = spec.objectives.get(name), spec.constraints.get(name)
    low, high = (limit.min, limit.max) if limit else (None, None)
    if goal != "maximize" and low is None:
        return greatest, f"the worst case: {greatest}"
    if goal != "minimize" and high is None:
        return least, f"the worst case: {least}"
    if goal or low is None or high is None:
        raise ValueError(
            "its goal and its limit disagree on which case is the worst; limit another output, "
            f'such as lowest = {{ expr = "{least}" }}'
        )
    above = f"{_WHICH_SIDE}{greatest} + {least} - ({low + high!r}))))"
    source = f"{above} * {greatest} + (1 - {above}) * {least}"
    return source, f"the worst case: the farthest from {(low + high) / 2:g}"


def in_words(source: str) -> str:
    """An expression for people, who did not write the one for a limit on both sides."""
    return "the worst case" if source.startswith(_WHICH_SIDE) else source
