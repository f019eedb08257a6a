"""Lines that are not TOML, and what their writer meant."""

import re
import tomllib
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal

from obverse.spec import toml_text

_LONGEST = 400
"""A longer line gets no advice, which also bounds the time of the patterns below."""
_PREFIXES = {"T": 12, "G": 9, "Meg": 6, "meg": 6, "MEG": 6, "k": 3, "K": 3}
_PREFIXES |= {"u": -6, "\xb5": -6, "\u03bc": -6, "n": -9, "p": -12, "f": -15}
_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d{1,3})?"
_VALUE = r"(?<=[=\[,])(\s*)"
_END = r"(?=\s*(?:[,\]}]|$))"
_TIMED = r"\b((?:max_time|timeout|lease)\s*=\s*)"
_QUOTED = r"""("(?:[^"\\]|\\.)*"|'[^']*'|#.*)"""

_Rewrite = str | Callable[[re.Match[str]], str]
_CHARACTERS: list[tuple[str, _Rewrite, str]] = [
    (r"[\u201c\u201d\u201e\u2018\u2019]", '"', "use straight quotes"),
    (r"[\xa0\u202f\u200b\ufeff\u3000]", " ", "it holds an invisible character; type it again"),
    (r"[\u2212\u2013]", "-", "use a plain minus sign"),
    (r'"([^"\']*\\[^"\']*)"', r"'\1'", "put text that holds backslashes in 'single quotes'"),
    (r"^(\s*)(//|;|%|!)", r"\1#", "begin a comment with #"),
]
"""Each slip, its mending, and that in words."""
_OUTSIDE_QUOTES: list[tuple[str, _Rewrite, str]] = [
    (r"(^|[{,])(\s*[A-Za-z_][\w.-]*)\s*:\s*", r"\1\2 = ", "write = after a key, not a colon"),
    (r"^(\s*[\w.]+)\s*<=?\s*(\S+)\s*$", r"\1 = { max = \2 }", "write a limit as max or min"),
    (r"^(\s*[\w.]+)\s*>=?\s*(\S+)\s*$", r"\1 = { min = \2 }", "write a limit as max or min"),
    (r"^(\s*[\w.]+)\s*==\s*(\S+)\s*$", r"\1 = { equals = \2 }", "write it with equals"),
    (
        r"^(\s*)(?=[^=]*(?:[^\w\s.=-]|[^\x00-\x7f]))([^\s=\[{,][^=]*?)(?=\s*=)",
        r'\1"\2"',
        "put a name in quotes unless it has only a to z, digits, _ and -",
    ),
    (r";\s*$|,(?=\s*\})|(?<=\}),\s*$", "", "leave out the last comma or semicolon"),
    (r"=\s*\(([^()]*,[^()]*)\)\s*$", r"= [\1]", "put a list in [brackets]"),
    (rf"{_TIMED}(\d[\w.: ]*?[A-Za-z:][\w.: ]*?){_END}", r'\1"\2"', "put text in quotes"),
    (r"(=\s*[-+]?[1-9]\d{0,2}),(?=\d{3}\b)", r"\1,?", "write numbers with a decimal point only"),
    (r"(=\s*[-+]?\d+),(\d)", r"\1.\2", "write numbers with a decimal point and no other mark"),
    (
        rf"{_VALUE}({_NUMBER} ?(?:{'|'.join(_PREFIXES)})){_END}",
        lambda found: f"{found[1]}{number(found[2])}",
        "write a number without a prefix such as k",
    ),
    (r"(?<![\w.])\.(?=\d)", "0.", "write a digit on both sides of the decimal point"),
    (r"(?<![\w.])(\d+)\.(?![\d.])", r"\1.0", "write a digit on both sides of the decimal point"),
    (r"(?<=\d)[dD](?=[-+]?\d)", "e", "write an exponent with e"),
    (r"(?<![\w.])10(?:\^|\*\*)([-+]?\d+)", r"1e\1", "write an exponent with e"),
    (rf"{_VALUE}0+(?=\d+{_END})", r"\1", "leave out the leading zero"),
    (
        rf"(?i:(?!(?-i:true|false))\b(true|false)){_END}",
        lambda found: found[1].lower(),
        "write true and false in lower case",
    ),
    (
        rf"{_VALUE}({_NUMBER}) ?(?![eE]\d|[xob]\w)[A-Za-z\xb0\xb5%][\w/]*{_END}",
        r"\1?",
        'write a plain number, such as 0.01 or 1e6; a unit has its own key, as in unit = "mm"; '
        'put a duration in quotes, as in "30s"',
    ),
    (
        r"^([^=]*=\s*)(?!(?:true|false)\s*$)([A-Za-z./][^{}]*?)(?=\s*$)",
        lambda found: found[1] + toml_text.value(found[2]),
        "put text in quotes",
    ),
    (
        rf"{_VALUE}(?!true\b|false\b|inf\b|nan\b)([A-Za-z][\w./-]*){_END}",
        r'\1"\2"',
        "put text in quotes",
    ),
    (r"(?<=[\d\]])\s+(?=[A-Za-z_]+\s*=)", ", ", "put a comma between keys"),
]
"""Where the meaning is in doubt, the mending leaves a `?`, so that no line is shown."""


def number(text: str) -> int | float | None:
    """What text such as "1", "2.5e3" or "10k" stands for. Not m or M: in SPICE, both are milli."""
    found = re.fullmatch(rf"({_NUMBER}) ?(\w*)", text.strip()[:_LONGEST])
    if not found or (found[2] and found[2] not in _PREFIXES):
        return None
    exact = Decimal(found[1]).scaleb(_PREFIXES.get(found[2], 0))
    whole = exact == exact.to_integral_value() and abs(exact) < 10**15
    return int(exact) if whole and (found[2] or found[1].lstrip("+-").isdigit()) else float(exact)


def advice(line: str) -> str:
    """The end of a message about a line that TOML refuses. It may be empty."""
    if len(line) > _LONGEST or _is_toml(line):
        return ""
    hints: list[str] = []

    def mend(text: str, slip: str, rewrite: _Rewrite, hint: str) -> str:
        mended, count = re.subn(slip, rewrite, text)
        hints.extend([hint] * count)
        return mended

    for entry in _CHARACTERS:
        line = mend(line, *entry)
    line = "".join(part for part in re.split(_QUOTED, line) if not part.startswith("#")) or line
    for entry in _OUTSIDE_QUOTES:
        if not _is_toml(line):
            line = _outside_quotes(line, lambda text, entry=entry: mend(text, *entry))
    if line.count("{") > line.count("}"):
        hints.append("a { table } must stand on one line")
    text = "".join(f"; {hint}" for hint in dict.fromkeys(hints))
    return f"{text}. Write: {line.strip()}" if hints and _is_toml(line) else text


def _outside_quotes(line: str, change: Callable[..., str]) -> str:
    """`change` of the line, with each quoted text hidden behind one character meanwhile."""
    quoted = iter(re.findall(_QUOTED, line))
    changed = change(re.sub(_QUOTED, "\x01", line))
    return re.sub("\x01", lambda _: next(quoted, ""), changed)


def _is_toml(line: str) -> bool:
    with suppress(ValueError, RecursionError):
        tomllib.loads(line)
        return True
    return False
