"""Between the user's variables and outputs, and the unit cube where algorithms minimize."""

from obverse_server.space.mapping import Space
from obverse_server.space.scoring import Scoring

__all__ = ["Scoring", "Space"]
