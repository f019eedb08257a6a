"""The one place that turns users' files into text."""

import codecs
import io
from pathlib import Path

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
HEAD = 256
"""The bytes that show a file's encoding."""
_QUOTED = 200


def _western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("obverse-western", _western)


def evident_encoding(data: bytes) -> str | None:
    """The encoding that a file's first bytes give away: by a byte-order mark, or UTF-16's zeros."""
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    even, odd = data[0:HEAD:2], data[1:HEAD:2]
    for name, low, high in (("utf-16-le", even, odd), ("utf-16-be", odd, even)):
        if high.count(0) > len(high) / 2 and low.count(0) <= len(low) / 20:
            return name
    return None


def known_encoding(name: str) -> str:
    """`name`, or a ValueError if it is not that of a text encoding."""
    try:
        "a".encode(name)
    except LookupError:
        raise ValueError(f'{name!r} is not an encoding; try "cp1252" or "shift_jis"') from None
    return name


def decode(data: bytes, errors: str = "strict") -> str:
    """Text in UTF-8 or in its evident encoding, with lines ending in LF.

    Anything else is a ValueError that names the line, since a code page cannot be told for sure.
    """
    encoding = evident_encoding(data) or "utf-8"
    try:
        text = data.decode(encoding, errors)
    except UnicodeDecodeError as error:
        line = decode(data[: error.start], "replace").count("\n") + 1
        raise ValueError(f"line {line} is not {encoding.upper()}; save the file as UTF-8") from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def how_to_read(head: bytes, encoding: str | None) -> tuple[str, str, int]:
    """The encoding of a file that begins with `head`, its error handler, and where its text starts.

    The evident encoding comes first, then the code page `encoding`, then UTF-8 with any other byte
    taken as Windows-1252. That guess can hide a name, but not change a number.
    """
    code_page = encoding if encoding and "a".encode(encoding) == b"a" else None
    encoding = evident_encoding(head) or code_page or "utf-8"
    start = next((len(mark) for mark, _ in _MARKS if head.startswith(mark)), 0)
    return encoding, "obverse-western" if encoding == "utf-8" else "replace", start


def open_text(path: Path, encoding: str | None = None, *, last: int | None = None) -> io.TextIOBase:
    """Opens a file, or its `last` bytes, to be searched for names and numbers. Lines end in LF."""
    file = path.open("rb")
    try:
        encoding, errors, start = how_to_read(file.read(HEAD), encoding)
        if last is not None:
            start = max(start, (file.seek(0, io.SEEK_END) - last) // 4 * 4)
        file.seek(start)
        return io.TextIOWrapper(file, encoding, errors)
    except BaseException:
        file.close()
        raise


def excerpt(line: str, most: int = _QUOTED) -> str:
    """A line made fit for a message: short, and with nothing in it that a terminal would obey."""
    line = line.strip()
    shown = "".join(c if c.isprintable() else " " if c == "\t" else "?" for c in line[:most])
    return shown + ("..." if len(line) > most else "")
