"""Strict pydantic models whose errors name the key and the cause."""

import numbers
import re
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)
from pydantic_core import ErrorDetails, PydanticCustomError

from obverse import limits
from obverse.errors import InvalidInputError, suggest

_SECONDS = {"ms": 0.001, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400}
_SPAN = r"(\d+\.?\d*|\.\d+)\s*(ms|min|s|m|h|d)\s*"
_MOST_PROBLEMS = 8


def _number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError(f"must be a number, not {value!r:.60}")
    try:
        return float(value)
    except OverflowError:
        raise ValueError("is too large a number") from None


def _whole(value: object) -> int:
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return int(value)
    if isinstance(value, float) and value.is_integer():
        return int(value)
    raise ValueError(f"must be a whole number, not {value!r:.60}")


def seconds(value: object) -> float:
    """A duration given in seconds or as text like "90s", "5m" or "1h30m"."""
    if not isinstance(value, str):
        return _number(value)
    text = value.strip()
    if re.fullmatch(r"\d+\.?\d*", text):
        return float(text)
    if not re.fullmatch(f"({_SPAN})+", text):
        raise ValueError(f'{value!r} is not a duration; write seconds, or "90s", "5m", "2h", "3d"')
    return sum(float(amount) * _SECONDS[unit] for amount, unit in re.findall(_SPAN, text))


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
        if isinstance(data, Mapping) and cls.checks_keys and cls.model_config["extra"] == "forbid":
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in data:
                if key not in known:
                    context = {"key": str(key), "hint": suggest(str(key), known)}
                    raise PydanticCustomError("unknown_key", "unknown key; {hint}", context)
        return data

    @classmethod
    def parse(cls, data: object, *, source: str = "", under: str = "") -> Self:
        """Validates `data`, which is the table `under` of the file `source`."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            problems = [_describe(problem, under) for problem in error.errors()[:_MOST_PROBLEMS]]
            prefix = f"{source}: " if source else ""
            raise InvalidInputError("\n".join(prefix + problem for problem in problems)) from None


def _describe(problem: ErrorDetails, under: str) -> str:
    path = [under, *(str(part)[: limits.NAME] for part in problem["loc"] if part != "[key]")]
    given = f", not {problem['input']!r:.60}"
    match problem["type"]:
        case "unknown_key":
            path.append(problem["ctx"]["key"][: limits.NAME])
            cause = problem["msg"]
        case "value_error":
            cause = problem["msg"].removeprefix("Value error, ")
        case "missing":
            cause = "is missing"
        case "model_type" | "dict_type":
            cause = "must be a table of keys" + given
        case "tuple_type" | "list_type":
            cause = "must be a list" + given
        case _:
            cause = problem["msg"].replace("Input should", "must") + given
    key = ".".join(filter(None, path))
    return f"{key}: {cause}" if key else cause
