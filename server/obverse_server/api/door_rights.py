"""A door is read by those who may write to its database, and believed only if one of them wrote it.

On Windows a door has its folder's permissions, as the database does.
"""

import os
import stat
import sys
from contextlib import suppress
from pathlib import Path


def admit_writers(descriptor: int, database: Path) -> None:
    """Lets those read the file who may write to the database. In doubt, it stays its owner's."""
    if sys.platform == "win32":
        return
    like = database.stat()
    with suppress(OSError):  # Only root may give a file away.
        os.fchown(descriptor, like.st_uid, -1)
    with suppress(OSError):
        os.fchown(descriptor, -1, like.st_gid)
        if _group_may_write(database):
            others = stat.S_IROTH if like.st_mode & stat.S_IWOTH else 0
            os.fchmod(descriptor, 0o600 | stat.S_IRGRP | others)
    if os.fstat(descriptor).st_mode & stat.S_IROTH and not like.st_mode & stat.S_IWOTH:
        raise PermissionError(0, "this file system cannot keep a file from other users")


def is_by_a_writer(door: os.stat_result, pid: int, database: Path) -> bool:
    """Whether all who can have written the door, which names `pid`, may write to the database."""
    if sys.platform == "win32":
        return True
    like = database.stat()
    if like.st_mode & stat.S_IWOTH:
        return True
    group = like.st_gid if _group_may_write(database) else None
    if door.st_mode & stat.S_IWOTH or (door.st_mode & stat.S_IWGRP and door.st_gid != group):
        return False
    # The door's own group proves nothing, since a folder may give its group to anybody's file.
    return door.st_uid in (0, like.st_uid, os.geteuid()) or group in _groups(door.st_uid, pid)


def _groups(user: int, pid: int) -> set[int]:
    """A user's groups. In a container, only the user's own process may know them."""
    groups: set[int] = set()
    if sys.platform != "win32":
        import pwd

        with suppress(KeyError, OSError):
            entry = pwd.getpwuid(user)
            groups.update(os.getgrouplist(entry.pw_name, entry.pw_gid))
    with suppress(KeyError, OSError):
        lines = Path(f"/proc/{pid}/status").read_bytes().split(b"\n")
        said = {key: rest.split() for key, _, rest in (line.partition(b":") for line in lines)}
        if set(map(int, said[b"Uid"])) == {user}:
            groups.update(map(int, [said[b"Gid"][0], *said[b"Groups"]]))
    return groups


def _group_may_write(path: Path) -> bool:
    if sys.platform == "linux":
        with suppress(OSError):  # With an access list, the group's bits do not say what it may do.
            if any("acl" in name for name in os.listxattr(path)):
                return False
    return bool(path.stat().st_mode & stat.S_IWGRP)
