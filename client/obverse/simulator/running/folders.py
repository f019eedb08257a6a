"""The folders that runs work in, which many workers on many machines may share."""

import os
import re
import shutil
import stat
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from obverse.errors import SimulatorError

_MOST_AWAITING_REMOVAL = 4


class Folders:
    """A fresh folder for each attempt, under `chosen` or else under .obverse beside the study."""

    def __init__(self, study: str, home: Path, chosen: Path | None) -> None:
        name = re.sub(r"[^A-Za-z0-9_-]+", "-", study)[:60].strip("-") or "study"
        self.root = (chosen or home / ".obverse" / "runs") / name
        self._sweeper = ThreadPoolExecutor(1, "obverse-sweep")  # Python waits for it at exit.
        self._backlog = threading.Semaphore(_MOST_AWAITING_REMOVAL)
        self.moved = False
        """Whether the study's folder could not be written to, so runs are in a temporary one."""
        try:
            self.root.mkdir(parents=True, exist_ok=True)
            self.create("probe").rmdir()
        except OSError as error:
            if chosen is not None:
                raise SimulatorError(
                    f"work_dir: cannot write to {chosen}: {error.strerror}"
                ) from None
            self.root, self.moved = _temporary(name), True
        if chosen is None and not self.moved:
            with suppress(OSError), (home / ".obverse" / ".gitignore").open("x") as ignore:
                ignore.write("*\n")

    def create(self, label: str) -> Path:
        folder = self.root / f"{label}-{os.urandom(5).hex()}"
        folder.mkdir(parents=True)
        return folder

    def keep(self, folder: Path, shelf: str, limit: int) -> Path | None:
        """Moves a folder to the shelf, where the newest `limit` stay, and says where it is now."""
        if not limit:
            self._discard(folder)
            return None
        kept = self.shelve(folder, shelf)
        for old in [other for other in self.newest_first(shelf) if other != kept][limit - 1 :]:
            remove(old)
        return kept

    def shelve(self, folder: Path, shelf: str) -> Path | None:
        """The same, with no limit."""
        kept = self.root / shelf / folder.name
        try:
            kept.parent.mkdir(exist_ok=True)
            os.utime(folder)
            return folder.rename(kept)
        except OSError:
            return folder if folder.exists() else None

    def newest_first(self, shelf: str) -> list[Path]:
        """The runs' folders on a shelf. Whatever else the user has put there is left alone."""
        try:
            return sorted(filter(trial_of, (self.root / shelf).iterdir()), key=_age)
        except OSError:
            return []

    def _discard(self, folder: Path) -> None:
        """Deleting can take longer than a quick simulation, so a result does not wait for it."""
        if self._backlog.acquire(blocking=False):
            with suppress(RuntimeError):  # Python is exiting.
                self._sweeper.submit(remove, folder).add_done_callback(
                    lambda _: self._backlog.release()
                )
                return
        remove(folder)


def trial_of(folder: Path) -> int:
    """The id in the name of a run's folder, or 0 if it is no such folder."""
    found = re.fullmatch(r"trial-([0-9]+)-attempt-[0-9]+-[0-9a-f]+", folder.name)
    return int(found[1]) if found else 0


def _temporary(name: str) -> Path:
    try:
        return Path(tempfile.mkdtemp(prefix=f"obverse-{name}-"))
    except OSError as error:
        raise SimulatorError(f"there is no folder to run in ({error}); set work_dir") from None


def _age(folder: Path) -> float:
    try:
        return -folder.stat().st_mtime_ns
    except OSError:  # Another worker has just removed it.
        return 0


def remove(folder: Path) -> None:
    """Removes a folder, with any read-only files. A result is never lost over one that stays."""
    try:
        shutil.rmtree(folder)
    except OSError:
        for parent, folders, files in os.walk(folder):
            # Only Windows refuses to delete a read-only file. Elsewhere it may be a hard link.
            for name in folders + (files if os.name == "nt" else []):
                with suppress(OSError):
                    if not (path := Path(parent, name)).is_symlink():
                        path.chmod(stat.S_IRWXU)
        shutil.rmtree(folder, ignore_errors=True)
