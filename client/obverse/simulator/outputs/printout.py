"""What a run wrote, read in blocks so that memory stays flat however much there is."""

import glob
import re
import unicodedata
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple

from obverse.parsing import text

STREAMS = {"stdout": "obverse-stdout.log", "stderr": "obverse-stderr.log"}
"""The files in a run's folder that take what its commands print."""
CUT = "\ufffe"
"""Stands where a line too long to hold was cut, and makes any number that it touches unreadable."""

_BLOCK = 1 << 18
_OVERLAP = 1 << 12
_TAIL = 1 << 13
_COLOUR = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")
_WORD = re.compile(r"[^\W\d]\w{0,40}")


class Line(NamedTuple):
    number: int
    text: str


class UnreadableError(Exception):
    """A value is missing or is not a number."""

    def __init__(self, cause: str, *evidence: str) -> None:
        super().__init__(cause)
        self.evidence = evidence
        """Lines that help to see why."""


def names_file(pattern: str, name: str) -> bool:
    """Whether an output's `file` could mean the file `name`, on any file system."""
    wildcard = re.escape(STREAMS.get(pattern, pattern)).replace(r"\*", "[^/]*")
    return re.fullmatch(wildcard, name, re.IGNORECASE) is not None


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
        number, rest = 1, ""
        with text.open_text(self.path, self.encoding) as file:
            while chunk := file.read(_BLOCK):
                block, newline, rest = (rest + chunk).rpartition("\n")
                if newline:
                    yield Line(number, _plain(block))
                    number += block.count("\n") + 1
                elif len(rest) > _BLOCK:
                    yield Line(number, _plain(rest) + CUT)
                    rest = CUT + rest[-_OVERLAP:]
        if rest := rest.rstrip("\x1a"):  # The end-of-file mark of DOS.
            yield Line(number, _plain(rest))

    def lines(self, start: int = 1) -> Iterator[Line]:
        for first, block in self.blocks():
            if first + block.count("\n") >= start:
                for number, line in enumerate(block.split("\n"), first):
                    if number >= start:
                        yield Line(number, line)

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

    def matches(self, pattern: re.Pattern[str]) -> Iterator[tuple[Line, re.Match[str]]]:
        """Every match that lies within one line. The pattern must be MULTILINE."""
        for number, block in self.blocks():
            start = 0
            # Searching the whole block first skips lines at the speed of C.
            while start <= len(block) and (near := pattern.search(block, start)):
                number += block.count("\n", start, near.start())
                begin = block.rfind("\n", 0, near.start()) + 1
                end = block.find("\n", near.start())
                line = Line(number, block[begin : end if end >= 0 else None])
                for found in pattern.finditer(line.text):
                    yield line, found
                number, start = number + 1, begin + len(line.text) + 1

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


def _plain(block: str) -> str:
    """Text without a terminal's colours, and with each accented letter in one piece."""
    block = _COLOUR.sub("", block) if "\x1b" in block else block
    return unicodedata.normalize("NFC", block)
