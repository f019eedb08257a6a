"""The Obverse server. `embedded` gives a client with no server to start."""

from typing import TYPE_CHECKING, Any

from obverse import _moved

if TYPE_CHECKING:
    from obverse_server.server import Server, embedded

__all__ = ["Server", "embedded"]


def __getattr__(name: str) -> Any:
    # On first use, since the `obverse` command lives here and a worker should not load numpy.
    if name in __all__:
        from obverse_server import server

        return getattr(server, name)
    return _moved.find(__name__, name)


def __dir__() -> list[str]:
    return __all__
