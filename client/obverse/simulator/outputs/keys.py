"""The keys of one output under `[simulator.outputs]`."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from obverse.parsing.numerals import Style
from obverse.simulator.key_types import RunPath, StudyPath, Text, short_for
from obverse.spec.validation import Model, Whole


def _heading_or_column(value: object) -> str | int:
    if (isinstance(value, str) and value) or (type(value) is int and value >= 1):
        return value
    raise ValueError(f"must be a heading, or a column counted from 1, not {value!r:.60}")


def _heading_or_size(value: object) -> str | float:
    if isinstance(value, str) and value:
        return value
    if isinstance(value, int | float) and not isinstance(value, bool) and 0 < value < math.inf:
        return value
    raise ValueError(f"must be a heading of the measured file, or above 0, not {value!r:.60}")


Position = Annotated[Whole, Field(ge=1)]
Reduction = Literal["min", "max", "min_abs", "max_abs", "sum", "mean", "rms", "first", "last"]

_CURVE = {"against", "measured", "sigma"}
_ROWS = {"file", "reduce", "numbers", "until", "empty", *_CURVE}
_FORMS = {
    "expr": set(),
    "curves": set(),
    "json": {"file", "match", "reduce", *_CURVE},
    "csv": {"match", *_ROWS},
    "regex": {"file", "match", "reduce", "numbers"},
    "after": {"match", "line", "column", "chars", *_ROWS},
    "line": {"column", "chars", *_ROWS},
    "name": {"file", "match", "reduce", "numbers"},
}
"""Each way to find an output, and the keys that go with it."""


class MeasuredSpec(Model):
    """A file of measurements. Its headings are the simulated file's, unless they are given."""

    file: StudyPath
    csv: Text | None = None
    against: Text | None = None
    sheet: Text | None = None
    numbers: Literal["plain", "decimal_comma"] | None = None


class OutputSpec(Model):
    file: RunPath = "stdout"
    after: Text | None = None
    line: Whole | None = None
    until: str | None = None
    column: Position | None = None
    chars: tuple[Position, Position] | None = None
    regex: Text | None = None
    json_path: Text | None = Field(None, alias="json")
    csv: Text | None = None
    expr: Text | None = None
    match: Literal["first", "last", "all"] = "last"
    reduce: Reduction | None = None
    empty: Literal["fail", "skip"] = "fail"
    numbers: Style | None = None

    against: Annotated[str | int, PlainValidator(_heading_or_column)] | None = None
    measured: Annotated[MeasuredSpec, BeforeValidator(short_for("file"))] | None = None
    sigma: Annotated[str | float, PlainValidator(_heading_or_size)] | None = None
    curves: Annotated[tuple["OutputSpec", ...], Field(min_length=1)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _list_of_curves(cls, data: Any) -> Any:
        return {"curves": data} if isinstance(data, list | tuple) else data

    @property
    def given(self) -> set[str]:
        """The keys that the user wrote."""
        keys = (key for key in self.model_fields_set if getattr(self, key) is not None)
        return {key.removesuffix("_path") for key in keys}

    @property
    def form(self) -> str:
        return next((form for form in _FORMS if form in self.given), "name")

    @property
    def is_curve(self) -> bool:
        """Whether it compares curves with measurements, and so gives residuals."""
        return bool(self.curves or self.measured)

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in sorted(self.given - _FORMS[self.form] - {self.form}):
            if self.form == "name" and key in _CURVE:
                raise ValueError(f"{key} needs `csv`, `after`, `line` or `json` to find the curve")
            if self.form == "name":
                raise ValueError(f"{key} needs `after` or `line` to say which line")
            raise ValueError(f"{key} does not go with {self.form}")
        if self.chars and self.column:
            raise ValueError("give column or chars, not both")
        if self.chars and self.chars[0] > self.chars[1]:
            raise ValueError("chars are the first and the last position, in that order")
        if self.form == "line" and self.line == 0:
            raise ValueError("without `after`, line counts from 1, or back from -1")
        if any(not curve.measured for curve in self.curves or ()):
            raise ValueError("each of several curves needs `against` and `measured`")
        if self.given & _CURVE:
            self._check_curve()
        elif self.reduce is None:
            self._check_one_value()
        elif (
            self.form in ("csv", "regex", "name") and "match" in self.given and self.match != "all"
        ):
            raise ValueError("reduce takes every match, so match does not go with it")
        return self

    def _check_one_value(self) -> None:
        if self.match == "all":
            raise ValueError(
                'match = "all" needs `reduce` to make one number, as in reduce = "max"'
            )
        if self.form != "csv" and (keys := sorted(self.given & {"until", "empty"})):
            raise ValueError(f'{keys[0]} is for the rows of a table; give `reduce`, such as "last"')

    def _check_curve(self) -> None:
        if self.against is None or self.measured is None:
            raise ValueError(
                'a curve needs both keys, as in against = "time", measured = "bench.csv"'
            )
        if self.reduce:
            raise ValueError("reduce does not go with measured")
        if self.form == "csv" and "match" in self.given and self.match != "all":
            raise ValueError("a curve takes every row, so match does not go with it")
        if self.form in ("csv", "json"):
            if not isinstance(self.against, str):
                raise ValueError(f'with {self.form}, against is a name, as in against = "time"')
        elif isinstance(self.against, str):
            raise ValueError(f"with {self.form}, against is a column's number, as in against = 1")
        elif not (self.measured.csv and self.measured.against):
            raise ValueError(
                "name the measured file's columns, as in"
                f' measured = {{ file = "{self.measured.file}", csv = "v", against = "time" }}'
            )
