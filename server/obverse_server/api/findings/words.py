"""A study's names and amounts, as they stand in a sentence."""

from collections.abc import Sequence

from obverse.spec import StudySpec

_MOST_LISTED = 6


def listed(items: Sequence[str], most: int = _MOST_LISTED) -> str:
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1:,} others"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def figure(value: float, digits: int = 6) -> str:
    """Rounded, and without an exponent below a million."""
    return f"{float(f'{value:.{digits}g}') + 0.0:.{max(digits, 6)}g}"


def amount(spec: StudySpec, name: str, value: float, digits: int = 6) -> str:
    return f"{figure(value, digits)} {spec.units.get(name, '')}".rstrip()


def setting(spec: StudySpec, name: str, code: float) -> str:
    """A variable's value, from its code."""
    value = spec.variables[name].value(code)
    if isinstance(value, bool):
        return str(value).lower()
    return value if isinstance(value, str) else amount(spec, name, value, 4)
