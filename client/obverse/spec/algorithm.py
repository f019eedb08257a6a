"""A study's `[algorithm]` table."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import ConfigDict, model_validator

from obverse.spec.spellings import ALGORITHMS, MODES, spelled
from obverse.spec.validation import Model, Name
from obverse.spec.variables import Value, checked_value

SWEEPS = ("grid", "lhs", "sobol", "random")
"""The algorithms that only sample, and so need no objective."""


class AlgorithmSpec(Model):
    """An algorithm's name and its own settings, which only the server can check."""

    model_config = ConfigDict(extra="allow")

    name: Annotated[Name, spelled(ALGORITHMS)] = "auto"

    @model_validator(mode="before")
    @classmethod
    def _as_typed(cls, data: Any) -> Any:
        if isinstance(data, Mapping) and "mode" in data:
            return {**data, "mode": MODES.meaning(data["mode"])}
        return {"name": data} if isinstance(data, str) else data

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key, setting in (self.model_extra or {}).items():
            try:
                checked_value(setting)
            except ValueError as error:
                raise ValueError(f"{key}: {error}") from None
        return self

    @property
    def settings(self) -> dict[str, Value]:
        return {key: checked_value(setting) for key, setting in (self.model_extra or {}).items()}

    @property
    def sweep(self) -> bool:
        """Whether it only samples."""
        return self.name in SWEEPS
