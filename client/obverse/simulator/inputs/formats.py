"""Writing a value so that no simulator misreads it."""

import re

from obverse.spec import Value

_LONGEST_REAL = 20  # CalculiX reads no further, and silently drops the rest of an exponent.
_FORMAT = re.compile(
    r"(?P<align>.?[<>=^])?(?P<sign>[-+ ])?#?(?P<zero>0)?(?P<width>[0-9]{1,4})?"
    r"(?P<precision>\.[0-9]{1,3})?(?P<kind>[deEfFgGs])?"
)


def write(value: Value, form: str = "") -> str:
    """A value in a format like "8.3f" or "02d", or a ValueError that says why it does not fit."""
    if isinstance(value, float) and not form:
        return _closest(value, "", _LONGEST_REAL)
    parts = _FORMAT.fullmatch(form)
    if parts is None:
        raise ValueError(f"{form!r} is not a format; write one like .4g, 8.3f, 12.5e, 02d or 8")
    width = int(parts["width"] or 0)
    if isinstance(value, bool):
        value = int(value) if parts["kind"] == "d" else str(value).lower()
    if isinstance(value, float) and parts["kind"] == "d":
        raise ValueError('the format d is for whole numbers; use type = "int", or round()')
    try:
        written = _real(value, parts) if isinstance(value, float) else format(value, form)
    except ValueError:
        raise ValueError(f"the format {form!r} does not suit {value!r}") from None
    if width and len(written) > width:
        raise ValueError(f"{written.strip()} does not fit in {width} columns")
    return written


def _real(value: float, parts: re.Match[str]) -> str:
    """A real always has a decimal point, or Fortran's F10.3 would read 5 as 0.005."""
    width, sign = int(parts["width"] or 0), parts["sign"] or ""
    if parts["precision"] or parts["kind"]:
        alternate = "#" if "#" in parts[0].removeprefix(parts["align"] or "") else ""
        bare = format(value, f"{sign}{alternate}{parts['precision'] or ''}{parts['kind'] or ''}")
        written = _pointed(bare, width)
    else:
        written = _closest(value, sign, min(width or _LONGEST_REAL, _LONGEST_REAL))
    align = parts["align"] or ("0=" if parts["zero"] else ">")
    if align.endswith("="):
        digits = written.lstrip("+- ")
        lead = written.removesuffix(digits)
        return lead + digits.rjust(width - len(lead), align[:-1] or " ")
    return format(written, f"{align}{width or ''}")


def _pointed(number: str, room: int) -> str:
    if "." in number:
        return number
    point = "." if room and len(number) + 2 > room else ".0"  # JSON and TOML need the zero.
    return re.sub(r"(?=[eE])|$", point, number, count=1)


def _closest(value: float, sign: str, room: int) -> str:
    """The exact number, or else as many of its digits as there is room for."""
    written = _pointed(format(value, sign), room)
    if len(written) <= room:
        return written
    for digits in range(min(room, 17), 0, -1):
        scientific = re.sub(r"e\+?(-?)0?(?=\d)", r"e\1", f"{value:{sign}.{digits - 1}e}")
        for number in (f"{value:{sign}.{digits}g}", scientific):
            if len(pointed := _pointed(number, room)) <= room:
                return pointed
    return written
