"""Whether a placeholder's format keeps enough of its value for the simulator to see."""

from collections import Counter
from collections.abc import Sequence

from obverse.simulator.inputs.templates import Placeholder, Values
from obverse.spec import Value

_FEW = 30
_LARGE_SHARE = 0.1


def review(placeholder: Placeholder, runs: Sequence[Values]) -> str | None:
    """A warning if the format leaves few distinct values. A ValueError if it leaves only one."""
    written: dict[Value, str] = {}
    errors = []
    for values in runs:
        try:
            word = placeholder.fill(values)
        except ValueError as error:  # Such a run fails, and says why.
            errors.append(error)
        else:
            written[placeholder.value(values)] = word.strip()
    if not written:
        raise errors[0]
    counts = Counter(written.values())
    ((commonest, times),) = counts.most_common(1)
    alike = [value for value, word in written.items() if word == commonest]
    advice = _advice(placeholder, alike)
    if len(counts) == 1 and not _differ_by_rounding(alike):
        raise ValueError(f"{placeholder} writes {commonest} for all of {_span(alike)}; {advice}")
    if len(counts) == 1:
        if _is_zero(commonest) and not isinstance(alike[0], str) and all(alike):
            raise ValueError(f"{placeholder} writes {commonest} for {alike[0]:g}; {advice}")
        return None
    if _differ_by_rounding(alike):
        return None
    if len(counts) < _FEW:
        return f"{placeholder} writes only {len(counts)} different values; {advice}"
    if times > _LARGE_SHARE * len(written):
        return f"{placeholder} writes {commonest} for all of {_span(alike)}; {advice}"
    return None


def _differ_by_rounding(values: Sequence[Value]) -> bool:
    """Whether they are one value, as 0.1 + 0.2 and 0.3 are."""
    numbers = [float(value) for value in values if not isinstance(value, str)]
    if len(numbers) < len(values):
        return len(values) == 1
    return max(numbers) - min(numbers) <= 1e-12 * max(map(abs, numbers))


def _is_zero(word: str) -> bool:
    return not word.strip("+-0.")


def _span(values: Sequence[Value]) -> str:
    numbers = [float(value) for value in values if not isinstance(value, str)]
    if len(numbers) < len(values):
        return ", ".join(map(repr, values[:5]))
    return f"{min(numbers):.10g} to {max(numbers):.10g}"


def _advice(placeholder: Placeholder, values: Sequence[Value]) -> str:
    if any(isinstance(value, str) for value in values):
        return "give it more room"
    return f"give it more digits, or write {{{{{placeholder.name}}}}}"
