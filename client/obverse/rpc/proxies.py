"""The HTTP proxy that the environment names, read as gRPC reads it."""

import ipaddress
import os
from contextlib import suppress

from obverse.rpc.address import Address

_VARIABLES = "grpc_proxy", "https_proxy", "http_proxy"


def proxy_for(address: Address) -> str | None:
    """What to call the proxy that could lead to `address`, without any password."""
    variable = next((name for name in _VARIABLES if name in os.environ), "")
    url = os.environ.get(variable, "")
    exceptions = os.environ.get("no_grpc_proxy", os.environ.get("no_proxy", ""))  # noqa: SIM112
    if address.loopback or not url.startswith("http://"):
        return None
    if any(_covers(entry.strip(), address.host) for entry in exceptions.split(",")):
        return None
    return f"{url.removeprefix('http://').rpartition('@')[2].rstrip('/')} ({variable})"


def _covers(entry: str, host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host) in ipaddress.ip_network(entry, strict=False)
    return entry == "*" or (bool(entry) and host.lower().endswith(entry.lower()))
