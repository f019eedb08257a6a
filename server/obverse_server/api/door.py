"""How a command that is given a database reaches the process that holds it.

That process listens on loopback, and writes the port and a token of its own to DATABASE.door.
Only someone who may write to the database may read that file. Unlike a Unix socket, this works
with a path of any length, on any file system, and on Windows.

A file can be copied, left behind or planted. So a command sends nothing until it knows who wrote
the door, that its process lives on this machine, and that it is the door of that very database.

PostgreSQL has no file, so an empty one in the user's own folder stands in for it.
"""

import hashlib
import json
import os
import socket
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Self

from obverse.own_folders import claim, is_own, own_folders
from obverse.rpc.address import Address
from obverse_server.api.door_rights import admit_writers, is_by_a_writer
from obverse_server.storage import locate
from obverse_server.storage.drafts import beside
from obverse_server.storage.holders import file_id, holds, start_of
from obverse_server.storage.machine import machine_id
from obverse_server.storage.sqlite import SqliteDatabase

ANY_PORT = Address("127.0.0.1", 0)
_MOST_BYTES = 4096
_KINDS = {"port": int, "token": str, "host": str, "pid": int, "started": float}
_PLAIN_FILE_ONLY = getattr(os, "O_NOFOLLOW", 0) | getattr(os, "O_NONBLOCK", 0)
"""A link could lead to any other door, and a FIFO would never open."""
_POSTGRES_SETTINGS = "PGHOST", "PGPORT", "PGDATABASE", "PGUSER", "PGOPTIONS", "PGSERVICE"


@dataclass(frozen=True)
class Door:
    port: int
    token: str = field(repr=False)
    host: str
    pid: int
    started: float
    """With `pid`, it tells the holder from a later process of the same number."""
    machine: str
    identity: str
    """The database's. An earlier release's door has neither this nor `machine`."""

    @classmethod
    def own(cls, port: int, token: str, identity: str) -> Self:
        pid = os.getpid()
        return cls(port, token, socket.gethostname(), pid, start_of(pid), machine_id(), identity)

    @classmethod
    def of(cls, database: Path) -> Self | None:
        """None if there is none, if this user may not use it, or if a stranger wrote it."""
        if not os.access(database, os.W_OK):
            return None
        with suppress(OSError, ValueError, TypeError, KeyError, OverflowError, RecursionError):
            with open(_file(database), "rb", opener=_open_plain) as file:
                found = os.fstat(file.fileno())
                said = json.loads(file.read(_MOST_BYTES)) if stat.S_ISREG(found.st_mode) else {}
            door = cls(
                **{name: kind(said[name]) for name, kind in _KINDS.items()},
                machine=str(said.get("machine", "")),
                identity=str(said.get("identity", "")),
            )
            if is_by_a_writer(found, door.pid, database):
                return door
        return None

    @property
    def address(self) -> Address:
        return ANY_PORT._replace(port=self.port)

    @property
    def here(self) -> bool:
        if self.machine:
            return self.machine == machine_id()
        return self.host == socket.gethostname() or self.open

    @property
    def open(self) -> bool:
        """False once its process was killed. Another program may have the port by then."""
        return self.machine in ("", machine_id()) and start_of(self.pid) == self.started > 0

    def leads_to(self, database: Path) -> bool:
        """Whether its process holds that very SQLite file, and not a copy or an earlier one."""
        with suppress(OSError):
            if self.identity:
                return self.identity == file_id(database)
            return holds(self.pid, database)
        return False

    @contextmanager
    def shown(self, database: Path) -> Iterator[None]:
        """Keeps the file beside the database, whose lock the caller holds. Raises OSError."""
        path = _file(database)
        path.unlink(missing_ok=True)
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
        try:
            with os.fdopen(descriptor, "w", encoding="utf-8") as file:
                admit_writers(descriptor, database)
                json.dump(asdict(self), file)
        except OSError:
            path.unlink()
            raise
        try:
            yield
        finally:
            with suppress(OSError):
                if self.of(database) in (self, None):  # The next holder's door is to stay.
                    path.unlink()


def find_door(db: str | os.PathLike[str]) -> Door | None:
    """The database's door: one that is proven and open, or else one that names another machine."""
    if isinstance(database := locate(db), SqliteDatabase):
        door = Door.of(database.path)
        if door and (door.leads_to(database.path) if door.open else not door.here):
            return door
        return None
    for folder in filter(is_own, own_folders()):
        for path in folder.glob("*.door"):  # Its name depends on what the machine was called then.
            door = Door.of(stand_in := path.with_suffix(""))
            if (
                door
                and stand_in.name == _stand_in_name(db, door.host)
                and door.identity in ("", database.identity)
                and door.open
            ):
                return door
    return None


def anchor(db: str | os.PathLike[str], host: str) -> Path:
    """The file that a database's door is to be beside. Raises OSError if there can be none."""
    if isinstance(database := locate(db), SqliteDatabase):
        return database.path
    for folder in own_folders():
        with suppress(OSError):
            claim(folder)
            (stand_in := folder / _stand_in_name(db, host)).touch(0o600)
            return stand_in
    raise FileNotFoundError(0, "this user has no folder that can be written to")


def _stand_in_name(db: str | os.PathLike[str], host: str) -> str:
    """A home folder may be shared between machines, and each has its own "localhost"."""
    named = [host, os.fspath(db), *map(os.environ.get, _POSTGRES_SETTINGS)]
    return hashlib.sha256(repr(named).encode()).hexdigest()[:24]


def _file(database: Path) -> Path:
    return beside(database, ".door")


def _open_plain(path: str, flags: int) -> int:
    return os.open(path, flags | _PLAIN_FILE_ONLY)
