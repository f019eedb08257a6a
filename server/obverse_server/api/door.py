"""How a command that is given a database reaches the process that holds it.

That process listens on loopback, and writes the port and a token of its own to DATABASE.door.
Only someone who may write to the database may read that file. Unlike a Unix socket, this works
with a path of any length, on any file system, and on Windows.

PostgreSQL has no file, so an empty one in the user's own folder stands in for it.
"""

import hashlib
import json
import os
import socket
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Self

from obverse.own_folders import claim, is_own, own_folders
from obverse.rpc.address import Address
from obverse_server.storage import locate
from obverse_server.storage.sqlite import SqliteDatabase

ANY_PORT = Address("127.0.0.1", 0)
_MOST_BYTES = 4096
_POSTGRES_SETTINGS = "PGHOST", "PGPORT", "PGDATABASE", "PGUSER", "PGOPTIONS", "PGSERVICE"


@dataclass(frozen=True)
class Door:
    port: int
    token: str = field(repr=False)
    host: str = field(default_factory=socket.gethostname)
    pid: int = field(default_factory=os.getpid)
    started: float = field(default_factory=lambda: _start_of(os.getpid()))
    """With `pid`, it tells the holder from a later process of the same number."""

    @classmethod
    def of(cls, database: Path) -> Self | None:
        """None if there is none, or if this user may not use it."""
        try:
            if not (os.access(database, os.W_OK) and _file(database).is_file()):
                return None
            with _file(database).open("rb") as file:
                said = json.loads(file.read(_MOST_BYTES))
            kinds = {"port": int, "token": str, "host": str, "pid": int, "started": float}
            return cls(**{name: kind(said[name]) for name, kind in kinds.items()})
        except (OSError, ValueError, TypeError, KeyError, OverflowError):
            return None

    @property
    def address(self) -> Address:
        return ANY_PORT._replace(port=self.port)

    @property
    def here(self) -> bool:
        return self.host == socket.gethostname()

    @property
    def open(self) -> bool:
        """False once its process was killed. Another program may have the port by then."""
        return self.here and _start_of(self.pid) == self.started > 0

    @contextmanager
    def shown(self, database: Path) -> Iterator[None]:
        """Keeps the file beside the database, whose lock the caller holds. Raises OSError."""
        path = _file(database)
        path.unlink(missing_ok=True)
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
        try:
            with os.fdopen(descriptor, "w", encoding="utf-8") as file:
                _admit_writers(descriptor, database)
                json.dump(asdict(self), file)
            yield
        finally:
            with suppress(OSError):
                path.unlink()


def anchor(db: str | os.PathLike[str], create: bool = False) -> Path:
    """The file that a database's door is beside. Raises OSError if there can be none."""
    if isinstance(database := locate(db), SqliteDatabase):
        return database.path
    # A home folder may be shared between machines, and each has its own "localhost".
    named = [socket.gethostname(), os.fspath(db), *map(os.environ.get, _POSTGRES_SETTINGS)]
    name = hashlib.sha256(repr(named).encode()).hexdigest()[:24]
    for folder in own_folders():
        with suppress(OSError):
            if create:
                claim(folder)
                (folder / name).touch(0o600)
            if is_own(folder) and (folder / name).exists():
                return folder / name
    raise FileNotFoundError(0, "this user has no folder that can be written to")


def _file(database: Path) -> Path:
    return database.with_name(f"{database.name}.door")


def _start_of(pid: int) -> float:
    """When a process started, or 0 if it has ended."""
    import psutil

    with suppress(psutil.Error, ValueError, OverflowError):
        if (process := psutil.Process(pid)).status() != psutil.STATUS_ZOMBIE:
            # Linux counts it from the boot time, which moves when the clock is set.
            since = psutil.boot_time() if sys.platform == "linux" else 0
            return round(process.create_time() - since, 2)
    return 0.0


def _admit_writers(descriptor: int, database: Path) -> None:
    """Lets those read the file who may write to the database. In doubt, it stays its owner's."""
    if sys.platform == "win32":  # The file has its folder's permissions, as the database does.
        return
    like = database.stat()
    with suppress(OSError):  # Only root may give a file away.
        os.fchown(descriptor, like.st_uid, -1)
    with suppress(OSError):
        os.fchown(descriptor, -1, like.st_gid)
        if like.st_mode & stat.S_IWGRP and not _has_access_list(database):
            others = stat.S_IROTH if like.st_mode & stat.S_IWOTH else 0
            os.fchmod(descriptor, 0o600 | stat.S_IRGRP | others)
    if os.fstat(descriptor).st_mode & stat.S_IROTH and not like.st_mode & stat.S_IWOTH:
        raise PermissionError(0, "this file system cannot keep a file from other users")


def _has_access_list(path: Path) -> bool:
    """With one, the bits of the group do not say what the group may do."""
    if sys.platform == "linux":
        with suppress(OSError):
            return any("acl" in name for name in os.listxattr(path))
    return False
