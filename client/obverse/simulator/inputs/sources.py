"""The user's own files that a simulation depends on, and whether they are still as they were."""

import hashlib
import io
import os
import re
import shutil
import stat
from pathlib import Path
from typing import BinaryIO

from obverse.parsing import text

_BLOCK = 1 << 20
_MOST_READ = 1 << 30
_SAMPLES = 256
_BY_PRODUCT = re.compile(
    r"\.(log|pyc|sw[op])$|~$|^(nohup\.out|slurm-[\d_]+\.out|\.DS_Store|Thumbs\.db)$", re.IGNORECASE
)


def is_by_product(path: Path) -> bool:
    """Whether it is a log, a cache or an editor's file, which no result depends on."""
    return _BY_PRODUCT.search(path.name) is not None


class Source:
    """A file as it was when the worker started. With `hold`, its bytes are kept. Raises OSError."""

    def __init__(self, path: Path, *, hold: bool = False) -> None:
        self.path = path
        self._status = path.stat()
        self._seen = _signature(self._status)
        self.mode = stat.S_IMODE(self._status.st_mode)
        self.data = path.read_bytes() if hold else None
        with path.open("rb") if self.data is None else io.BytesIO(self.data) as file:
            self.digest = _digest(file)

    def changed(self) -> bool:
        """Whether it holds something else by now. That costs one system call, until it does."""
        try:
            if (now := _signature(self.path.stat())) != self._seen:
                with self.path.open("rb") as file:
                    if _digest(file) != self.digest:
                        return True
                self._seen = now
        except FileNotFoundError:
            return True
        return False

    def copy_to(self, target: Path) -> None:
        if self.data is None:
            shutil.copy2(self.path, target)
            return
        target.write_bytes(self.data)
        target.chmod(self.mode)
        os.utime(target, ns=(self._status.st_atime_ns, self._status.st_mtime_ns))


def _signature(status: os.stat_result) -> tuple[int, ...]:
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino


def _digest(file: BinaryIO) -> str:
    """The same for a text whatever its line endings and byte-order mark."""
    digest = hashlib.sha256()
    head, size = file.read(_BLOCK), file.seek(0, io.SEEK_END)
    file.seek(0)
    encoding = text.evident_encoding(head)
    if size > _MOST_READ:  # Every worker would take minutes to start.
        for sample in range(_SAMPLES):
            file.seek((size - _BLOCK) * sample // (_SAMPLES - 1))
            digest.update(file.read(_BLOCK))
        digest.update(str(size).encode())
    elif b"\0" in head and not _is_text(head, encoding):
        while block := file.read(_BLOCK):
            digest.update(block)
    else:
        errors = "backslashreplace"
        with io.TextIOWrapper(file, encoding or "utf-8", errors, newline=None) as lines:
            digest.update(lines.read(1).removeprefix("\ufeff").encode())
            while piece := lines.read(_BLOCK):
                digest.update(piece.encode())
    return digest.hexdigest()


def _is_text(head: bytes, encoding: str | None) -> bool:
    """An array of small integers can look like UTF-16, and its 13 is no line ending."""
    return bool(encoding) and not re.search(r"[\0-\x08]", head.decode(encoding or "", "ignore"))
