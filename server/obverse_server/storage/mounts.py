"""What kind of file system holds a folder."""

import errno
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import psutil

# fmt: off
_SHARED_LOCKS = {"nfs", "nfs4", "lustre", "gpfs", "ceph", "cifs", "smb3", "smbfs", "remote"}
"""Network file systems on which one machine sees another's locks, unless an option says not."""
_OTHER_NETWORK = {
    "9p", "afpfs", "afs", "beegfs", "ceph-fuse", "davfs", "drvfs", "gcsfuse", "gfs2", "glusterfs",
    "juicefs", "ocfs2", "panfs", "pvfs2", "rclone", "s3fs", "sshfs", "vboxsf", "virtiofs", "webdav",
    "wekafs",
}
# fmt: on
_LOCAL_LOCKS = {"nolock", "locallocks", "local_lock=all", "local_lock=flock", "localflock", "nobrl"}
_NO_LOCKS = errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP


class Mount(NamedTuple):
    network: bool
    """Other machines may open the same files, and they share no memory with this one."""
    locks: bool
    """Files can be locked at all."""
    locks_reach_all: bool
    """Every process that can open a file sees its locks."""


def mount_of(folder: Path) -> Mount:
    """`folder` is absolute and has no links. It need not exist."""
    kind, options = _listed(folder)
    network = kind in _SHARED_LOCKS or kind in _OTHER_NETWORK
    shared = kind in _SHARED_LOCKS and not options & _LOCAL_LOCKS
    return Mount(network, _can_lock(folder), shared or not network)


def _listed(folder: Path) -> tuple[str, set[str]]:
    """The type and the options of its file system."""
    if folder.drive.startswith("\\\\"):  # A Windows UNC path.
        return "remote", set()
    try:
        above = [m for m in psutil.disk_partitions(all=True) if folder.is_relative_to(m.mountpoint)]
    except OSError:
        above = []
    if not above:
        return "", set()
    # Of two at one place, such as the automounter's and the real one, the later hides the earlier.
    mount = max(reversed(above), key=lambda mount: len(mount.mountpoint))
    options = set(mount.opts.split(","))
    return "remote" if "remote" in options else mount.fstype.removeprefix("fuse."), options


def _can_lock(folder: Path) -> bool:
    """SQLite and filelock would both report a lock that cannot be had as somebody else's."""
    existing = next((each for each in (folder, *folder.parents) if each.is_dir()), folder)
    if sys.platform != "win32":
        import fcntl

        try:
            with tempfile.TemporaryFile(dir=existing) as probe:
                for lock in (fcntl.flock, fcntl.lockf):
                    lock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    lock(probe, fcntl.LOCK_UN)
        except OSError as error:
            return error.errno not in _NO_LOCKS
    return True
