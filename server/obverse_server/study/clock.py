"""Time, as the rules see it."""

from time import monotonic, time

_LONGEST_STRIDE = 0.5


class Clock:
    """`now` counts seconds, but only while it is read often.

    A server that is frozen, suspended or stuck on its disk hears no heartbeat, so that time must
    not run out any lease.
    """

    def __init__(self) -> None:
        self._now = 0.0
        self._last_read = monotonic()

    def now(self) -> float:
        read = monotonic()
        self._now += min(read - self._last_read, _LONGEST_STRIDE)
        self._last_read = read
        return self._now

    @property
    def latest(self) -> float:
        """What `now` last gave. Any thread may read it."""
        return self._now

    def wall(self) -> float:
        """Seconds since 1970, for people to read."""
        return time()
