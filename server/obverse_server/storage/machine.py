"""Telling this machine from others without its name, which macOS changes with the network."""

import hashlib
import socket
import sys
from contextlib import suppress
from pathlib import Path


def machine_id() -> str:
    """The same in all processes that share process ids and 127.0.0.1. A restart may change it.

    So a container that has its own of either is another machine.
    """
    return hashlib.sha256(_marks() or socket.gethostname().encode()).hexdigest()[:32]


def _marks() -> bytes:
    """Windows has none and needs none, since a new name counts only after a restart there."""
    with suppress(OSError):
        if sys.platform == "linux":
            # Not /etc/machine-id, which all the nodes or containers of one image may share.
            boot = Path("/proc/sys/kernel/random/boot_id").read_text()
            spaces = [Path("/proc/self/ns", kind).stat().st_ino for kind in ("pid", "net")]
            return f"{boot}{spaces}".encode()
        if sys.platform == "darwin":
            import ctypes

            uuid, timespec = ctypes.create_string_buffer(16), (ctypes.c_long * 2)(5, 0)
            if ctypes.CDLL(None).gethostuuid(uuid, timespec) == 0:
                return uuid.raw
    return b""
