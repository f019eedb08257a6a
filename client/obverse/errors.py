"""Everything that Obverse raises on purpose.

The server raises these, the wire carries their `code`, and the client raises them again.
"""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import ClassVar


class ObverseError(Exception):
    """The base of every Obverse error. Its message is written for the user."""

    code: ClassVar[str] = "INTERNAL"
    """The name of the gRPC status code that stands for it."""


class InvalidInputError(ObverseError):
    """A study file, another file or a request is wrong, or passes a stated limit."""

    code = "INVALID_ARGUMENT"


class NotFoundError(ObverseError):
    """There is no such study or trial."""

    code = "NOT_FOUND"


class ConflictError(ObverseError):
    """The name belongs to a study with another definition."""

    code = "ALREADY_EXISTS"


class StateError(ObverseError):
    """The study or the database is in no state to do that."""

    code = "FAILED_PRECONDITION"


class TooOldError(StateError):
    """The server is of a version that cannot do that."""


class CapacityError(ObverseError):
    """The server holds as many studies or waiting asks as it allows."""

    code = "RESOURCE_EXHAUSTED"


class UnavailableError(ObverseError):
    """The server or its database cannot be reached just now. The call can be retried."""

    code = "UNAVAILABLE"


class AuthenticationError(ObverseError):
    """The token is missing or wrong."""

    code = "UNAUTHENTICATED"


class PermissionDeniedError(ObverseError):
    """The token's role does not allow the call."""

    code = "PERMISSION_DENIED"


class SimulatorError(ObverseError):
    """The simulator cannot work on this machine, whatever the design."""

    code = "FAILED_PRECONDITION"


def from_code(code: str, message: str) -> ObverseError:
    """The error that a gRPC status code stands for."""
    kinds = (kind for kind in ObverseError.__subclasses__() if kind.code == code)
    return next(kinds, ObverseError)(message)


def too_old(wanted: str) -> TooOldError:
    return TooOldError(f"the server is too old for {wanted}; upgrade Obverse on the server")


def counted(amount: int, noun: str) -> str:
    """For a message: "1 trial", "2,000 trials"."""
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def joined(first: str, then: str) -> str:
    """For a message: a whole sentence and what follows it. Either may be empty."""
    return f"{first} {then[:1].upper()}{then[1:]}".strip() if first else then


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or else a list of them."""
    names = {name.casefold(): name for name in known}
    if nearest := get_close_matches(word.casefold(), names, n=1, cutoff=0.5):
        return f"did you mean {names[nearest[0]]!r}?"
    listed = ", ".join(list(names.values())[:20]) + (", ..." if len(names) > 20 else "")
    return f"known: {listed or 'none'}"
