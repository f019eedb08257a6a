"""Numbers as programs print them: each is read rightly or refused."""

import math
import subprocess

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from obverse.parsing import numerals
from tests.programs import need
from tests.simulator.bench import reason, value

FAIL = None
PRINTED = [
    ("f = 1.0D+03\n", [1000.0]),
    ("f = 1.234-100\n", [1.234e-100]),
    ("f = 1.234E-100\n", [1.234e-100]),
    ("f = .500\n", [0.5]),
    ("f = 12.\n", [12.0]),
    ("f = -0.000\n", [-0.0]),
    ("f = 1.2E+00-3.4E+00\n", [1.2, -3.4]),
    ("f = 1.234-100.500\n", [1.234, -100.5]),
    ("f = 1.234-100-5.678-101\n", [1.234e-100, -5.678e-101]),
    ("f = ************\n", [FAIL]),
    ("f = ********\n", [FAIL]),
    ("f = NaN\n", [FAIL]),
    ("f = Infinity\n", [FAIL]),
    ("f = Inf\n", [FAIL]),
    ("f = -Infinity\n", [FAIL]),
    ("f = 1.2E+003.4E+00\n", [FAIL]),
    ("f = 1.2341000.500\n", [FAIL]),
    ("f = 1234,500\n", [FAIL]),
    ("f = 1,2345E+03\n", [FAIL]),
    ("f = 1.000********   3.000\n", [1.0, FAIL, 3.0]),
    ("f = -nan\n", [FAIL]),
    ("f = 1.#INF\n", [FAIL]),
    ("f = -1.#IND\n", [FAIL]),
    ("f = 1.#SNAN\n", [FAIL]),
    ("f = 1.$\n", [FAIL]),
    ("f = -nan(ind)\n", [FAIL]),
    ("f = 1.500000e+003\n", [1500.0]),
    ("f = 1.25E-\n", [FAIL]),
    ("f = 4.7k\n", [FAIL]),
    ("f = 1,234.5\n", [FAIL]),
    ("f =\ng = 7\n", [FAIL]),
    ("", [FAIL]),
    ("f = 2.0\nf = NaN\n", [FAIL]),
    ("f = 1.5\r\n", [1.5]),
    ("f = 1.5", [1.5]),
]
finite = st.floats(-1e300, 1e300)
seeded = settings(derandomize=True, deadline=None, max_examples=150, database=None)


def assert_reads(outcome, expected):
    if expected is FAIL:
        assert reason(outcome).startswith("f: ")
    else:
        assert repr(value(outcome)) == repr(expected)


@pytest.mark.parametrize(("text", "expected"), PRINTED)
def test_printed_numbers(bench, text, expected):
    assert_reads(bench.read(text), expected[0])
    for column, number in enumerate(expected, 1):
        assert_reads(bench.read(text, f'after = "f =", line = 0, column = {column}'), number)
    if len(expected) == 1:
        assert_reads(bench.read(text, r"regex = 'f =\s*(\S*)'"), expected[0])


@pytest.mark.parametrize(("text", "expected"), PRINTED)
@pytest.mark.parametrize("group", [r"[\d.]+", r"[-+0-9.eE]+", r"-?\d+\.?\d*"])
def test_a_narrow_regex_gives_the_right_number_or_none(bench, text, expected, group):
    outcome = bench.read(text, f"regex = 'f = ({group})'")
    if expected[0] is FAIL or hasattr(outcome, "outputs"):
        assert_reads(outcome, expected[0])


@pytest.mark.parametrize("word", ["1.#INF", "********", "NaN", "4.7k", "1,234.5", "1.25E-"])
def test_a_failure_quotes_the_text(bench, word):
    outcome = bench.read(f"f = 1.0\nf = {word}\n")
    assert f"'{word}'" in reason(outcome)
    assert f"stdout, line 2: f = {word}" in outcome.detail


@pytest.mark.parametrize(
    "word",
    [
        *["1e999", "0x10", "1_000", "\u0661\u0662", "2.0+6", "2.0-6", "12.5-100", "50%%", "1/2"],
        *["2*3.5", "10**-3.5", "1.5 E+03", "1.5 x 10^3", "1\xa0234", "2026-12-21", "12:30"],
        *["- 1.5", "1.5(3)", "7.07e-01,-7.07e-01", "(1.0, 2.0)", "[1 2 3]", "1.0+2.0j", "1.0+2.0i"],
        *["1.0 + 2.0i", "1 234,5", "1 234 567"],
    ],
)
def test_look_alikes_are_refused(bench, word):
    assert_reads(bench.read(f"f = {word}\n"), FAIL)


@pytest.mark.parametrize(
    "text",
    [
        *[
            "f=-1.5",
            "f = -15e-1 i = 2",
            "f = -1.5, g = 2",
            "f=-1.5,g=2",
            "f = -1.5;",
            "(f = -1.5)",
            "f = [-1.5]",
        ],
        *["f = \u22121.5", "f = -1.5 mm", "f = \x1b[32m-1.5\x1b[0m", "f\t=\t-15Q-1", 'f="-1.5"'],
    ],
)
def test_punctuation_is_not_part_of_a_number(bench, text):
    assert value(bench.read(text)) == -1.5


@pytest.mark.parametrize(
    "line", ["1.2341000.500 3.0 4.0", "1.000****************   3.000", "2*1.5 3.0 4.0", "1,2 3 4"]
)
def test_no_column_is_counted_past_ones_that_ran_together(line):
    with pytest.raises(ValueError, match="run together"):
        numerals.column(line, 3)


def test_columns_are_counted_past_words_dates_and_infinities():
    assert numerals.column("21.12.2026 12:30:01.5 v(out) -nan(ind) 7.5", 5) == 7.5
    assert numerals.column("   1.000Infinity   3.000", 3) == 3.0
    assert numerals.column(" -1         7-1.23456E-03 2.0E+00", 3) == -1.23456e-3


@pytest.mark.parametrize(
    ("style", "word", "expected"),
    [
        ("decimal_comma", "1234,500", 1234.5),
        ("decimal_comma", "1,2345E+03", 1234.5),
        ("decimal_comma", "-1,5, g = 2", -1.5),
        ("decimal_comma", "1,5-2,5", 1.5),
        ("decimal_comma", "1.234", FAIL),
        ("decimal_comma", "1.234,5", FAIL),
        ("nastran", "2.0+6", 2e6),
        ("nastran", "-.7-12", -0.7e-12),
        ("nastran", "2.+6-3.5-2", 2e6),
        ("nastran", "1.5E3", 1500.0),
        ("nastran", "2+6", FAIL),
    ],
)
def test_declared_styles(bench, style, word, expected):
    assert_reads(bench.read(f"f = {word}\n", table=f'numbers = "{style}"'), expected)
    assert_reads(bench.read(f"f = {word}\n", f'numbers = "{style}"'), expected)


def test_a_refusal_names_the_style_that_would_read_it(bench):
    assert 'numbers = "decimal_comma"' in reason(bench.read("f = 1,5"))
    assert 'numbers = "nastran"' in reason(bench.read("f = 2.0+6"))


@seeded
@given(finite, st.sampled_from(["", ".17g", ".6e", "+.3E", ".4f"]), st.sampled_from("eDdQ"))
def test_any_number_is_read_as_python_reads_it(number, form, letter):
    word = format(number, form)
    assert numerals.parse(word.replace("e", letter)) == float(word)
    assert numerals.parse(word.replace(".", ","), "decimal_comma") == float(word)


@seeded
@given(st.lists(finite, min_size=1, max_size=6), st.booleans())
def test_touching_fields_come_apart(numbers, drop_letter):
    words = [f"{number: .5E}" for number in numbers]
    printed = [w.replace("E", "") if drop_letter and len(w) > 12 else w for w in words]
    assert [numerals.parse(c) for c in numerals.columns("".join(printed))] == list(
        map(float, words)
    )


@seeded
@given(st.text("0123456789.+-eE#,k_ nafi", max_size=8))
def test_whatever_is_accepted_is_read_whole(word):
    try:
        number = numerals.parse(word)
    except ValueError:
        return
    assert math.isfinite(number)
    lacks_letter = word.strip()[-4:-3] in ("+", "-") and "." in word and "e" not in word.lower()
    assert number == float(f"{word.strip()[:-4]}e{word.strip()[-4:]}" if lacks_letter else word)


def test_what_gfortran_prints(bench):
    source = bench.write(
        "print.f90",
        """
        write (*, '(D12.4, ES12.4, F8.3, F8.3, F8.3)') 1d3, 1.234d-100, -100.5d0, 1d9, 3d0
        end
        """,
    )
    subprocess.run([need("gfortran"), source.name], cwd=bench.home, check=True)
    line = subprocess.check_output(bench.home / "a.out")
    for column, expected in enumerate([1000.0, 1.234e-100, -100.5, FAIL, 3.0], 1):
        assert_reads(bench.read(line, f"line = 1, column = {column}"), expected)
