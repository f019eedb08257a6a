"""Keeping out the pages of other sites, whose requests a browser carries to any port."""

import ipaddress
import re
import socket

from starlette.requests import Request

from obverse.errors import PermissionDeniedError
from obverse.rpc.address import Address

_HOST = re.compile(r"(?:\[([\w:.%]+)\]|([\w.-]+))(?::[0-9]*)?")


class Origins:
    """Refuses what another origin sent, and any Host that another site could have pointed here.

    A site can make its own name resolve to this server, and is then the same origin to the browser.
    That gains it nothing from a `guarded` server, which wants a token that the site lacks or shows
    a certificate without the site's name. Such a server answers to any name, as behind a proxy.
    """

    def __init__(self, address: Address, guarded: bool) -> None:
        self._address, self._guarded = address, guarded
        self._names = {"localhost", address.host.lower()}
        if not (guarded or address.loopback):
            self._names |= {socket.gethostname().lower(), socket.getfqdn().lower()}

    def check(self, request: Request) -> None:
        host = request.headers.get("host", "").lower()
        if host and not (self._guarded or self._is_ours(host)):
            raise PermissionDeniedError(
                f"a server with no token does not answer to the Host {host!r:.80}; "
                "use its IP address, or set OBVERSE_TOKEN on it"
            )
        origin = request.headers.get("origin")
        foreign = origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}")
        site = request.headers.get("sec-fetch-site", "none")
        if foreign or (site not in ("none", "same-origin") and not _follows_link(request)):
            raise PermissionDeniedError("requests from pages of another origin are refused")

    def _is_ours(self, host: str) -> bool:
        if not (match := _HOST.fullmatch(host)):
            return False
        name = (match[1] or match[2]).removesuffix(".")
        try:
            ipaddress.ip_address(name)
        except ValueError:
            # Only the local network can give out a name with no dot, such as a container's.
            return name in self._names or not (self._address.loopback or "." in name)
        return True


def _follows_link(request: Request) -> bool:
    """Whether someone is opening the dashboard in a window, which the linking page cannot read."""
    opening = request.method, request.scope["path"], request.headers.get("sec-fetch-dest")
    return opening == ("GET", "/", "document")
