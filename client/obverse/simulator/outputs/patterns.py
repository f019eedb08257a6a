"""Users' patterns: those that judge a run, and those that capture a number."""

import re
import unicodedata
from functools import cache

from obverse.parsing import numerals, text
from obverse.simulator.outputs.printout import STREAMS, Printout, RunFolder
from obverse.simulator.outputs.searching import Match, Searchable, Timed
from obverse.simulator.settings import PatternSpec

_LONGEST = 10_000
_TOKEN = re.compile(r"\\.|\[\^?\]?(?:\\.|[^\]\\])*+\]?|\((?:\?P<\w+>|\?)?|\)", re.DOTALL)
_DIGITS = r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)"
_UNFORESEEN = (
    rf"(?<![A-Za-z]){numerals.NOT_FINITE}|{numerals.OVERFLOW}|-?1\.[#][A-Z]++[0-9]*+"
    rf"|(?<![0-9.])(?:[-+]?{_DIGITS}[eEdD][-+]?[0-9]+|-{_DIGITS})(?![^\s,;)\]])"
)
_LABELLED = re.compile(r"(?<!\?)[=:](?:(?: |\\[st]|\[[^]]{0,40}+\])[*+?]?){0,40}+$")
_GOES_ON = re.compile(r"[0-9]|\.[0-9#$]|[#$]|\.?[eEdD][-+]?[0-9]|[-+][0-9]++(?!\.)")
_HAS_SUFFIX = re.compile(r"[^\W\d]|,[0-9]++(?![.])|,[0-9]{3}\.")
_BEGAN_EARLIER = re.compile(r"(?:[0-9]|(?<!\.)\.|[0-9.][eEdD][-+]?)$")


@cache
def literal(words: str) -> re.Pattern[str]:
    return re.compile(re.escape(unicodedata.normalize("NFC", words)))


@cache
def assignment(name: str) -> re.Pattern[str]:
    """`name =`, where the name is not the end of a longer one. It leads, for speed."""
    word = literal(name).pattern
    return re.compile(rf"{word}(?<!\w{word})(?<!\w[-./]{word})[ \t]*+=(?!=)")


@cache
def measure(name: str) -> re.Pattern[str]:
    """`name: formula=` at the start of a line, as LTspice prints a measure."""
    word = literal(name).pattern
    return re.compile(rf"{word}(?<![^\n]{word}): (?=[\w.]*+[-+*/(])[^\s=]++=(?![=\s])")


def _one_line(pattern: str) -> None:
    if len(pattern) > _LONGEST:
        raise ValueError(f"a pattern of {len(pattern):,} characters is over {_LONGEST:,}")
    if re.search(r"[\n\x08]|(?<![\\^])\\n(?![^][]{0,200}+\])", pattern):
        raise ValueError(
            f"{pattern!r} cannot match: a pattern sees one line at a time (`after` and `line` reach"
            " further), and one with backslashes goes in 'single quotes'"
        )


class Sign:
    """A pattern of `fail_on`, `require` or `retry_on`.

    It is looked for both as plain text and as a regular expression. A user who writes "*ERROR" or
    "failed (diverged)" means the text, and a pattern that silently never matched would let a
    failed run through.
    """

    def __init__(self, spec: PatternSpec) -> None:
        _one_line(spec.pattern)
        self.text = spec.pattern
        self._files = [spec.file] if spec.file else list(STREAMS)
        self.where = " or ".join(self._files)
        self.patterns: list[Searchable] = [literal(spec.pattern)]
        if not re.search(r"[][\\(){}^$.*+?|]", spec.pattern):
            return
        try:
            expression = Timed(spec.pattern)
        except ValueError:
            if re.search(r"[][\\()]", spec.pattern):
                raise
        else:
            if not expression.matches_nothing:
                self.patterns.append(expression)

    def printouts(self, folder: RunFolder) -> list[Printout]:
        return [found for name in self._files for found in folder.find(name)]

    def find(self, folder: RunFolder) -> str | None:
        """A quote of a line that shows it."""
        for printout in self.printouts(folder):
            for pattern in self.patterns:
                for line, _ in printout.matches(pattern):
                    return printout.quote(line)
        return None


class Capture:
    """A regular expression whose one group is a number.

    The group is widened to take NaN, stars, signs and exponents that its author did not foresee.
    Otherwise `([0-9.]+)` would pass over a last value of NaN and give the one before.
    """

    def __init__(self, pattern: str) -> None:
        _one_line(pattern)
        groups = Timed(pattern).groups
        if groups != 1:
            raise ValueError(
                f"{pattern!r} needs one (group) round the number, and has {groups};"
                " write any other as (?:...)"
            )
        start, inside, end = _group(pattern)
        # After "CL =" comes its value, whatever that looks like.
        labelled = _LABELLED.search(pattern[:start][-200:])
        group = f"{_UNFORESEEN}|{pattern[inside:end]}" + (r"|[ \t]*\S*" if labelled else "")
        self.pattern = Timed(pattern[:inside] + group + pattern[end:], written=pattern)
        self._after_dash = pattern[:start].endswith("-")

    def number(self, found: Match, style: numerals.Style) -> float:
        word = (found[1] or "").strip().rstrip(",;)]")
        value = numerals.parse(numerals.without_sign_of_unit(word), style)
        start = found.string.index(word, found.start(1))
        end = start + len(word)
        before, after = found.string[max(start - 100, 0) : start], found.string[end : end + 100]
        if word[0] in "+-":
            cut = bool(re.search(r"[0-9.][eEdD]$", before[-2:]))
        else:
            lost_sign = before.endswith(("-", "\u2212")) and not self._after_dash
            cut = lost_sign or bool(_BEGAN_EARLIER.search(before[-4:]))
        # What lies outside the match was not the author's choice: 4.7 is not all of 4.7k.
        if start == found.start() and re.search(r"(?<![.0-9])[0-9]+,$", before[-30:]):
            cut = True
        if cut or _GOES_ON.match(after) or (end == found.end() and _HAS_SUFFIX.match(after)):
            whole = re.split(r"\s", before)[-1] + word + re.split(r"\s", after)[0]
            raise ValueError(f"the regex takes only '{word}' of '{text.excerpt(whole, 60)}'")
        if end == found.end():
            numerals.check_whole(word, after)
        return value


def _group(pattern: str) -> tuple[int, int, int]:
    """Where the capturing group opens, where its inside begins, and where it closes."""
    opened = []
    for token in _TOKEN.finditer(pattern):
        if token[0].startswith("("):
            opened.append(token)
        elif token[0] == ")" and opened and (opening := opened.pop())[0] != "(?":
            return opening.start(), opening.end(), token.start()
    raise ValueError(f"{pattern!r} has no (group) that can be found; write it without comments")
