"""Numbers as programs print them. Text that could mean two things is never given one meaning."""

import math
import re
from collections.abc import Iterator
from functools import cache
from typing import Literal

from obverse.parsing.text import excerpt

Style = Literal["plain", "decimal_comma", "nastran"]

NOT_FINITE = r"[-+]?(?i:nan[qs]?|inf(?:inity)?)(?![A-Za-z])"
OVERFLOW = r"\*{3,}"
"""What Fortran prints for a number that does not fit its field."""

USUAL = r"[-+]?+(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][-+]?+[0-9]++)?+"
"""A number that Python reads as we do."""

_USUAL = re.compile(USUAL)
_SIGNS = ("%", "°", "°C", "°F")
_EXPONENT = r"[eEdDqQ][-+]?[0-9]++"
_POINTED = r"(?:[0-9]++\.[0-9]*+|\.[0-9]++)"
_PLAIN = rf"(?:{_POINTED}|[0-9]++)(?:{_EXPONENT})?"
# Fortran drops the letter from an exponent of three digits. Nastran drops it from any.
_FORTRAN = r"[0-9]?\.[0-9]++[-+][1-9][0-9]{2}(?![0-9.])"
_NASTRAN = rf"{_POINTED}[-+][0-9]++(?!\.)"
_BARE_EXPONENT = re.compile(r"(?<=[0-9.])(?=[-+])")
_TO_PYTHON = str.maketrans("dDqQ", "eeee")
_SWAP_MARKS = str.maketrans(",.", ".,")

# A power of ten that is set off by spaces stays with its number, so that neither is read alone.
_WORD = re.compile(
    r"[^\s;]+(?:(?<=[0-9.]) +(?:[eED][-+][0-9]+\b|[x*\xd7\xb7] *10(?:\^|\*\*)\S*))?", re.ASCII
)
_POWER_APART = re.compile(
    r"""\ ++(?: e\ ?[-+]?\ ?[0-9]{1,3}                 # 0.75 e 6
             | E(?:\ ?[-+]\ ?|\ |0)[0-9]{1,3}         # 0.75 E 06, but E6 may be a name
             | D(?:\ ?[-+]\ ?|\ 0)[0-9]{1,3}
             )(?![\w.])
      | \ ++[xX*\xd7\xb7]\ *+10(?:\ ?\^|\*\*|[-+\u2212eE\xb2\xb3\xb9\u2070-\u207b])\S*+
    """,
    re.VERBOSE,
)
_WRAPPING = "()[]{}\"'"
_BEFORE_NAME = re.compile(r",(?=[^\W\d]\w*=)")
_RUN_TOGETHER = re.compile(r"(?=.*[0-9])(?=.*[.,*])[-+0-9.,*eEdD]+")
_DATE = re.compile(r"[0-9]{1,2}\.[0-9]{1,2}\.[0-9]{4}")


@cache
def _number(style: Style) -> re.Pattern[str]:
    return re.compile(rf"[-+]?(?:{_NASTRAN if style == 'nastran' else _FORTRAN}|{_PLAIN})")


@cache
def _field(style: Style) -> re.Pattern[str]:
    """One of several fields that touch. A number ends only where the next one evidently begins."""
    edge = rf"(?=$|[-+]{_POINTED}|{OVERFLOW}|{NOT_FINITE})"
    listed = rf"(?=[-+]?{_POINTED})(?:{_number(style).pattern}),(?=[-+]?{_POINTED})"
    return re.compile(rf"{OVERFLOW}|{NOT_FINITE}|{listed}|(?:{_number(style).pattern}){edge}")


def _with_points(text: str, style: Style) -> str:
    text = text.replace("\u2212", "-")
    return text.translate(_SWAP_MARKS) if style == "decimal_comma" else text


def value_of(text: str, style: Style = "plain") -> float | None:
    """The finite number that is the whole of `text`, if it is one."""
    if style != "decimal_comma" and _USUAL.fullmatch(text):
        value = float(text)
    elif _number(style).fullmatch(word := _with_points(text.strip(), style)):
        value = float(_BARE_EXPONENT.sub("e", word).translate(_TO_PYTHON))
    else:
        return None
    return value if math.isfinite(value) else None


def parse(text: str, style: Style = "plain") -> float:
    """The finite number that is the whole of `text`, or a ValueError that quotes it."""
    if (value := value_of(text, style)) is None:
        raise ValueError(refusal(text.strip(), style))
    return value


def without_sign_of_unit(word: str) -> str:
    """2.5 for 2.5%, and 89.7 for 89.7°. Unlike the k of 4.7k, these signs leave no doubt."""
    if word.endswith(_SIGNS):
        return next(word.removesuffix(sign) for sign in _SIGNS if word.endswith(sign)) or word
    return word


def refusal(word: str, style: Style = "plain") -> str:
    """Why a word is not a number."""
    quoted = f"'{excerpt(word, 60)}'"
    if not word:
        return "the value is blank"
    if _number(style).fullmatch(_with_points(word, style)):
        return f"{quoted} is too large a number"
    if re.fullmatch(OVERFLOW, word):
        return f"{quoted} is a number too wide for its Fortran format"
    if re.match(rf"{NOT_FINITE}|[-+]?1\.[#$]", word):
        return f"{quoted} is not a finite number"
    others: tuple[Style, ...] = ("plain", "decimal_comma", "nastran")
    for other in others:
        if other != style and _number(other).fullmatch(_with_points(word, other)):
            return f'{quoted} is not a number unless numbers = "{other}"'
    return f"{quoted} is not a number"


def _split(word: str, style: Style) -> list[str]:
    """The fields that touch in a word, or else the word."""
    pointed, fields, start = _with_points(word, style), [], 0
    while start < len(word):
        if not (field := _field(style).match(pointed, start)):
            return [word]
        fields.append(word[start : field.end()].removesuffix(","))
        start = field.end()
    return fields or [word]


def columns(line: str, style: Style = "plain") -> Iterator[str]:
    """The columns of a line: its words, with numbers that touch taken apart.

    Going on past a word that may hold several numbers is a ValueError, as the count is lost there.
    """
    return (field for field, _ in _columns(line, style))


def _columns(line: str, style: Style) -> Iterator[tuple[str, int]]:
    """Each column, and where the word that holds it ends."""
    line = _BEFORE_NAME.sub(" ", line)
    for found in _WORD.finditer(line):
        word = _bare(found[0])
        for field in _split(word, style):
            yield field, found.end()
            if _hides_columns(field, line, found.end(), style):
                raise ValueError(f"'{excerpt(word, 60)}' may be several columns run together")


def words(line: str, style: Style = "plain") -> list[str]:
    """The columns of a line, however far they can be trusted."""
    return [
        field
        for found in _WORD.finditer(_BEFORE_NAME.sub(" ", line))
        for field in _split(_bare(found[0]), style)
    ]


def _bare(word: str) -> str:
    bare = word.rstrip(",")
    return (bare if bare[:1].isalpha() else bare.strip(_WRAPPING)) or word


def _hides_columns(field: str, line: str, end: int, style: Style) -> bool:
    if field.startswith("***"):
        # Two overflowed fields make one run of stars, which only its width gives away.
        following = _WORD.search(line, end)
        if following is None or not re.match(r"[-+.0-9]", following[0]):
            return False
        return len(field) >= 2 * (following.end() - end)
    return not (
        _number(style).fullmatch(_with_points(field, style))
        or not _RUN_TOGETHER.fullmatch(field)
        or _DATE.fullmatch(field)
    )


def column(line: str, position: int, style: Style = "plain") -> float:
    """The number in a column, counted from 1, or a ValueError that says why there is none."""
    if style != "decimal_comma" and (usual := _usual_column(position).match(line)):
        return parse(usual[1], style)
    count = 0
    for count, (field, end) in enumerate(_columns(line, style), 1):
        if count == position:
            value = parse(without_sign_of_unit(field), style)
            if line.endswith(field, 0, end):
                check_whole(field, line[end : end + 60])
            return value
    raise ValueError(f"the line ends after column {count}" if count else "the value is blank")


@cache
def _usual_column(position: int) -> re.Pattern[str]:
    """A short cut for the lines that set no trap, since a table may have millions."""
    before = rf"(?:{USUAL}|(?!(?i:nan|inf))[A-Za-z_]\w*+)\s++"
    ending = r"(?:\s++(?![eEDxX*\xd7\xb7])|$)"
    return re.compile(
        rf"\s*+(?:{before}){{{min(position - 1, 1 << 30)}}}({USUAL}){ending}", re.ASCII
    )


def check_whole(word: str, following: str) -> None:
    """Refuses a number whose power of ten stands apart from it, as in 0.75 e 6."""
    apart = _POWER_APART.match(following)
    # Without a point or a sign, 2 E 5 is more likely three columns.
    columns = word.lstrip("+-").isdigit() and re.match(r" ++[ED] *+[0-9]", following)
    if apart and not columns and re.fullmatch(r"[-+\u2212]?[0-9.,]++", word):
        whole = excerpt(word + apart[0], 60)
        raise ValueError(f"'{whole}' may be one number, with its power of ten set apart")
