"""Searching text for a pattern. A user's may backtrack for ever, so it has a time limit."""

import re
import time
import unicodedata
import warnings
from collections.abc import Iterable
from typing import TypeAlias

import regex

from obverse.parsing.text import excerpt

SECONDS = 5.0
"""Of the processor's time, for one pattern on one block of a file."""

_LEADING_WILDCARD = re.compile(r"(?:\(\?[aimsu]++\))*+(?=\.[*+])")
_COUNT = re.compile(r"(?<!\\)\{([0-9]{1,9})[,}]")
_MOST_REPEATS = 1_000_000


class Timed:
    """A user's regular expression, in Python's notation. Raises ValueError if it is none."""

    def __init__(self, pattern: str, written: str | None = None) -> None:
        self.written = written or pattern
        pattern = unicodedata.normalize("NFC", pattern)
        try:
            with warnings.catch_warnings(action="ignore"):
                self.groups = re.compile(pattern).groups
            _check_repeats(pattern)
            self.compiled = regex.compile(_anchored(pattern), regex.MULTILINE | regex.VERSION0)
            self.matches_nothing = self.compiled.search("", timeout=SECONDS) is not None
        except (re.error, regex.error, OverflowError, RecursionError, TimeoutError) as error:
            raise ValueError(f"{self.written!r} is not a regular expression: {error}") from None


def _anchored(pattern: str) -> str:
    """If `.*x` fails where a search starts, it fails further along the line too."""
    if lead := _LEADING_WILDCARD.match(pattern):
        return rf"{lead[0]}(?:^|\G){pattern[lead.end() :]}"
    return pattern


def _check_repeats(pattern: str) -> None:
    """The `regex` package writes out each repeat, so nested ones can fill the memory."""
    single, nested = 1, 1
    for count in _COUNT.finditer(pattern):
        if pattern.endswith(")", 0, count.start()):
            nested *= max(int(count[1]), 1)
        else:
            single = max(single, int(count[1]))
        if single * nested > _MOST_REPEATS:
            raise OverflowError(f"it repeats over {_MOST_REPEATS:,} times")


Searchable: TypeAlias = re.Pattern[str] | Timed
Match: TypeAlias = "re.Match[str] | regex.Match[str]"


class Search:
    """One pattern on one block of lines. Raises TimeoutError."""

    def __init__(self, pattern: Searchable) -> None:
        self._pattern, self._left, self._line_by_line = pattern, SECONDS, False

    def near(self, block: str, start: int) -> int:
        """A place in the next line that may hold a match, or -1."""
        if not isinstance(self._pattern, Timed):
            return found.start() if (found := self._pattern.search(block, start)) else -1
        if self._line_by_line:
            return start
        began = time.thread_time()
        try:
            near = self._pattern.compiled.search(block, start, timeout=SECONDS / 20)
        except TimeoutError:  # One like [^=]*= runs on over many lines, and is quick within one.
            self._line_by_line = True
            return start
        self._left -= time.thread_time() - began
        self._line_by_line = self._left < SECONDS * 0.8
        return near.start() if near else -1

    def within(self, line: str) -> Iterable[Match]:
        if not isinstance(self._pattern, Timed):
            return self._pattern.finditer(line)
        began = time.thread_time()
        try:
            if self._left <= 0:
                raise TimeoutError
            found = list(self._pattern.compiled.finditer(line, timeout=self._left))
        except TimeoutError:
            raise TimeoutError(
                f"the pattern '{excerpt(self._pattern.written, 80)}' took over {SECONDS:g} s;"
                " begin it with fixed text, and do not put one repeat inside another"
            ) from None
        self._left -= time.thread_time() - began
        return found
