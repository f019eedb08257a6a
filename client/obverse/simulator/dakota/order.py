"""The order in which Dakota writes variables, on which a driver that reads by position relies."""

from collections.abc import Iterator, Sequence
from enum import IntEnum

from obverse.simulator.inputs.values import Vocabulary
from obverse.spec import StudySpec, Value, Variable


class _Kind(IntEnum):
    CONTINUOUS = 0
    INTEGER_RANGE = 1
    INTEGER_SET = 2
    STRING = 3
    REAL_SET = 4


class Order:
    """Design variables go by kind, and then as in the study file. A fixed one keeps its place.

    Derived and cases' values follow them, where Dakota has its state variables. `written` are the
    keys of `[variables]`.
    """

    def __init__(self, spec: StudySpec, vocabulary: Vocabulary, written: Sequence[str]) -> None:
        self._kinds = {
            name: _kind(vocabulary.samples[name], spec.variables.get(name))
            for name in (*spec.param_names, *vocabulary.case_names)
        }
        self._fixed = spec.fixed
        self._as_written = _as_written([*spec.variables, *spec.fixed], written)
        self._design = sorted(self._as_written, key=self._kinds.__getitem__)
        state = [name for name in spec.derived if name in spec.expressions] + vocabulary.case_names
        self.names = self._design + sorted(state, key=self._kinds.__getitem__)
        self.texts = {name for name, kind in self._kinds.items() if kind is _Kind.STRING}
        self.continuous = [n for n in self._design if self._kinds[n] is _Kind.CONTINUOUS]

    def warnings(self) -> Iterator[str]:
        """Of an order that the study file does not let the user foresee."""
        integers = (_Kind.INTEGER_RANGE, _Kind.INTEGER_SET)
        whole = [name for name in self._as_written if self._kinds[name] in integers]
        if whole != [name for name in self._design if self._kinds[name] in integers]:
            cause = "Dakota writes integer ranges before integer sets"
        elif self._fixed and self._design != self._as_written:
            cause = "a fixed value is continuous if it has a decimal point, and else an integer"
        else:
            return
        listed = ", ".join(self._design[:30]) + (", ..." if self._design[30:] else "")
        yield (
            f"the driver gets the variables in the order {listed}, since {cause}. If it reads them "
            "by position, make sure that it expects this; then list them so under [variables]"
        )


def _kind(samples: Sequence[Value], variable: Variable | None) -> _Kind:
    types = {type(value) for value in samples}
    if types == {float}:
        return _Kind.REAL_SET if variable and variable.levels else _Kind.CONTINUOUS
    if types == {int}:
        is_set = variable and (variable.choices or variable.spacing != 1)
        return _Kind.INTEGER_SET if is_set else _Kind.INTEGER_RANGE
    return _Kind.STRING


def _as_written(names: list[str], written: Sequence[str]) -> list[str]:
    """A counted variable stands where its stem does."""
    places = {name: place for place, name in enumerate(written)}

    def place(name: str) -> tuple[int, int]:
        stems = (
            name[:end] for end in range(len(name), 0, -1) if not name[end:].strip("0123456789")
        )
        stem = next((stem for stem in stems if stem in places), name)
        return places.get(stem, len(places)), int(name[len(stem) :] or 0)

    return sorted(names, key=place)
