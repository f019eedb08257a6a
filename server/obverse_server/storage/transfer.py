"""Copying studies between databases, and backing one up."""

import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, nullcontext
from pathlib import Path

from obverse import limits
from obverse.errors import (
    CapacityError,
    ConflictError,
    InvalidInputError,
    NotFoundError,
    StateError,
    suggest,
)
from obverse_server.storage import schema
from obverse_server.storage.database import Connection, DamageError, Database, Row
from obverse_server.storage.drafts import draft_of, publish
from obverse_server.storage.sqlite import SqliteDatabase
from obverse_server.storage.store import Store

_PAGE = 500
_NAMES_SHOWN = 10
_MOST_MISSES = 20_000

Mend = Callable[[Store, str], None]
"""Makes whole a named study that has lost rows, or raises DamageError."""


def copy_studies(
    source: Database,
    target: Database,
    names: Sequence[str] = (),
    *,
    skip_existing: bool = False,
    mend: Mend | None = None,
) -> Iterator[tuple[str, int | None]]:
    """Copies those studies, or all, as they are at one moment, each in a transaction of its own.

    Gives each one's name once it is committed, with its number of trials, or None if skipped.
    A study with a damaged page is copied as far as it can be read, if there is a way to `mend` it.
    Any that cannot be copied is named in an error, once the rest have been.
    """
    with closing(source.reader()) as reader:
        wanted = _chosen(source, Store(reader).study_names(), names)
        with closing(target.writer()) as writer:
            taken = set(Store(writer).study_names())
            _require_room(target, taken, wanted, skip_existing)
            lost = []
            for name in wanted:
                try:
                    yield name, None if name in taken else _copy_study(reader, writer, name, mend)
                except DamageError:
                    writer.rollback()
                    lost.append(repr(name))
    if lost:
        raise StateError(f"too damaged to copy: {', '.join(lost)}. Every other study was copied")


def _damaged_studies(database: Database) -> list[str]:
    """Reads every trial."""
    found = []
    with closing(database.reader()) as reader:
        for name in Store(reader).study_names():
            key = "(SELECT key FROM studies WHERE name = ?)"
            try:
                reader.read(f"SELECT MAX(outputs) FROM trials WHERE study = {key}", [name])
            except DamageError:
                found.append(name)
    return found


def back_up(source: Database, path: Path, *, overwrite: bool = False) -> list[str]:
    """Writes one moment of a database as a SQLite file, which appears whole or not at all.

    Returns the studies that have a damaged page, which their backup has too.
    """
    target, sound = SqliteDatabase(path), True
    try:
        _require_free(source, target, overwrite)
        with draft_of(target.path) as draft:
            if isinstance(source, SqliteDatabase):
                sound = source.copy_into(draft)
            else:
                _convert(source, draft)
            _require_free(source, target, overwrite)
            with target.locked() if target.path.exists() else nullcontext():
                publish(draft, target.path)
    except (OSError, sqlite3.Error) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise StateError(f"cannot back {source.label} up to {path}: {cause}") from None
    return [] if sound else _damaged_studies(target)


def _convert(source: Database, new: Path) -> None:
    for _ in copy_studies(source, SqliteDatabase(new)):
        pass
    with closing(sqlite3.connect(new)) as database:
        # Closing would empty the log into the file too, but say nothing if the disk were full.
        database.execute("PRAGMA journal_mode = DELETE")


def _require_free(source: Database, target: SqliteDatabase, overwrite: bool) -> None:
    if not target.path.exists():
        return
    if not target.path.is_file():
        raise InvalidInputError(f"{target.label} is no file; give the backup's own name")
    if isinstance(source, SqliteDatabase) and source.path == target.path:
        raise InvalidInputError(f"{target.label} is the database itself; name another file")
    if not overwrite:
        raise ConflictError(f"{target.label} exists; name another file, or give --overwrite")


def _chosen(source: Database, known: list[str], names: Sequence[str]) -> list[str]:
    for name in names:
        if name not in known:
            raise NotFoundError(
                f"{source.label} has no study named {name!r}; {suggest(name, known)}"
            )
    return sorted(set(names or known))


def _require_room(target: Database, taken: set[str], wanted: list[str], skip: bool) -> None:
    if (clashes := [name for name in wanted if name in taken]) and not skip:
        listed = ", ".join(map(repr, clashes[:_NAMES_SHOWN]))
        raise ConflictError(
            f"{target.label} already has {listed}{', ...' if clashes[_NAMES_SHOWN:] else ''}, so "
            "nothing was copied; name the studies to copy, or give --skip-existing"
        )
    if len(taken.union(wanted)) > limits.STUDIES:
        raise CapacityError(f"{target.label} would pass the limit of {limits.STUDIES:,} studies")


def _copy_study(reader: Connection, writer: Connection, name: str, mend: Mend | None) -> int:
    """Rows go across unparsed, so that nothing in them can change, even in a damaged study."""
    key, rows = Store(writer).next_key(), _Rows(reader, name)

    def insert(table: str, some: list[Row]) -> int:
        if whole := [schema.padded(table, (key, *row[1:])) for row in some]:
            writer.write(f"INSERT INTO {table} VALUES ({', '.join('?' * len(whole[0]))})", whole)
        return len(whole)

    insert("studies", rows.study)
    for table in schema.SHORT_TABLES:
        insert(table, rows.short(table))
    counts = {
        table: sum(insert(table, page) for page in rows.pages(table))
        for table in schema.long_tables(reader.version)
    }
    if rows.damaged:
        if mend is None:
            raise DamageError(name)
        mend(Store(writer), name)
    writer.commit()
    return counts["trials"]


class _Rows:
    """One study's rows, as far as they can be read."""

    def __init__(self, reader: Connection, name: str) -> None:
        self._read, self.damaged = reader.read, False
        self.study = reader.read("SELECT * FROM studies WHERE name = ?", [name])

    def short(self, table: str) -> list[Row]:
        try:
            return self._read(f"SELECT * FROM {table} WHERE study = ?", [self.study[0][0]])
        except DamageError:
            self.damaged = True
            return []

    def pages(self, table: str) -> Iterator[list[Row]]:
        """Past a damaged page it feels its way, one id at a time."""
        sql = f"SELECT * FROM {table} WHERE study = ? AND id > ? ORDER BY id LIMIT ?"
        after, size, misses = 0, _PAGE, 0
        while misses < _MOST_MISSES:
            try:
                if not (page := self._read(sql, [self.study[0][0], after, size])):
                    return
            except DamageError:
                self.damaged = True
                after, misses, size = after + (size == 1), misses + 1, max(1, size // 2)
            else:
                yield page
                after, misses, size = page[-1][1], 0, min(2 * size, _PAGE)
