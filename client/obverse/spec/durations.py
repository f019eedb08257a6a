"""Lengths of time as people write them."""

import datetime
import re
from decimal import Decimal

from obverse.spec.spellings import Spellings

_SECONDS = {"ms": Decimal("0.001"), "s": 1, "m": 60, "h": 3600, "d": 86_400, "w": 604_800}
_UNITS = Spellings(
    {
        "ms": "msec millisecond milliseconds",
        "s": "sec secs second seconds",
        "m": "min mins minute minutes",
        "h": "hr hrs hour hours",
        "d": "day days",
        "w": "week weeks",
    }
)
_LONGEST = 100
_AMOUNT = r"(\d++(?:\.\d*+)?+|\.\d++)"
_SPAN = rf"{_AMOUNT}\s*+([a-z]++)(?:,?\s++(?:and\s++)?)?+"
_CLOCK = r"(?:(\d+)-)?(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)"
"""With Slurm's days before it."""
_ISO = r"p(\d+[dw])?(?:t((?:[\d.]+[hms])+))?"


def in_seconds(written: str | datetime.time | datetime.timedelta) -> float:
    """Such as "90", "1h30m", "2 hours" or "01:30:00". Equal lengths give the very same number."""
    if isinstance(written, datetime.timedelta):
        return written.total_seconds()
    text = str(written).strip().lower()
    if len(text) <= _LONGEST:
        if re.fullmatch(rf"{_AMOUNT}(e[-+]?\d+)?", text):
            return float(text)
        if clock := re.fullmatch(_CLOCK, text):
            text = "{}d{}h{}m{}s".format(*clock.groups("0"))
        elif iso := re.fullmatch(_ISO, text):
            text = "".join(iso.groups(""))
        elif short := re.fullmatch(r"(\d+):([0-5]\d)", text):
            raise ValueError(
                f"{text!r} can be read in two ways; write "
                f'"{short[1]}h{short[2]}m" or "{short[1]}m{short[2]}s"'
            )
        spans = [(amount, _UNITS.meaning(unit)) for amount, unit in re.findall(_SPAN, text)]
        if re.fullmatch(f"(?:{_SPAN})+", text) and all(unit in _SECONDS for _, unit in spans):
            return float(sum(Decimal(amount) * Decimal(str(_SECONDS[u])) for amount, u in spans))
    raise ValueError(
        f'{written!r:.60} is not a duration; write seconds, or "90s", "5m", "2h", "3d", "01:30:00"'
    )
