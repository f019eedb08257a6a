"""Looking for patterns in files while the solver is still writing them."""

import codecs
import io
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from obverse.parsing import text
from obverse.simulator.outputs.patterns import Sign
from obverse.simulator.outputs.printout import BLOCK, Cutter, Line, Printout, RunFolder, hits

_BLOCKS_A_LOOK = 64
"""So that a flood of output does not keep the caller from its timeout."""


class Watcher:
    def __init__(self, signs: Sequence[Sign], folder: RunFolder) -> None:
        self._signs, self._folder = signs, folder
        self._files: dict[Path, _Growing] = {}

    def look(self) -> tuple[Sign, str] | None:
        """A sign in the whole lines that were added since the last look, and a quote of it."""
        watched: dict[Path, tuple[Printout, list[Sign]]] = {}
        for sign in self._signs:
            with suppress(OSError):  # A solver may remove a folder while it is listed.
                for printout in sign.printouts(self._folder):
                    watched.setdefault(printout.path, (printout, []))[1].append(sign)
        for path, (printout, signs) in watched.items():
            for block in self._files.setdefault(path, _Growing(printout)).added():
                for sign in signs:
                    for pattern in sign.patterns:
                        for line, _ in hits(pattern, block):
                            return sign, printout.quote(line)
        return None


class _Growing:
    """It holds no file open, since Windows would then keep the solver from replacing it."""

    def __init__(self, printout: Printout) -> None:
        self._printout = printout
        self._identity: tuple[int, bytes] | None = None
        self._offset = 0

    def added(self) -> Iterator[Line]:
        with suppress(OSError), self._printout.path.open("rb") as file:
            status, head = os.fstat(file.fileno()), file.read(text.HEAD)
            if self._identity != (status.st_ino, head) or status.st_size < self._offset:
                self._identity = status.st_ino, head
                self._start_over(head)
            file.seek(self._offset)
            for _ in range(_BLOCKS_A_LOOK):
                if not (data := file.read(BLOCK)):
                    return
                self._offset += len(data)
                if block := self._cutter.feed(self._decoder.decode(data)):
                    yield block

    def _start_over(self, head: bytes) -> None:
        encoding, errors, self._offset = text.how_to_read(head, self._printout.encoding)
        decoder = codecs.getincrementaldecoder(encoding)(errors)
        self._decoder = io.IncrementalNewlineDecoder(decoder, translate=True)
        self._cutter = Cutter()
