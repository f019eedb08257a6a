"""Keeping a second server off a SQLite file, on this machine and on others."""

import socket
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from obverse.errors import StateError
from obverse_server.storage.database import InUseError
from obverse_server.storage.drafts import beside
from obverse_server.storage.machine import machine_id
from obverse_server.storage.mounts import Mount


@contextmanager
def sole_use(path: Path, label: str, mount: Mount) -> Iterator[None]:
    """The lock ends with the process at the latest."""
    if not mount.locks:
        raise StateError(
            f"cannot write {label}: its file system cannot lock files; "
            "give --db a path on a local disk, or a PostgreSQL URL"
        )
    host_file = beside(path, ".host")
    try:
        held = FileLock(beside(path, ".lock"), thread_local=False).acquire(timeout=0)
    except Timeout:
        where = f" on {host}" if (host := _other_host(host_file)) else ""
        raise InUseError(
            f"{label} is in use by another Obverse server or run{where}; "
            "stop it, or name another database"
        ) from None
    with held, _signed(host_file, label, mount) if mount.network else nullcontext():
        yield


@contextmanager
def _signed(host_file: Path, label: str, mount: Mount) -> Iterator[None]:
    """Names this machine in a file. Where locks stay on one machine, that is the only guard."""
    if mount.locks_reach_all or (host_file.exists() and _other_host(host_file) is None):
        host_file.unlink(missing_ok=True)  # The lock shows that its server has gone.
    host = socket.gethostname()[:100]
    try:
        with host_file.open("x", encoding="utf-8") as file:
            file.write(host)
    except FileExistsError:
        raise InUseError(
            f"{label} may be in use by another Obverse server or run on "
            f"{_other_host(host_file) or 'another machine'}, and its file system cannot tell; "
            f"if that one has stopped, delete {host_file} and try again"
        ) from None
    machine_file = _machine_file(host_file)
    try:
        with suppress(OSError):  # The name alone will do, unless it changes.
            machine_file.unlink(missing_ok=True)
            with machine_file.open("xb") as file:
                file.write(_signature(host))
        yield
    finally:
        for path in (machine_file, host_file):
            with suppress(OSError):
                path.unlink()


def _other_host(host_file: Path) -> str | None:
    """None if the file names this machine, now or as it was called, and empty if it names none."""
    try:
        host = host_file.read_text(encoding="utf-8", errors="replace").strip()[:100]
    except OSError:
        return ""
    with suppress(OSError):
        if _machine_file(host_file).read_bytes() == _signature(host):
            return None
    return None if host == socket.gethostname()[:100] else host


def _machine_file(host_file: Path) -> Path:
    """A file of its own, since earlier releases take all of the other for the name."""
    return host_file.with_suffix(".machine")


def _signature(host: str) -> bytes:
    """With the name, so that it does not vouch for a later claim by another machine."""
    return f"{machine_id()} {host}".encode()
