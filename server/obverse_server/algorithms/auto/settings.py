"""The little that can be set: `auto`'s keys in a study file, and its parts in an ablation."""

from typing import Annotated, NamedTuple

from pydantic import Field

from obverse_server.algorithms.interface import Mode, PopulationSize, Settings

MANY_VARIABLES = 100
"""Limit: with more, a model and correlations cost too much, and no budget would teach them."""


class AutoSettings(Settings):
    mode: Mode = "steady"
    population: Annotated[PopulationSize, Field(ge=4)]

    def batch(self, count: int) -> int:
        """The points to propose when `count` workers wait. An exact run cannot depend on that."""
        return self.population if self.mode == "generational" else count


class Parts(NamedTuple):
    """What a search may use. Only a benchmark turns one off, to measure what it contributes."""

    opposites: bool = True
    model: bool = True


EVERY_PART = Parts()
