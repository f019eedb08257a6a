"""Making a call, and making it again until a server answers."""

import logging
import math
import random
import threading
import time
from abc import ABC, abstractmethod
from typing import Any

from google.protobuf.message import Message

from obverse.errors import InvalidInputError, StateError, UnavailableError
from obverse.v1 import optimizer_pb2 as pb

SERVICE = pb.DESCRIPTOR.services_by_name["OptimizerService"]

_log = logging.getLogger(__name__)
_PATIENCE = {"Ask": math.inf, "Tell": math.inf}
_OTHER_PATIENCE = 120.0
_CALL_SECONDS = 30.0
_FIRST_PAUSE, _LONGEST_PAUSE = 0.05, 1.0
_QUIET_SECONDS, _WORTH_SAYING = 2.0, 10.0


class Transport(ABC):
    def __init__(self, patience: float | None, connect_timeout: float = 5.0) -> None:
        self._patience, self._connect_timeout = patience, connect_timeout
        self._reached = False
        self._closed = threading.Event()
        self._random = random.Random()  # Not the shared one, which the user may have seeded.

    @abstractmethod
    def attempt(self, method: str, request: Message, timeout: float) -> Any:
        """Makes the call once. An UnavailableError means that it may be made again."""

    def close(self) -> None:
        self._closed.set()

    def call(
        self, method: str, request: Message, *, wait: float = 0, patience: float | None = None
    ) -> Any:
        """The reply. The server may hold the call `wait` seconds, and be away for `patience`."""
        timeout = _CALL_SECONDS if patience is None else min(_CALL_SECONDS, max(patience, 2))
        if patience is None:
            patience = (
                _PATIENCE.get(method, _OTHER_PATIENCE) if self._patience is None else self._patience
            )
        if not self._reached:
            patience = self._connect_timeout
        away_since, pause, said = None, _FIRST_PAUSE, False
        while not self._closed.is_set():
            try:
                reply = self.attempt(method, request, timeout + wait)
            except UnavailableError as error:
                away_since = away_since or time.monotonic()
                away = time.monotonic() - away_since
                if away >= patience:
                    raise
                if not said and away > _QUIET_SECONDS and patience > _WORTH_SAYING:
                    _log.warning("%s; trying again", error)
                    said = True
                self._closed.wait(pause * self._random.uniform(0.5, 1))
                pause = min(2 * pause, _LONGEST_PAUSE)
            else:
                if said:
                    _log.warning("the server answers again")
                self._reached = True
                return reply
        raise StateError("the client is closed")


def checked_token(token: str) -> str:
    """The token without the line end that a file leaves on it."""
    token = token.strip()
    if not (token and token.isascii() and token.isprintable() and " " not in token):
        raise InvalidInputError("a token is printable ASCII text with no spaces")
    return token
