"""SQLite, the embedded default: one file in WAL mode, with an fsync at every commit.

Processes share the log's index through memory, which two machines cannot do. So on a network file
system the server has the files to itself, and every other process reads a copy of them.
"""

import os
import sqlite3
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, suppress
from functools import cached_property
from pathlib import Path

from obverse.database_files import APPLICATION_ID
from obverse.errors import ObverseError, StateError, UnavailableError
from obverse_server.storage import schema, sqlite_files
from obverse_server.storage.database import Connection, DamageError, Database, Row
from obverse_server.storage.drafts import beside, draft_of, publish
from obverse_server.storage.formats import require_present
from obverse_server.storage.holders import file_id
from obverse_server.storage.locks import sole_use
from obverse_server.storage.mounts import Mount, mount_of
from obverse_server.storage.sqlite_files import IMMUTABLE, ONE_PROCESS, ask, connect, is_damage

_CUT_SHORT = "is cut short or damaged (restore it from a backup)"
_Check = Callable[[], None]


class SqliteDatabase(Database):
    def __init__(self, path: Path) -> None:
        sqlite_files.require_version()
        self.label = str(path)
        self.path = Path(os.path.realpath(os.path.expanduser(path)))  # noqa: PTH111
        self._opened = False

    @cached_property
    def mount(self) -> Mount:
        return mount_of(self.path.parent)

    def writer(self) -> Connection:
        with self._opening(), ExitStack() as undo:
            self._version()  # Before anything is created beside a file that is not ours.
            self.path.parent.mkdir(parents=True, exist_ok=True)
            if not self._writable():
                raise StateError(f"cannot write {self.label}: it or its folder is read-only")
            undo.enter_context(self.locked())
            version = self._version() or self._create()
            database = undo.enter_context(closing(self._connect()))
            _prepare(database, version)
            undo.callback(_empty_log, database)
            self._opened, self.identity = True, file_id(self.path)
            lock = beside(self.path, ".lock")
            check = self._watch(lambda: (self.path.stat().st_ino, lock.stat().st_ino))
            return _SqliteConnection(self.label, database, undo.pop_all(), check)

    def reader(self) -> Connection:
        with self._opening(), ExitStack() as undo:
            version, database, check = undo.enter_context(self._reading())
            require_present(self.label, version)
            database.execute("PRAGMA query_only = ON")
            reader = _SqliteReader(self.label, database, undo.pop_all(), check)
            reader.version = version
            return reader

    def copy_into(self, new: Path) -> bool:
        """Writes one moment of the database, in whichever format it has, as a single file.

        False if it has damaged pages, which the copy then has too.
        """
        with ExitStack() as stack:
            with self._opening():
                _, database, check = stack.enter_context(self._reading())
            sound = sqlite_files.write_whole(database, new)
            check()
            return sound

    def locked(self) -> AbstractContextManager[None]:
        """Keeps every server off the file."""
        return sole_use(self.path, self.label, self.mount)

    def _connect(self) -> sqlite3.Connection:
        return connect(self.path, ONE_PROCESS if self.mount.network else "rw")

    def _create(self) -> int:
        if self._opened:
            raise UnavailableError(f"{self.label} was moved or deleted; put it back")
        with draft_of(self.path) as draft:
            with sqlite_files.alone(draft) as database:
                # Before the switch to WAL, so that the id is always in the main file.
                database.execute(f"PRAGMA application_id = {APPLICATION_ID}")
                _upgrade(database, 0)
                _use_log(database)
            publish(draft, self.path)
        return schema.VERSION

    def _version(self) -> int:
        """The file's format, or 0 if it is absent or empty. Refuses one that we must not touch."""
        if not self._present():
            return 0
        with self._reading() as (version, _, _):
            return version

    def _present(self) -> bool:
        if not self.path.exists():
            return False
        if not self.path.is_file():
            raise self._refusal("is a folder" if self.path.is_dir() else "is not a plain file")
        if not (size := self.path.stat().st_size) and self._has_log():
            raise self._refusal(_CUT_SHORT)
        return size > 0

    @contextmanager
    def _reading(self) -> Iterator[tuple[int, sqlite3.Connection, _Check]]:
        """The file's format, and what `_looking` gives. Refuses a file that we must not touch."""
        require_present(self.label, self._present())
        # Through SQLite, since closing the file in any other way drops this process's locks on it.
        with closing(connect(self.path, IMMUTABLE)) as database:
            whole = ask(database, "schema_version") is not None
            database.execute("PRAGMA writable_schema = ON")  # Forgives missing pages.
            if ask(database, "application_id") != APPLICATION_ID:
                raise self._refusal("is not an Obverse database")
            whole = whole and self.path.stat().st_size % ask(database, "page_size") == 0
        if not (whole or self._has_log()):  # It has the pages that a checkpoint is yet to write.
            raise self._refusal(_CUT_SHORT)
        if self._open_by_another_name():
            raise self._refusal("is in use under another name (a hard link), so give --db that one")
        with self._looking() as (database, check):
            whole = whole or ask(database, "quick_check(1)") == "ok"
            if not (version := whole and ask(database, "user_version")):
                raise self._refusal(_CUT_SHORT)
            schema.refuse_newer(self.label, version)
            yield version, database, check

    @contextmanager
    def _looking(self) -> Iterator[tuple[sqlite3.Connection, _Check]]:
        """A connection that leaves the files as they are, and a check that it can be believed."""
        check = self._watch(lambda: self.path.stat().st_ino)
        can_share = self.mount.locks and not self.mount.network
        opened: AbstractContextManager[sqlite3.Connection]
        if self._opened or (can_share and self._writable() and not self._has_log()):
            opened = closing(self._connect())  # If it is the last to close, it clears the log away.
        elif not self._has_log():
            check = self._watch(lambda: self.path.stat().st_mtime_ns)
            opened = closing(connect(self.path, IMMUTABLE))
        elif can_share and (self._writable() or beside(self.path, "-shm").exists()):
            opened = closing(connect(self.path, "ro"))  # Another server's log stays where it is.
        else:
            opened = sqlite_files.private_copy(self.path)
        with opened as database:
            yield database, check

    def _open_by_another_name(self) -> bool:
        """Each name would have a lock and a log of its own, and two logs ruin a database."""
        if self._opened or self.path.stat().st_nlink < 2 or self._has_log():
            return False
        if not (self.mount.locks and self._writable()):
            return False
        return sqlite_files.is_open_elsewhere(self.path) and not self._has_log()

    def _has_log(self) -> bool:
        return beside(self.path, "-wal").exists()

    def _writable(self) -> bool:
        return all(os.access(p, os.W_OK) for p in (self.path, self.path.parent) if p.exists())

    def _watch(self, look: Callable[[], object]) -> _Check:
        """A check that `look` still finds what it does now."""
        first = look()

        def check() -> None:
            with suppress(OSError):
                if look() == first:
                    return
            raise UnavailableError(f"{self.label} was moved, deleted or changed while it was open")

        return check

    def _refusal(self, why: str) -> StateError:
        return StateError(f"{self.label} {why}; it was left untouched")

    @contextmanager
    def _opening(self) -> Iterator[None]:
        try:
            yield
        except (OSError, sqlite3.Error) as error:
            cause = error.strerror if isinstance(error, OSError) else error
            kind = UnavailableError if self._opened else StateError
            raise kind(f"cannot open the database {self.label}: {cause}") from None


def _prepare(database: sqlite3.Connection, version: int) -> None:
    database.execute("PRAGMA synchronous = FULL")
    database.execute("PRAGMA fullfsync = ON")  # On macOS a plain fsync stops at the drive's cache.
    _use_log(database)
    database.execute("PRAGMA secure_delete = FAST")  # Or a purge would write all that it frees.
    database.execute("PRAGMA cache_size = -32768")  # In KiB.
    database.execute(f"PRAGMA journal_size_limit = {64 << 20}")  # A long read lets the log grow.
    _upgrade(database, version)


def _use_log(database: sqlite3.Connection) -> None:
    if database.execute("PRAGMA journal_mode = WAL").fetchone()[0] != "wal":
        raise sqlite3.OperationalError("its file system cannot hold a write-ahead log")


def _empty_log(database: sqlite3.Connection) -> None:
    """So that the file alone is the whole database once its server has stopped."""
    database.rollback()
    database.execute("PRAGMA busy_timeout = 1000")  # A reader may still need the log.
    database.execute("PRAGMA wal_checkpoint(TRUNCATE)")


def _upgrade(database: sqlite3.Connection, version: int) -> None:
    if statements := schema.upgrade(version, "BLOB"):
        for sql in ("BEGIN", *statements, f"PRAGMA user_version = {schema.VERSION}", "COMMIT"):
            database.execute(sql)


class _SqliteConnection(Connection):
    def __init__(
        self,
        label: str,
        database: sqlite3.Connection,
        resources: ExitStack,
        check: _Check,
    ) -> None:
        self._label, self._database, self._resources = label, database, resources
        self._check = check
        self._spoiled = False

    def read(self, sql: str, arguments: Row = ()) -> list[Row]:
        try:
            return self._database.execute(sql, arguments).fetchall()
        except sqlite3.DatabaseError as error:
            raise self._failed(error) from error

    def write(self, sql: str, rows: Iterable[Row]) -> None:
        try:
            self._begin()
            self._database.executemany(sql, rows)
        except sqlite3.DatabaseError as error:
            raise self._failed(error) from error

    def commit(self) -> None:
        if self._spoiled:  # SQLite would commit the rest of it.
            raise self._failed("a part of the transaction was lost")
        try:
            self._database.commit()
        except sqlite3.DatabaseError as error:
            raise self._failed(error) from error

    def rollback(self) -> None:
        try:
            self._database.rollback()
        except sqlite3.DatabaseError as error:
            raise self._failed(error) from error
        self._spoiled = False

    def check(self) -> None:
        self._check()

    def close(self) -> None:
        with suppress(sqlite3.Error, OSError):
            self._resources.close()

    def _begin(self) -> None:
        if not self._database.in_transaction:
            self._database.execute("BEGIN")

    def _failed(self, cause: object) -> ObverseError:
        # Once it has met damage, SQLite calls every write of the transaction damaged.
        first, self._spoiled = not self._spoiled, True
        if first and is_damage(cause):
            return DamageError(f"the database {self._label} has a damaged page")
        return UnavailableError(f"the database {self._label} failed: {cause}")


class _SqliteReader(_SqliteConnection):
    def read(self, sql: str, arguments: Row = ()) -> list[Row]:
        if not self._database.in_transaction:
            super().read("BEGIN")
        try:
            return super().read(sql, arguments)
        finally:
            self._spoiled = False
            self.check()

    def rollback(self) -> None:
        super().rollback()
        self.check()
