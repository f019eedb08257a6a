"""Each way to find an output."""

import tracemalloc

import pytest

from obverse.errors import InvalidInputError
from obverse.simulator.outputs import printout
from obverse.simulator.outputs.readers import Reader
from obverse.simulator.settings import OutputSpec
from tests.simulator.bench import reason, run, value

TABLES = """\
 stresses at time 1

   1  9.0E+00  9.0E+00

 stresses at time 2

   1  1.0E+00  3.0E+00
   2  2.0E+00-4.0E+00
   3  3.0E+00  2.0E+00

 total mass ...: 12.5 kg
"""


@pytest.mark.parametrize(
    ("output", "expected"),
    [
        ('after = "stresses", line = 2, column = 3', 3),
        ('after = "stresses", line = 2, column = 3, match = "first"', 9),
        ('after = "stresses", line = 0, column = 3', 2),
        ('after = "total mass"', 12.5),
        ('after = "stresses", line = 3, chars = [14, 21]', -4),
        ("line = 3, column = 2", 9),
        ("line = -2, column = 2", 3),
        (r"regex = 'time (\S+)'", 2),
        (r"regex = 'time (?P<t>\S+)', match = 'first'", 1),
        (r"regex = '^ (?:stresses) at [(t]ime (\d)$', reduce = 'sum'", 3),
    ],
)
def test_positions(bench, output, expected):
    assert value(bench.read(TABLES, output)) == expected


@pytest.mark.parametrize(
    ("how", "expected"),
    {
        "min": -4,
        "max": 3,
        "min_abs": 2,
        "max_abs": 4,
        "first": 3,
        "last": 2,
        "sum": 1,
        "mean": 1 / 3,
        "rms": (29 / 3) ** 0.5,
    }.items(),
)
def test_reduce_runs_down_to_the_first_blank_line(bench, how, expected):
    output = f'after = "stresses", line = 2, column = 3, reduce = "{how}"'
    assert value(bench.read(TABLES, output)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("printed", "output", "cause"),
    [
        ("s\n1\nNaN\n3\n", 'after = "s", line = 1, reduce = "max"', "'NaN'"),
        ("s\n1 2\n3\n", 'after = "s", line = 1, column = 2, reduce = "max"', "after column 1"),
        ("s\n\n1\n", 'after = "s", line = 1, reduce = "max"', "blank"),
        ("s\n1\ns\n", 'after = "s", line = 1', "ends before line 4"),
        ("1e308\n1e308\n", 'line = 1, reduce = "sum"', "overflows"),
        ("cl 0.5\ncl2 = 7\n", 'after = "cl"', "middle of a word"),
        ("  -1.5E+03", "line = 1, chars = [4, 10]", "longer number"),
        ("  -1.5E+03", "line = 1, chars = [1, 6]", "longer number"),
        ("CL= 0.5\nCL= NaN\n", r"regex = 'CL=\s*([-\d.]+)'", "'NaN'"),
        ("CL= 0.5\nCL= *****\n", r"regex = 'CL=\s*([-\d.]+)'", "'*****'"),
        ("CL= 0.5\nCL= undefined\n", r"regex = 'CL=\s*([-\d.]+)'", "undefined"),
        ("CL= 0.5\nCL=\n7\n", r"regex = 'CL=\s*(\S+)'", "blank"),
        ("CL= NaN\nCL= 0.5\n", r"regex = 'CL= ([\d.]+)', match = 'first'", "'NaN'"),
        ("CL= 12.5\n", r"regex = 'CL.*([\d.]+)'", "only '5' of '12.5'"),
        ("CL= -2.5\n", r"regex = 'CL\D*([\d.]+)'", "only '2.5' of '-2.5'"),
        ("1,234.5 kg\n", r"regex = '([\d.]+) kg'", "of '1,234.5'"),
        ("f = 1", 'file = "out.dat"', "the run wrote no out.dat"),
    ],
)
def test_no_other_value_stands_in_for_an_unreadable_one(bench, printed, output, cause):
    assert cause in reason(bench.read(printed, output))


def test_a_narrow_regex_still_takes_the_last_value(bench):
    output = r"regex = 'CL= ([\d.]+) CD'"
    assert value(bench.read("CL= 0.5 CD\nCL= -0.25 CD\n", output)) == -0.25
    assert value(bench.read("CL= 0.5 CD\nCL= 1e-05 CD\n", output)) == 1e-5
    assert value(bench.read("R=4.7k", r"regex = 'R=([\d.]+)k'")) == 4.7


def test_a_name_is_matched_whole(bench):
    assert value(bench.read("f = 1\nxf = 2\nf2 = 3\na.f = 4\nd/f = 5\nf == 6\nF = 7\n")) == 1


def test_a_name_may_be_printed_in_lower_case(bench):
    goals = 'Very_Long_Gain_At_Ten_Hz = "maximize"'
    outcome = bench.read("very_long_gain_at_ten_hz=  2.5e+00 at= 10", goals=goals)
    assert value(outcome, "Very_Long_Gain_At_Ten_Hz") == 2.5


def test_lower_case_is_another_name_once_the_exact_one_has_been_seen(bench):
    simulator = bench.script(
        "echo t = 9; [ $1 = 1.0 ] && echo T = 300; true", goals='T = "minimize"'
    )
    assert value(run(simulator, x=1.0), "T") == 300
    assert reason(run(simulator, x=2.0)) == "T: no 'T = number' in stdout"


def test_a_missing_value_shows_the_nearest_lines(bench):
    outcome = bench.read("mesh done\nTotal mas: 3\nbye\n", 'after = "Total mass"')
    assert "nearest: stdout, line 2: Total mas: 3" in outcome.detail


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_encodings_and_line_endings(bench, encoding, ending):
    printed = "L\xe4nge \xb5m\n\n1 2.5\n".replace("\n", ending).encode(encoding)
    assert value(bench.read(printed, 'after = "L\xe4nge", line = 2, column = 2')) == 2.5


def test_accents_match_however_they_are_composed(bench):
    assert value(bench.read("La\u0308nge 2.5", 'after = "L\xe4nge"')) == 2.5
    assert value(bench.read("L\xe4nge 2.5", 'after = "La\u0308nge"')) == 2.5


def test_another_code_page_can_be_named(bench):
    printed, output = "\u03c3 max 2.5".encode("cp1253"), 'after = "\u03c3 max"'
    assert "no '" in reason(bench.read(printed, output))
    assert value(bench.read(printed, output, 'encoding = "cp1253"')) == 2.5
    assert value(bench.read("f = 2.5", table='encoding = "utf-16"')) == 2.5


DOCUMENT = """{"summary": {"mass": 1.5, "a.b": "2.5", "ok": true, "none": null, "bad": NaN},
 "modes": [{"hz": 10}, {"hz": 20}], "peaks": [1, -7, 3], "twice": 1, "twice": 2, "huge": 1e999}"""


@pytest.mark.parametrize(
    ("output", "expected"),
    [
        ('json = "summary.mass"', 1.5),
        ('json = "summary.a.b"', 2.5),
        ('json = "modes[1].hz"', 20),
        ('json = "modes.-2.hz"', 10),
        ('json = "peaks", reduce = "max_abs"', 7),
    ],
)
def test_json(bench, output, expected):
    assert value(bench.read(DOCUMENT, output)) == expected
    assert value(bench.read(f'solving\n{{"step": 1}}\n{DOCUMENT}\ndone\n', output)) == expected


@pytest.mark.parametrize(
    ("path", "cause"),
    {
        "summary.mas": "did you mean 'mass'",
        "summary.ok": "true is not a number",
        "summary.none": "null is not a number",
        "summary.bad": "'NaN' is not a finite number",
        "huge": "too large",
        "peaks": "give `reduce`",
        "peaks.3": "has 3 items",
        "twice": "given twice",
    }.items(),
)
def test_json_that_is_no_number(bench, path, cause):
    assert cause in reason(bench.read(DOCUMENT, f'json = "{path}"'))


def test_json_on_one_very_long_line(bench):
    printed = f'{{"all": {list(range(200_000))}}}'
    assert value(bench.read(printed, 'json = "all.-1"')) == 199_999


def test_a_broken_last_json_line_is_not_passed_over(bench):
    assert "is not JSON" in reason(bench.read('{"m": 1}\n{"m": 2.', 'json = "m"'))


def test_csv(bench):
    printed = "Forces\r\n\r\ntime;Lift\r\n1;0,5\r\n2;-1,25\r\n;\r\n".encode("utf-16")
    assert value(bench.read(printed, 'csv = "lift"')) == -1.25
    assert value(bench.read(printed, 'csv = "lift", match = "first"')) == 0.5
    assert value(bench.read(printed, 'csv = "lift", reduce = "sum"')) == -0.75
    assert "did you mean 'Lift'" in reason(bench.read(printed, 'csv = "lifts"'))
    assert "blank" in reason(bench.read("t,lift\n1,2\n2,\n", 'csv = "lift"'))
    assert "no rows" in reason(bench.read("t,lift\n", 'csv = "lift"'))
    assert "could be" in reason(bench.read("t;lift\n1;1,234\n", 'csv = "lift"'))
    assert value(bench.read("t;f\n1;1,234\n", 'csv = "f", numbers = "decimal_comma"')) == 1.234


def test_a_wildcard_must_mean_one_file(bench):
    table = 'outputs.f = { file = "post/*/f.dat" }'
    script = "mkdir -p post/5 post/$1; echo f=2 | tee post/5/f.dat > post/$1/f.dat"
    simulator = bench.script(script, table, variables='x = { min = 1, max = 9, type = "int" }')
    assert value(run(simulator, x=5)) == 2
    assert "matches 2 files" in reason(run(simulator, x=6))


def test_expressions_use_outputs_variables_and_each_other(bench):
    table = """
        outputs.half = { expr = "abs(fcut - 1000) / 2" }
        outputs.note = { file = "stdout" }
    """
    outcome = bench.read(
        "fcut = 990\nv(out) = 4\nnote = 7\n",
        'expr = "half * x + sqrt({{v(out)}}) + max(0, -pi)"',
        table,
    )
    assert outcome.outputs == {"f": 9.5, "half": 5, "note": 7, "fcut": 990, "v(out)": 4}


@pytest.mark.parametrize(
    ("expr", "cause"),
    {
        "1 / (x - 1.5)": "divides by zero",
        "log(-x)": "no real value",
        "(-x) ** 0.5": "no real value",
        "9 ** 9 ** 9 ** 9": "overflows",
        "min(1, 1e308 * 10)": "overflows",
        "g + 1": "g: no 'g = number' in stdout",
    }.items(),
)
def test_an_expression_without_a_value_fails_the_run(bench, expr, cause):
    assert cause in reason(bench.read("", f'expr = "{expr}"'))


@pytest.mark.parametrize(
    "expr",
    [
        "open('a')",
        "x.real",
        "[x][0]",
        "'a' * 3",
        "(lambda: 1)()",
        "x ^ 2",
        "x +",
        "min(x)",
        "1j",
        "f",
        "x # 2",
    ],
)
def test_an_expression_is_arithmetic_only(bench, expr):
    with pytest.raises(InvalidInputError, match=r"simulator\.outputs"):
        bench.read("", f'expr = "{expr}"')


@pytest.mark.parametrize("ending", ["\n", " "])
def test_values_are_found_across_the_edges_of_blocks(tmp_path, monkeypatch, ending):
    monkeypatch.setattr(printout, "BLOCK", 64)
    monkeypatch.setattr(printout, "_OVERLAP", 20)
    reader = Reader("f", OutputSpec.model_validate({}), "plain", ())
    for padding in range(200):
        (tmp_path / "out").write_text(
            f"f = 1{ending}{'.' * padding} f = 123.456{ending}" + "z " * 99
        )
        reading = reader.read(printout.RunFolder(tmp_path).open("out"))
        assert reading.value == 123.456
        assert reading.source.startswith("out, line 2" if ending == "\n" else "out, line 1")


@pytest.mark.parametrize("flood", ["yes 'iteration goes on'", "tr '\\0' z < /dev/zero"])
def test_memory_stays_flat_however_much_is_printed(bench, flood):
    table = """
        fail_on = ["aborted"]
        outputs.g = { after = "table", line = 1 }
        outputs.h = { json = "h" }
    """
    script = f"""{flood} | head -c 40000000; printf '\\nf = 1\\ntable\\n2\\n{{"h": 3}}'"""
    simulator = bench.script(script, table)
    tracemalloc.start()
    try:
        assert run(simulator).outputs == {"f": 1, "g": 2, "h": 3}
        assert tracemalloc.get_traced_memory()[1] < 8_000_000
    finally:
        tracemalloc.stop()


def test_the_source_shows_which_line_after_found(tmp_path):
    (tmp_path / "out").write_text("total mass\n 2\ntotal mass moment\n 9\n")
    reader = Reader("f", OutputSpec(after="total mass", line=1), "plain", ())
    reading = reader.read(printout.RunFolder(tmp_path).open("out"))
    assert reading.source == "out, line 4: 9\nbelow out, line 3: total mass moment"
