"""Telling a unit from a name or a value. Units are recognised, and never converted."""

import re
import unicodedata
from collections.abc import Sequence

from obverse.parsing import cells, numerals

_SYMBOLS = "m g s A K mol cd Hz N Pa J W C V F S Wb T H L l t bar eV Wh Ah VA Nm cal rad Ω Ohm ohm"
_WORDS = """
    - % ‰ ° °c °f °k degc degf deg degree celsius fahrenheit kelvin radian sr db dbm dbi dbv ppm ppb
    sec msec usec second millisecond min minute h hr hour d day week month yr year rpm rev cycle
    in inch inches ft feet foot mi mph kph kt meter metre millimeter millimetre micron å angstrom
    lb lbf lbm kip oz ton tonne gram kilogram kgf psi ksi psf atm torr mmhg btu hp gal gpm cfm cc
    newton pascal joule watt volt amp ampere ohm hertz farad henry liter litre percent pct strain
    mpa gpa kpa kn khz mhz ghz kw kg mm usd eur gbp $ € £ pu a.u. au count step unit unitless
    dimensionless nondim
"""
_UNITS = {prefix + symbol for prefix in ("", *"fpnuμmcdhkMGT") for symbol in _SYMBOLS.split()}
_NAMES = set(_WORDS.split())
_FACTOR = re.compile(r"[^-−0-9/*^·⋅.()\s]+")  # noqa: RUF001
_BRACKETED = re.compile(r"\[[^][]*\]|\([^()]*\)")
_FAILURE = re.compile(rf"{numerals.NOT_FINITE}|(?i:err|fail|diverg|crash|abort|timeout)")
_LONGEST = 40


def is_unit(text: str) -> bool:
    """Whether it is made of known units, like kg, mm/s^2 or 1/min."""
    text = unicodedata.normalize("NFKC", text[: _LONGEST + 1])
    if text.lower() in _NAMES:
        return True
    factors = _FACTOR.findall(text.removeprefix("1/"))
    if not factors or len(text) > _LONGEST or re.match(r"[-+.]?[0-9]", text.removeprefix("1/")):
        return False
    return all(
        factor in _UNITS or {factor.lower(), factor.lower().removesuffix("s")} & _NAMES
        for factor in factors
    )


def split(heading: str) -> tuple[str, str]:
    """The name and the unit in `x [mm]`, `x (mm)`, `x / mm` or `x in mm`. The unit may be ""."""
    for opening, closing in ("[]", "()"):
        name, found, unit = heading.removesuffix(closing).rpartition(opening)
        if found and name.strip() and heading.endswith(closing):
            evident = opening == "[" and name[-1].isspace()
            a_node = opening == "(" and name.lower() in ("v", "i")  # SPICE's v(in).
            if evident or (is_unit(unit.strip()) and not a_node):
                return name.strip(), unit.strip()
    for word in (" / ", " in ", ", "):
        name, _, unit = heading.rpartition(word)
        if name and is_unit(unit):
            return name.strip(), unit
    return heading, ""


def in_row(row: Sequence[str], wanted: Sequence[int]) -> list[str]:
    """The units, if that is what a row under a header holds. A failed first run is no such row."""
    filled = [cell for cell in row if cell]
    known = [cell for cell in filled if _BRACKETED.fullmatch(cell) or is_unit(cell)]
    bare = [cell[1:-1].strip() if _BRACKETED.fullmatch(cell) else cell for cell in row]
    if set(filled) <= {"-"} and len(row) == 1:
        return []
    for cell, unit in zip(row, bare, strict=True):
        number = re.match(r"[-+]?\.?[0-9](?!/)", unit) and cell not in ("[1]", "(1)")
        if number or _FAILURE.match(unit) or (cells.is_missing(cell) and cell.strip("-")):
            return []
    whole = all(at < len(row) and row[at] for at in wanted)
    if known and (len(known) == len(filled) or (whole and 2 * len(known) >= len(filled))):
        return bare
    return []
