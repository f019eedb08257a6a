"""SQLite, the embedded default: one file in WAL mode, with an fsync at every commit."""

import os
import sqlite3
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from obverse.errors import ObverseError, StateError, UnavailableError
from obverse_server.storage import schema
from obverse_server.storage.database import Connection, DamageError, Database, InUseError, Row
from obverse_server.storage.drafts import beside, draft_of, publish
from obverse_server.storage.formats import require_current, require_present

_APPLICATION_ID = int.from_bytes(b"OBVS", "big")
_CUT_SHORT = "is cut short or damaged (restore it from a backup)"
_IMMUTABLE = "ro&immutable=1"
"""SQLite then reads the main file alone. It recovers no journal, and adds no file beside it."""


class SqliteDatabase(Database):
    def __init__(self, path: Path) -> None:
        self.label = str(path)
        self.path = Path(os.path.realpath(os.path.expanduser(path)))  # noqa: PTH111
        self._lock = beside(self.path, ".lock")
        self._opened = False

    def writer(self) -> Connection:
        with self._opening(), ExitStack() as undo:
            self._version()  # Before anything is created beside a file that is not ours.
            self.path.parent.mkdir(parents=True, exist_ok=True)
            if not self._writable():
                raise StateError(f"cannot write {self.label}: it or its folder is read-only")
            undo.enter_context(self.locked())
            version = self._version() or self._create()
            database = undo.enter_context(closing(_connect(self.path, "rw")))
            _prepare(database, version)
            undo.callback(_empty_log, database)
            self._opened = True
            check = self._watch(lambda: (self.path.stat().st_ino, self._lock.stat().st_ino))
            return _SqliteConnection(self.label, database, undo.pop_all(), check)

    def reader(self) -> Connection:
        with self._opening(), ExitStack() as undo:
            require_current(self.label, self._version())
            database, check = undo.enter_context(self._looking())
            database.execute("PRAGMA query_only = ON")
            return _SqliteReader(self.label, database, undo.pop_all(), check)

    def copy_into(self, new: Path) -> None:
        """Writes one moment of the database, in whichever format it has, as a single file."""
        with self._opening():
            require_present(self.label, self._version())
        with self._looking() as (database, check):
            database.execute("VACUUM INTO ?", [str(new)])
            check()

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keeps every server off the file. The lock ends with the process at the latest."""
        try:
            held = FileLock(self._lock, thread_local=False).acquire(timeout=0)
        except Timeout:
            raise InUseError(
                f"{self.label} is in use by another Obverse server or run; "
                "reach that one with --server (a run only if it was given --listen), "
                "or stop it, or name another database"
            ) from None
        with held:
            yield

    def _create(self) -> int:
        if self._opened:
            raise UnavailableError(f"{self.label} was moved or deleted; put it back")
        with draft_of(self.path) as draft:
            with closing(_connect(draft, "rwc")) as database:
                # Before the switch to WAL, so that the id is always in the main file.
                database.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
                _upgrade(database, 0)
                _use_log(database)
            publish(draft, self.path)
        return schema.VERSION

    @contextmanager
    def _looking(self) -> Iterator[tuple[sqlite3.Connection, Callable[[], None]]]:
        """A connection that leaves the files as they are, and a check that it can be believed."""
        check = self._watch(lambda: self.path.stat().st_ino)
        if self._has_log() and not self._opened:
            mode = "ro"  # Another server's log stays where it is.
        elif self._opened or self._writable():
            mode = "rw"  # Or it could not clear the log away, if it is the last to close.
        else:
            mode, check = _IMMUTABLE, self._watch(lambda: self.path.stat().st_mtime_ns)
        with closing(_connect(self.path, mode)) as database:
            yield database, check

    def _version(self) -> int:
        """The file's format, or 0 if it is absent or empty. Refuses one that we must not touch."""
        if not self.path.exists():
            return 0
        if not self.path.is_file():
            raise self._refusal("is a folder" if self.path.is_dir() else "is not a plain file")
        if not self.path.stat().st_size:
            if self._has_log():
                raise self._refusal(_CUT_SHORT)
            return 0
        # Through SQLite, since closing the file in any other way drops this process's locks on it.
        with closing(_connect(self.path, _IMMUTABLE)) as database:
            whole = _ask(database, "schema_version") is not None
            database.execute("PRAGMA writable_schema = ON")  # Forgives missing pages.
            if _ask(database, "application_id") != _APPLICATION_ID:
                raise self._refusal("is not an Obverse database")
            whole = whole and self.path.stat().st_size % _ask(database, "page_size") == 0
        version = 0
        if whole or self._has_log():  # It has the pages that a checkpoint is yet to write.
            with self._looking() as (database, _):
                if whole or _ask(database, "quick_check(1)") == "ok":
                    version = _ask(database, "user_version")
        if not version:
            raise self._refusal(_CUT_SHORT)
        schema.refuse_newer(self.label, version)
        return version

    def _has_log(self) -> bool:
        return beside(self.path, "-wal").exists()

    def _writable(self) -> bool:
        return all(os.access(p, os.W_OK) for p in (self.path, self.path.parent) if p.exists())

    def _watch(self, look: Callable[[], object]) -> Callable[[], None]:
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


def _connect(path: Path, mode: str) -> sqlite3.Connection:
    uri = f"{path.as_uri()}?mode={mode}"
    return sqlite3.connect(uri, uri=True, isolation_level=None, check_same_thread=False)


def _ask(database: sqlite3.Connection, pragma: str) -> Any:
    """A pragma's answer, or None if the file is too damaged or too foreign to give one."""
    try:
        return database.execute(f"PRAGMA {pragma}").fetchone()[0]
    except sqlite3.DatabaseError as error:
        if _is_damage(error):
            return None
        raise


def _is_damage(error: object) -> bool:
    if not hasattr(error, "sqlite_errorcode"):  # Python's own errors have no code.
        return str(error).startswith("Could not decode to UTF-8")
    return error.sqlite_errorcode & 0xFF in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def _prepare(database: sqlite3.Connection, version: int) -> None:
    database.execute("PRAGMA synchronous = FULL")
    database.execute("PRAGMA fullfsync = ON")  # On macOS a plain fsync stops at the drive's cache.
    _use_log(database)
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
        check: Callable[[], None],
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
        if first and _is_damage(cause):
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
