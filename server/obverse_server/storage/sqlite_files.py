"""The ways to open a SQLite file, and to copy one that may be in use."""

import shutil
import sqlite3
import sys
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from obverse.database_files import uri
from obverse.errors import StateError
from obverse_server.storage.drafts import beside

OLDEST = (3, 24, 0)
"""The first with `ON CONFLICT`."""
IMMUTABLE = "ro&immutable=1"
"""SQLite then reads the main file alone. It recovers no journal, and adds no file beside it."""
ONE_PROCESS = "rw" if sys.platform == "win32" else "rw&vfs=unix-excl"
"""SQLite then keeps other processes out, and the log's index in memory instead of a shared file."""

_UNLOCKED = "rwc&vfs=win32-none" if sys.platform == "win32" else "rwc&vfs=unix-none"
_LOG_HEADER_BYTES = 32
_COPY_TRIES = 5


def require_version() -> None:
    if sqlite3.sqlite_version_info < OLDEST:
        raise StateError(
            f"this Python has SQLite {sqlite3.sqlite_version}, and Obverse needs "
            f"{OLDEST[0]}.{OLDEST[1]} or later; use a Python that has one, such as conda's, "
            "or give --db a PostgreSQL URL"
        )


def connect(path: Path, mode: str) -> sqlite3.Connection:
    return sqlite3.connect(uri(path, mode), uri=True, isolation_level=None, check_same_thread=False)


@contextmanager
def alone(path: Path) -> Iterator[sqlite3.Connection]:
    """A connection to a file that nobody else knows of. It needs no locks, and syncs nothing."""
    with closing(connect(path, _UNLOCKED)) as database:
        database.execute("PRAGMA locking_mode = EXCLUSIVE")
        database.execute("PRAGMA synchronous = OFF")
        yield database


def is_open_elsewhere(path: Path) -> bool:
    """Whether any other connection has this file in WAL mode, by whichever name."""
    with closing(connect(path, "rw")) as database:
        database.execute("PRAGMA busy_timeout = 200")
        database.execute("PRAGMA locking_mode = EXCLUSIVE")
        try:
            ask(database, "schema_version")
        except sqlite3.OperationalError as error:
            return error.sqlite_errorcode == sqlite3.SQLITE_BUSY
    return False


def ask(database: sqlite3.Connection, pragma: str) -> Any:
    """A pragma's answer, or None if the file is too damaged or too foreign to give one."""
    try:
        return database.execute(f"PRAGMA {pragma}").fetchone()[0]
    except sqlite3.DatabaseError as error:
        if is_damage(error):
            return None
        raise


def is_damage(error: object) -> bool:
    if not hasattr(error, "sqlite_errorcode"):  # Python's own errors have no code.
        return str(error).startswith("Could not decode to UTF-8")
    return error.sqlite_errorcode & 0xFF in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


@contextmanager
def private_copy(path: Path) -> Iterator[sqlite3.Connection]:
    """One moment of a database and its log, for a reader that cannot share the log's index.

    A server changes the main file only with pages from the log. So the two copies agree unless the
    log was begun afresh meanwhile, which changes its header.
    """
    with tempfile.TemporaryDirectory(prefix="obverse-") as folder:
        log, copy = beside(path, "-wal"), Path(folder, "copy.db")
        for _ in range(_COPY_TRIES):
            before = _state(path, log)
            shutil.copyfile(path, copy)
            beside(copy, "-wal").unlink(missing_ok=True)
            with suppress(FileNotFoundError):
                shutil.copyfile(log, beside(copy, "-wal"))
            if _state(path, log) == before:
                break
        else:
            raise sqlite3.OperationalError("it changes faster than it can be copied; use --server")
        with alone(copy) as database:
            yield database


def _state(path: Path, log: Path) -> bytes | int:
    """The log's header or, with an empty log or none, the main file's time."""
    with suppress(FileNotFoundError), log.open("rb") as file:
        if header := file.read(_LOG_HEADER_BYTES):
            return header
    return path.stat().st_mtime_ns


def write_whole(database: sqlite3.Connection, new: Path) -> bool:
    """Writes one moment of a database as a single file. False if that has damaged pages."""
    with alone(new) as copy:
        try:
            database.backup(copy)  # In one step, since a busy server would restart a paged one.
            copy.execute("PRAGMA journal_mode = DELETE")
            if ask(copy, "quick_check(1)") != "ok":
                return False
            if ask(copy, "freelist_count"):  # Free pages hold what is left of deleted studies.
                copy.execute("VACUUM")
        except sqlite3.DatabaseError as error:
            if is_damage(error):
                return False
            raise
    return True
