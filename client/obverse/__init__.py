"""The Obverse client: ask a server for points, simulate them, and tell it the results."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from obverse import _moved
from obverse.errors import (
    AuthenticationError,
    CapacityError,
    ConflictError,
    InvalidInputError,
    NotFoundError,
    ObverseError,
    PermissionDeniedError,
    SimulatorError,
    StateError,
    TooOldError,
    UnavailableError,
)

if TYPE_CHECKING:
    from obverse.client import Client, connect
    from obverse.residuals import Curve, Residuals
    from obverse.spec import StudySpec
    from obverse.status import Status
    from obverse.study import Study
    from obverse.trial import Failure, Receipt, Trial

__version__ = "0.1.0"

__all__ = [
    "AuthenticationError",
    "CapacityError",
    "Client",
    "ConflictError",
    "Curve",
    "Failure",
    "InvalidInputError",
    "NotFoundError",
    "ObverseError",
    "PermissionDeniedError",
    "Receipt",
    "Residuals",
    "SimulatorError",
    "StateError",
    "Status",
    "Study",
    "StudySpec",
    "TooOldError",
    "Trial",
    "UnavailableError",
    "connect",
]

# Loaded on first use, so that `obverse --help` and a pool's processes start without gRPC.
_HOMES = {
    "Client": "client",
    "connect": "client",
    "StudySpec": "spec",
    "Curve": "residuals",
    "Residuals": "residuals",
    "Status": "status",
    "Study": "study",
    "Failure": "trial",
    "Receipt": "trial",
    "Trial": "trial",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"obverse.{_HOMES[name]}"), name)
    return _moved.find(__name__, name)


def __dir__() -> list[str]:
    return __all__
