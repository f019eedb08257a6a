"""Strict pydantic models whose errors name the key and the cause."""

import numbers
from collections.abc import Mapping
from datetime import time, timedelta
from functools import cache
from types import UnionType
from typing import Annotated, Any, ClassVar, Literal, Self, Union, get_args, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)
from pydantic_core import ErrorDetails

from obverse import limits
from obverse.errors import InvalidInputError
from obverse.spec.durations import in_seconds
from obverse.spec.problems import described, shown, unknown_key
from obverse.spec.spellings import Spellings


def _number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError(f"must be a number, not {shown(value)}")
    try:
        return float(value)
    except OverflowError:
        raise ValueError("is too large a number") from None


def _whole(value: object) -> int:
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return int(value)
    if isinstance(value, float) and value.is_integer():
        return int(value)
    raise ValueError(f"must be a whole number, not {shown(value)}")


def seconds(value: object) -> float:
    """A duration given in seconds, or as text like "90s", "2 hours" or "01:30:00"."""
    return in_seconds(value) if isinstance(value, str | time | timedelta) else _number(value)


def _name(text: str) -> str:
    if len(text) > limits.NAME:
        raise ValueError(f"a name of {len(text):,} characters is over the limit of {limits.NAME}")
    if not text or text != text.strip() or not text.isprintable():
        raise ValueError(f"{text!r} is no name: use printable text with no space at either end")
    return text


Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_number)]
Whole = Annotated[int, BeforeValidator(_whole)]
Flag = Annotated[bool, Field(strict=True)]
Duration = Annotated[float, Field(gt=0, le=limits.DURATION_SECONDS), BeforeValidator(seconds)]
Name = Annotated[str, AfterValidator(_name)]
Unit = Name


class Model(BaseModel):
    """An immutable table of a study file. An unknown key is an error that names the nearest."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)
    checks_keys: ClassVar[bool] = True
    """False for a model whose fields are not the keys that are written."""

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not (isinstance(data, Mapping) and cls.checks_keys):
            return data
        known = _keys(cls)
        for key in data if cls.model_config["extra"] == "forbid" else ():
            if key not in known:
                raise unknown_key(str(key), known)
        return {key: known[key].meaning(v) if known.get(key) else v for key, v in data.items()}

    @classmethod
    def parse(cls, data: object, *, source: str = "", under: str = "") -> Self:
        """Validates `data`, which is the table `under` of the file `source`."""
        try:
            try:
                return cls.model_validate(data)
            except ValidationError as error:
                problems = described(data, error.errors(), cls._problems, under)
        except RecursionError:
            problems = ["its lists or tables are nested too deeply"]
        prefix = f"{source}: " if source else ""
        raise InvalidInputError("\n".join(prefix + problem for problem in problems)) from None

    @classmethod
    def _problems(cls, data: object) -> list[ErrorDetails]:
        try:
            cls.model_validate(data)
        except ValidationError as error:
            return error.errors()
        return []


@cache
def _keys(model: type[Model]) -> dict[str, Spellings]:
    """A table's keys, each with the words that it takes if it takes only some."""
    return {
        field.alias or name: Spellings(dict.fromkeys(_words(field.annotation), ""))
        for name, field in model.model_fields.items()
    }


def _words(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return [word for word in get_args(annotation) if isinstance(word, str)]
    if get_origin(annotation) in (Union, UnionType):
        return [word for option in get_args(annotation) for word in _words(option)]
    return []
