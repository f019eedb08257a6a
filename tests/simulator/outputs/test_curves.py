"""Simulated curves against measured ones."""

import openpyxl
import pytest

from obverse import limits
from obverse.simulator.outputs.curves import CurveReader
from obverse.simulator.outputs.keys import OutputSpec
from obverse.simulator.outputs.printout import RunFolder, UnreadableError
from tests.simulator.outputs.printed import keys

CURVE = 'file = "out", csv = "v", against = "t", measured = "bench"'
SIMULATED = "t,v\n0,0\n1,10\n3,0\n"
MEASURED = "t,v\n2,4\n0.5,5.5\n3,0\n"


def reader(bench, measured=MEASURED, output=CURVE):
    if measured is not None:
        bench.write("bench", measured)
    spec = keys(output) if isinstance(output, str) else OutputSpec.model_validate(output)
    return CurveReader("f", spec, "plain", bench.home)


def read(bench, simulated=SIMULATED, measured=MEASURED, output=CURVE):
    bench.write("out", simulated)
    return reader(bench, measured, output).read(RunFolder(bench.home))


def test_the_curve_is_interpolated_at_the_measured_points_in_their_order(bench):
    reading = read(bench)
    assert (reading.residuals.values, reading.value) == ([1, -0.5, 0], 1.25)
    (curve,) = reading.residuals.curves
    assert (curve.name, curve.against, curve.x, curve.measured) == (
        "v",
        "t",
        (2, 0.5, 3),
        (4, 5.5, 0),
    )
    assert reading.rows == (3, "out, line 2: 0,0", "out, line 4: 3,0")


BY_POSITION = (
    'file = "out", column = 2, against = 1, measured = { file = "bench", csv = "v", against = "t" }'
)


@pytest.mark.parametrize(
    ("simulated", "output"),
    [
        ("t,v\n3,0\n1,10\n0,0\n", CURVE),
        ("t v\n0 0\n1 10\n3 7\n3 0\nRun took 4.5 s\n", CURVE),
        ("t,v\n0,0\n0.7,\n1,10\n3,0\n", CURVE + ', empty = "skip"'),
        ("0 0\n1 10\n3 0\nTotal 10\n", BY_POSITION + ", line = 1"),
        (
            "go\n0 0\n1 10\n\ngo\n1 10\n3 0\n",
            BY_POSITION + ', after = "go", line = 1, match = "all"',
        ),
        ('{"t": [0, 1, 3], "v": [0, 10, 0]}', CURVE.replace("csv", "json")),
    ],
)
def test_simulated_files(bench, simulated, output):
    measured = "t,v\n1,9\n0.5,5.5\n3,0\n"
    assert read(bench, simulated, measured, output).residuals.values == [1, -0.5, 0]


@pytest.mark.parametrize(
    "measured",
    [
        "Bench of 3 May\r\n\r\nT [s];V [V]\r\n2;4\r\n0,5;5,5\r\n3;0\r\n;\r\n".encode("utf-16"),
        "note\tv\tt\n\tV\ts\nok\t4\t2\n\t#N/A\t9\n\t5.5\t0.5\n\t\t7\n\t0\t3\nSigned by the lab\n",
        "# t v\n2 4\n0.5 5.5\n# again\n3 0\n",
    ],
)
def test_measured_files_as_people_save_them(bench, measured):
    assert read(bench, measured=measured).residuals.values == [1, -0.5, 0]


def test_a_measured_workbook_with_other_headings(bench):
    book = openpyxl.Workbook()
    for sheet, value in ((book.active, 0), (book.create_sheet("hot"), 4)):
        sheet.append(["Zeit", "U"])
        sheet.append([2, value])
    book.save(bench.write("bench", ""))
    output = CURVE.replace(
        '"bench"', '{ file = "bench", sheet = "hot", csv = "U", against = "Zeit" }'
    )
    assert read(bench, measured=None, output=output).residuals.values == [1]


@pytest.mark.parametrize(
    ("key", "expected"),
    {"": [2, -2], ', sigma = "u"': [0.5, -0.125], ", sigma = 0.1": [10, -5]}.items(),
)
def test_sigma(bench, key, expected):
    measured = "t,v,Sigma,u\n2,4,0.5,2\n0.5,5.5,0.25,4\n"
    assert read(bench, measured=measured, output=CURVE + key).residuals.values == expected


def test_several_curves_make_one_objective(bench):
    both = [{"file": "out", "csv": name, "against": "t", "measured": "bench"} for name in "vi"]
    reading = read(bench, "t,v,i\n0,0,0\n2,2,4\n", "t,v,i\n1,0,\n2,2,1\n", both)
    assert (reading.residuals.values, reading.value) == ([1, 0, 3], 10)
    assert [(curve.name, curve.x) for curve in reading.residuals.curves] == [
        ("v", (1, 2)),
        ("i", (2,)),
    ]


@pytest.mark.parametrize(
    ("measured", "cause"),
    [
        (None, "bench: No such file"),
        ("t,volts\n1,2\n", "bench: no column is headed 'v'"),
        ("t,v\n1,\n", "has no values of 'v'"),
        ("t,v\n1,2\n,3\n", "line 3: t: the value is blank"),
        ("t,v\n1,2\n2,high\n", "line 3: v: 'high' is not a number"),
        ("t,v\n1,2\nMean,2\n", "line 3: t: 'Mean' is not a number"),
        ("t,v\n1,2\nsecond try\n1,3\n", "line 3: text stands among the points"),
        ("t;v\n1;1.250\n", "could be 1.25 or 1250; write measured ="),
        ("t,v,sigma\n1,2,0\n", "line 2: sigma: must be above 0"),
        ("t,v [V],sigma [%]\n1,2,5\n", "sigma is in %, and must be in the unit of v"),
    ],
)
def test_a_bad_measured_file_is_refused_before_any_run(bench, measured, cause):
    with pytest.raises(ValueError, match=cause):
        reader(bench, measured)


def test_too_many_points(bench, monkeypatch):
    monkeypatch.setattr(limits, "RESIDUALS", 2)
    with pytest.raises(ValueError, match="bench has over 2 points"):
        reader(bench)


@pytest.mark.parametrize(
    ("simulated", "cause"),
    [
        ("t,v\n0,0\n2.99,1\n", "t runs from 0 to 2.99 in out, and from 0.5 to 3 in bench"),
        ("t,v\n0.6,0\n3,1\n", "does not cover the measured range"),
        ("t,v\n0,0\n3,1\n2,2\n", "t turns back"),
        ("t,v\n0,0\n3,1\n4,NaN\n", "'NaN' is not a finite number"),
        ("t,v\n0,1e200\n3,1e200\n", "overflows"),
        ("t,v\n", "has no points"),
    ],
)
def test_a_curve_that_cannot_be_compared_fails(bench, simulated, cause):
    with pytest.raises(UnreadableError, match=cause):
        read(bench, simulated)


def test_an_end_may_fall_short_by_rounding(bench):
    assert read(bench, "t,v\n0,0\n2.9999999,6\n", "t,v\n3,4\n").residuals.values == [2]


def test_two_units_are_warned_of(bench):
    (doubt,) = read(bench, SIMULATED.replace("v", "v [mV]"), "t,v\ns,V\n1,2\n").warnings
    assert str(doubt) == "v has two units, and they are not converted (mV in out, V in bench)"
