"""Headers and values in the layouts that solvers give them."""

import pytest

LEGENDS = """# energies
@    xaxis  label "Time (ps)"
@TYPE xy
@ s0 legend "Bond"
@ s1 legend "LJ (SR)"
@ s2 legend "Total Energy"
   0.0   -12.5   30.25   17.75
   4.0   -14.0   31.50   17.50
"""
WRAPPED = """$DATA1 SOURCE='S'
.TITLE 'latch'
 setup     hold      slew
 power     temper    alter#
  4.0e-11  5.0e-11  6.0e-11
  7.0e-06  27.0000  1
  2.0e-11  5.5e-11  6.5e-11
  8.0e-06  85.0000  2
"""


@pytest.mark.parametrize(
    ("text", "output", "expected"),
    [
        (LEGENDS, 'csv = "Bond"', -14),
        (LEGENDS, 'csv = "LJ (SR)", reduce = "min"', 30.25),
        (LEGENDS, 'csv = "Total Energy"', 17.5),
        (LEGENDS, 'csv = "Time"', 4),
        (WRAPPED, 'csv = "setup"', 2e-11),
        (WRAPPED, 'csv = "power", reduce = "min"', 7e-6),
        ("  aoa   CL\n ----- -----\n 0.0  0.31\n 4.0  0.74\n", 'csv = "CL", reduce = "max"', 0.74),
        ("| t | f |\n|---|---|\n| 0 | 3 |\n| 1 | 2 |\n", 'csv = "f", reduce = "max"', 3),
        ("t,drag\nms,kN\n0,4.5\n1,3.5\n", 'csv = "drag", reduce = "max"', 4.5),
        ('"p-rfile"\n"Step" "p-in"\n("Step" "p-in")\n1 9.25\n2 8.5\n', 'csv = "p-in"', 8.5),
        ('"p-rfile"\n"Step" "p-in etc.."\n("Step" "p-in")\n1 9.25\n', 'csv = "p-in"', 9.25),
        ("Step   Total Energy   Press\n1   -2.5   3\n", 'csv = "Total Energy"', -2.5),
        ("t,loss\n1,2.5%\n", 'csv = "loss"', 2.5),
        ("t\tf\n1\t980\n2\t1.250\n", 'csv = "f"', 1.25),
        ("t,f\n1,NaN\nrestarted\n2,5\n", 'csv = "f"', 5),
        ("f: RMS(i(r1))=0.375 FROM 0 TO 0.01\n", "", 0.375),
        ("f: v(out)=0.632 at 0.001\n", "", 0.632),
        ("F = 4.000000e-05\n", "", 4e-5),
        ("Ripple:   0.750000%\n", 'after = "Ripple"', 0.75),
        ("phase = 61.5°\n", 'after = "phase"', 61.5),
        ("f = 61.5°C\n", "", 61.5),
        ("ripple 0.75%\n", r"regex = 'ripple (\S+)'", 0.75),
        (",,Use [kWh],Each [kWh/m2]\n,Heating,840.25,8.40\n", 'after = "Heating"', 840.25),
        (',"Heating",840,8\n', 'after = "Heating", column = 2', 8),
        ("Heating, 840, 8\n", 'after = "Heating", column = 2', 840),
        ("Re =  0.350 e 6   N =  9.0\n", 'after = "Re =", column = 6', 9),
        ("drop 0.7 D1\n", 'after = "drop"', 0.7),
        ("node 2 E 5\n", 'after = "node"', 2),
        ('{"f": 3}\n{"f": 8}\n{"f": 5}\n', 'json = "f", reduce = "max", match = "all"', 8),
    ],
)
def test_what_is_read(printed, text, output, expected):
    assert printed.value(text, output) == expected


@pytest.mark.parametrize(
    ("text", "output", "cause"),
    [
        ("a b\nx y\n1 2\n3 4\n", 'csv = "a"', "lines 1 and 2 of out could each be the header"),
        ("a,b\nx,y\n1,2\n3,4\n", 'csv = "a"', "lines 1 and 2 of out could each be the header"),
        ("series lift\nseries drag\n0 2\n", 'csv = "lift"', "could each be the header"),
        ("lift versus time\n0 1.5 3\n", 'csv = "lift"', "is a title and not a header"),
        ("f: v(out)=0.5 AT 0.0007\n", "", "its level or its time"),
        ("f: iteration=3\n", "", "no 'f = number'"),
        ("f: v(out)=(-3dB,45°) at 1000\n", "", "not a number"),
        ("f = 12°30'\n", "", "not a number"),
        (",Heating,,8.40\n", 'after = "Heating"', "not a number"),
        ("Heating;;8.40\n", 'after = "Heating"', "not a number"),
    ],
)
def test_what_is_refused(printed, text, output, cause):
    assert cause in printed.failure(text, output)


@pytest.mark.parametrize(
    "power", ["e 6", "e6", "e -3", "E 06", "E+ 6", "x 10-3", "\xd7 10\u207b\xb3"]
)
@pytest.mark.parametrize(
    "output", ["", 'after = "f ="', "line = 1, chars = [4, 9]", r"regex = '= (\S+)'"]
)
def test_a_power_of_ten_that_stands_apart_is_not_dropped(printed, power, output):
    assert "power of ten set apart" in printed.failure(f"f = 0.350 {power}   N  9\n", output)


def test_the_second_half_of_a_header_is_warned_of(printed):
    text, output = "a b\nc d\n1 2\n3 4\n", 'csv = "c", reduce = "sum"'
    assert "wrapped" in printed.read(text, output).warnings[0].cause
    assert printed.value(text, output + ', until = ""') == 4


def test_text_that_stands_twice_in_its_line_is_warned_of(printed):
    text = "max stress 400 min stress 12\n"
    reading = printed.read(text, 'after = "stress"')
    assert reading.value == 12
    assert "'stress' stands more than once in its line" in reading.warnings[0].cause
    assert printed.value(text, 'after = "stress", match = "last"') == 12
    assert printed.value(text, 'after = "max stress"') == 400
    assert printed.value("stress report: stress 12\n", 'after = "stress"') == 12
    assert printed.read("max f = 400, min f = 12\n").warnings
