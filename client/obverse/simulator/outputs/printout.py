"""What a run wrote, read in blocks so that memory stays flat however much there is."""

import glob
import re
import sys
import unicodedata
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

from obverse.parsing import text
from obverse.simulator.outputs.searching import Match, Search, Searchable

STREAMS = {"stdout": "obverse-stdout.log", "stderr": "obverse-stderr.log"}
"""The files in a run's folder that take what its commands print."""
CUT = "\ufffe"
"""Stands where a line too long to hold was cut, and makes any number that it touches unreadable."""

BLOCK = 1 << 18
_OVERLAP = 1 << 12
_TAIL = 1 << 13
_COLOUR = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")
_WORD = re.compile(r"[^\W\d]\w{0,40}")


class Line(NamedTuple):
    number: int
    text: str


Hit = tuple[Line, Match]


class UnreadableError(Exception):
    """A value is missing or is not a number."""

    def __init__(self, cause: str, *evidence: str) -> None:
        super().__init__(cause)
        self.evidence = evidence
        """Lines that help to see why."""


def names_file(pattern: str, name: str) -> bool:
    """Whether an output's `file` could mean the file `name`, on any file system."""
    wildcards = glob.escape(STREAMS.get(pattern, pattern)).replace("[*]", "*").lower().split("/")
    parts = name.lower().split("/")
    return len(parts) == len(wildcards) and all(map(fnmatchcase, parts, wildcards))


@dataclass(frozen=True)
class RunFolder:
    path: Path
    encoding: str | None = None

    def find(self, name: str) -> list["Printout"]:
        """The files that a name with any * wildcards means."""
        if "*" in name:
            pattern = glob.escape(name).replace("[*]", "*")
            paths = set(self.path.glob(pattern)) - {self.path / log for log in STREAMS.values()}
            files = {path.relative_to(self.path).as_posix(): path for path in sorted(paths)}
        else:
            files = {name: self.path / STREAMS.get(name, name)}
        return [Printout(n, path, self.encoding) for n, path in files.items() if path.is_file()]

    def open(self, name: str) -> "Printout":
        found = self.find(name)
        if len(found) > 1:
            raise UnreadableError(
                f"{name} matches {len(found)} files", *(p.name for p in found[:5])
            )
        if not found:
            present = sorted({path.name for path in self.path.glob("*")} - set(STREAMS.values()))
            listing = text.excerpt(", ".join(present)) or "nothing"
            raise UnreadableError(f"the run wrote no {name}", f"its folder holds {listing}")
        return found[0]


@dataclass(frozen=True)
class Printout:
    """One file that a run wrote."""

    name: str
    path: Path
    encoding: str | None

    def blocks(self) -> Iterator[Line]:
        """Runs of whole lines, each with the number of its first."""
        cutter = Cutter()
        with text.open_text(self.path, self.encoding) as file:
            while chunk := file.read(BLOCK):
                if block := cutter.feed(chunk):
                    yield block
        if block := cutter.finish():
            yield block

    def lines(self, start: int = 1) -> Iterator[Line]:
        return Cursor(self).lines(start)

    def read(self, start: int, most: int) -> str:
        """The text from a line on, or about `most` characters of it."""
        pieces: list[str] = []
        for first, block in self.blocks():
            if first + block.count("\n") >= start:
                piece = block.split("\n", max(start - first, 0))[-1]
                piece = piece[1 + _OVERLAP :] if piece.startswith(CUT) else piece
                pieces.append(piece[:-1] if piece.endswith(CUT) else piece + "\n")
                if (most := most - len(pieces[-1])) <= 0:
                    break
        return "".join(pieces)

    def matches(self, pattern: Searchable) -> Iterator[Hit]:
        """Every match that lies within one line."""
        for block in self.blocks():
            yield from hits(pattern, block)

    def match(self, pattern: Searchable, which: str) -> Hit | None:
        """The "first" match, or else the last."""
        if which == "first":
            return next(self.matches(pattern), None)
        holding = (block for block in self.blocks() if next(hits(pattern, block), None))
        for block in deque(holding, maxlen=1):
            return deque(hits(pattern, block), maxlen=1)[0]
        return None

    def quote(self, line: Line) -> str:
        return f"{self.name}, line {line.number}: {text.excerpt(line.text.replace(CUT, '...'))}"

    def tail(self, count: int) -> list[str]:
        """The last lines that are not blank."""
        with text.open_text(self.path, self.encoding, last=_TAIL) as file:
            lines = _plain(file.read(_TAIL * 2)).split("\n")
        return [text.excerpt(line[-1000:]) for line in lines if line.strip()][-count:]

    def nearest(self, wanted: str) -> list[str]:
        """Quotes of the lines near the end whose words are most like those of `wanted`."""
        places: dict[str, Line] = {}
        for first, block in deque(self.blocks(), maxlen=2):
            for number, line in enumerate(block.split("\n"), first):
                for word in _WORD.findall(line[:1000].casefold()):
                    places[word] = Line(number, line)
        words = sorted(_WORD.findall(wanted.casefold()), key=len, reverse=True)[:2]
        recent = list(places)[-5000:]
        close = [like for word in words for like in get_close_matches(word, recent, n=3)]
        lines = list(dict.fromkeys(places[word] for word in close))
        return [f"nearest: {self.quote(line)}" for line in lines[:3]]


class Cutter:
    """Cuts text that comes in pieces into blocks of whole lines."""

    def __init__(self) -> None:
        self._number, self._rest = 1, ""

    def feed(self, chunk: str) -> Line | None:
        number = self._number
        block, newline, self._rest = (self._rest + chunk).rpartition("\n")
        if newline:
            self._number += block.count("\n") + 1
            return Line(number, _plain(block))
        if len(self._rest) > BLOCK:
            block, self._rest = self._rest, CUT + self._rest[-_OVERLAP:]
            return Line(number, _plain(block) + CUT)
        return None

    def finish(self) -> Line | None:
        rest = self._rest.rstrip("\x1a")  # The end-of-file mark of DOS.
        return Line(self._number, _plain(rest)) if rest else None


class Cursor:
    """Gives one stretch of a file's lines after another, in a single pass."""

    def __init__(self, printout: Printout) -> None:
        self._blocks = printout.blocks()
        self._first, self._lines = 0, list[str]()

    def lines(self, start: int, stop: int = sys.maxsize) -> Iterator[Line]:
        """`start` may not lie above the last line that was given."""
        while self._first < stop:
            begin, end = max(start, self._first), min(stop, self._first + len(self._lines))
            for number in range(begin, end):
                yield Line(number, self._lines[number - self._first])
            if stop <= self._first + len(self._lines) or not self._advance(start):
                return

    def _advance(self, start: int) -> bool:
        for first, block in self._blocks:
            if first + block.count("\n") >= start:
                self._first, self._lines = first, block.split("\n")
                return True
        return False


def hits(pattern: Searchable, block: Line) -> Iterator[Hit]:
    """Every match that lies within one line of a block. The pattern must be MULTILINE."""
    number, lines = block
    search = Search(pattern)
    start = 0
    try:
        # Searching the whole block first skips lines at the speed of C.
        while start <= len(lines) and (near := search.near(lines, start)) >= 0:
            number += lines.count("\n", start, near)
            begin, end = lines.rfind("\n", 0, near) + 1, lines.find("\n", near)
            line = Line(number, lines[begin : end if end >= 0 else None])
            for found in search.within(line.text):
                yield line, found
            number, start = number + 1, begin + len(line.text) + 1
    except TimeoutError as error:
        raise UnreadableError(str(error), f"it had come to line {number}") from None


def _plain(block: str) -> str:
    """Text without a terminal's colours, and with each accented letter in one piece."""
    block = _COLOUR.sub("", block) if "\x1b" in block else block
    return unicodedata.normalize("NFC", block)
