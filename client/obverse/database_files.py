"""Knowing an Obverse database and the files beside it, whatever they are called."""

import os
import re
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path, PurePath
from urllib.parse import quote

APPLICATION_ID = int.from_bytes(b"OBVS", "big")
_SMALLEST_PAGE = 512
_SIDE_FILE = re.compile(r"(-(wal|journal)(\.orphan)?|-shm|\.(lock|host|machine|door))$")
_DRAFT = re.compile(r".+\.[0-9a-f]{8}\.draft")
_expected: ContextVar[Path | None] = ContextVar("expected", default=None)


def uri(path: PurePath, mode: str) -> str:
    """Unlike `as_uri`, it leaves a UNC path's server in the path, since SQLite takes no host."""
    text = quote(path.as_posix(), safe="/:", errors="surrogateescape")
    return f"file://{'' if text.startswith('/') else '/'}{text}?mode={mode}"


@contextmanager
def expecting(database: Path | None) -> Iterator[None]:
    """Within it, this real path counts as a database, though it may be empty or absent so far."""
    before = _expected.set(database)
    try:
        yield
    finally:
        _expected.reset(before)


def belongs_to_database(path: Path) -> bool:
    """Whether it is a database, a backup, a draft of one, or a file beside any of them."""
    with suppress(OSError, ValueError):
        names = {str(path), os.path.realpath(path)} if path.is_symlink() else {str(path)}
        names |= {_SIDE_FILE.sub("", name) for name in names}
        return any(_is_database(Path(name)) for name in names)
    return False


def is_sqlite_scratch(path: Path) -> bool:
    """Whether it holds no data, and is there only while a program has a SQLite file open."""
    with suppress(OSError, ValueError):
        main, _, ending = str(path).rpartition("-")
        if ending in ("shm", "wal") and Path(main).is_file():
            log_size = Path(f"{main}-wal").stat().st_size
            return ending == "shm" or not log_size
    return False


def _is_database(path: Path) -> bool:
    expected = _expected.get()
    if expected and path.name == expected.name and path.parent.resolve() == expected.parent:
        return True
    if not path.is_file():
        return False
    if path.name.startswith("obverse.db"):
        return True
    if (application := _application_id(path)) is not None:
        return application == APPLICATION_ID
    if _DRAFT.fullmatch(path.name):  # SQLite writes the first page last. Nobody locks a draft.
        with path.open("rb") as file:
            return not any(file.read(_SMALLEST_PAGE))
    return Path(f"{path}-wal").exists()  # It is damaged, or this user may not read it.


def _application_id(path: Path) -> int | None:
    """None if it is no SQLite file.

    SQLite reads it, since closing a file in any other way drops this process's locks on it.
    """
    size = path.stat().st_size
    if not size or size % _SMALLEST_PAGE:
        return None
    try:
        import sqlite3
    except ImportError:  # A worker's Python may lack it, and then it holds no locks either.
        with path.open("rb") as file:
            header = file.read(72)
        return int.from_bytes(header[68:]) if header.startswith(b"SQLite format 3\0") else None
    address = uri(path.absolute(), "ro&immutable=1")
    with suppress(sqlite3.Error), closing(sqlite3.connect(address, uri=True)) as database:
        database.execute("PRAGMA writable_schema = ON")  # Forgives missing pages.
        return int(database.execute("PRAGMA application_id").fetchone()[0])
    return None
