"""Folders of this user's own, for the few files that cannot be beside a study."""

import os
import stat
import sys
import tempfile
from contextlib import suppress
from pathlib import Path


def own_folders() -> list[Path]:
    """Under the home folder, and then under the temporary one. They need not exist yet."""
    found = []
    state = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_STATE_HOME")
    with suppress(RuntimeError):  # A container's user may have no home.
        found.append(Path(state or Path.home() / ".local" / "state") / "obverse")
    with suppress(OSError):
        user = "" if sys.platform == "win32" else f"-{os.geteuid()}"
        found.append(Path(tempfile.gettempdir()) / f"obverse{user}")
    return found


def is_own(folder: Path) -> bool:
    """Whether it exists, and no other user can have put files in it."""
    try:
        found = folder.lstat()
    except OSError:
        return False
    if sys.platform != "win32" and (found.st_uid != os.geteuid() or found.st_mode & 0o022):
        return False
    return stat.S_ISDIR(found.st_mode)


def claim(folder: Path) -> None:
    """Makes one of `own_folders`, if need be. Raises OSError."""
    folder.mkdir(0o700, parents=True, exist_ok=True)
    if not is_own(folder):
        raise PermissionError(0, "other users may write to it", str(folder))
