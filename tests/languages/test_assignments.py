"""Reading the outputs that a script gives to `obverse tell`."""

import re

import pytest

from obverse.cli.assignments import read
from obverse.errors import InvalidInputError


@pytest.mark.parametrize(
    ("texts", "style", "outputs"),
    [
        (["f=0.30000000000000004", "g=-2"], "plain", {"f": 0.1 + 0.2, "g": -2}),
        (["f=1.5D+03 g=0.25-101"], "plain", {"f": 1500, "g": 0.25e-101}),
        ([" tip mass =  .5\r\n\ng=5.\n"], "plain", {"tip mass": 0.5, "g": 5}),
        (['{"a=b": 1e-320, "g": "1.0d0"}', "h=3"], "plain", {"a=b": 1e-320, "g": 1, "h": 3}),
        (["f=1,5", '{"g": 1.25, "h": "2,5"}'], "decimal_comma", {"f": 1.5, "g": 1.25, "h": 2.5}),
        (["f=1.5-3"], "nastran", {"f": 0.0015}),
    ],
)
def test_numbers_are_read_as_printed(texts, style, outputs):
    assert read(texts, style) == (outputs, None)


@pytest.mark.parametrize(
    "given",
    [
        *(f"f={word}" for word in ("NaN", "-nan", "-nan(ind)", "+Infinity", "inf", "1e999")),
        *(f"f={word}" for word in ("-1.#IND", "1.#INF00e+000", "1.#QNAN", "0.1+999", "********")),
        *(f'{{"f": {word}}}' for word in ("NaN", "-Infinity", '"NaN"', "1e999", "9" * 5000)),
    ],
    ids=lambda given: given[:20],
)
def test_what_is_not_finite_fails_the_trial_and_keeps_the_rest(given):
    outputs, failure = read([given, "g=1"], "plain")
    assert outputs == {"g": 1}
    assert failure.startswith("f: '")


@pytest.mark.parametrize(
    ("given", "why"),
    [
        ("f=", "f: the value is blank"),
        ("f= g=2", "f: the value is blank"),
        ("f=1,5", "unless you give --numbers decimal_comma"),
        ("f=1.5-3", "unless you give --numbers nastran"),
        *((f"f={word}", "is not a number") for word in ("1_0", "0x10", "2k", "1 2", "1.0 E+3")),
        *((f"f={word}", "is not a number") for word in ("3 mm", "info", "\u0663", "1 g = 2")),
        ("1.5", "is not NAME=VALUE"),
        ("=1.5", "is not NAME=VALUE"),
        ("f=1\nf=2", "f is given twice"),
        ('{"f": NaN, "f": 2}', "f is given twice"),
        ('{"f": null}', 'write "NaN" or give --fail'),
        ('{"f": true}', "true is not a number"),
        ('{"f": [[1]]}', "a list or an object is not a number"),
        ('{"f": 1', "not one JSON object"),
        ('{"f": 1}\n{"f": 2}', "not one JSON object"),
        ('{"\\ud800": 1}', "is no name"),
    ],
)
def test_what_is_in_doubt_is_an_error(given, why):
    with pytest.raises(InvalidInputError, match=re.escape(why)):
        read([given], "plain")


def test_a_list_of_numbers_is_residuals():
    assert read(['{"misfit": [1, -2.5e-1]}'], "decimal_comma") == ({"misfit": [1, -0.25]}, None)
    outputs, failure = read(['{"misfit": [1, NaN]}'], "plain")
    assert outputs == {} and failure.startswith("misfit: ")
