"""What the system says about the process that holds a SQLite file."""

import os
import struct
import sys
from contextlib import suppress
from pathlib import Path

import psutil

from obverse_server.storage.drafts import beside


def file_id(path: Path) -> str:
    """The same under every name of a file on one machine, and not for a copy. Raises OSError."""
    found = path.stat()
    return f"{found.st_dev}:{found.st_ino or path}"  # Some of Windows' drives number no files.


def start_of(pid: int) -> float:
    """When a process started, or 0 if it has ended."""
    with suppress(psutil.Error, ValueError, OverflowError):
        if (process := psutil.Process(pid)).status() != psutil.STATUS_ZOMBIE:
            # Linux counts it from the boot time, which moves when the clock is set.
            since = psutil.boot_time() if sys.platform == "linux" else 0
            return round(process.create_time() - since, 2)
    return 0.0


def holds(pid: int, database: Path) -> bool:
    """Whether the process has both that very file and its lock. In doubt, it has not."""
    lock = beside(database, ".lock")
    with suppress(OSError, psutil.Error):
        try:
            return {file_id(database), file_id(lock)} <= _open_files(pid)
        except (PermissionError, psutil.AccessDenied):  # Of another user, only the locks show.
            return _locked_by(pid, database, lock)
    return False


def _open_files(pid: int) -> set[str]:
    if sys.platform == "linux":  # psutil would give a replaced file's name, which is another's now.
        paths = list(Path(f"/proc/{pid}/fd").iterdir())
    else:
        paths = [Path(file.path) for file in psutil.Process(pid).open_files()]
    found = set()
    for path in paths:
        with suppress(OSError):
            found.add(file_id(path))
    return found


def _locked_by(pid: int, database: Path, lock: Path) -> bool:
    """SQLite locks a file for as long as it has it open. Closing it here drops our own locks."""
    if sys.platform == "win32":
        return False
    import fcntl

    # The fields of C's `struct flock`, which ask about the whole file.
    if sys.platform == "linux":
        layout, fields, pid_at = struct.Struct("hhqqi0q"), (fcntl.F_WRLCK, os.SEEK_SET, 0, 0, 0), 4
    else:
        layout, fields, pid_at = struct.Struct("qqihh"), (0, 0, 0, fcntl.F_WRLCK, os.SEEK_SET), 2
    with database.open("rb") as file:
        if layout.unpack(fcntl.fcntl(file, fcntl.F_GETLK, layout.pack(*fields)))[pid_at] != pid:
            return False
    with lock.open("rb") as file:  # If it is free, the process only reads.
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    return False
