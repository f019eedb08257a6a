"""Workbooks, units and missing values."""

import datetime
import zipfile

import openpyxl
import pytest

from obverse.errors import InvalidInputError
from obverse.parsing.cells import is_missing
from obverse.parsing.tables import Table


def read(path, names=("x", "f"), **options):
    table = Table(path, names, **options)
    return [[table.number(row, name) for name in names] for row in table], table.units


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    "head",
    [
        "x [mm],f [kg]\n",
        "X (mm),f(kg)\n",
        "x / mm,f in kg\n",
        "x,f\nmm,kg\n",
        "x,f\n[mm],(kg)\n---,---\n",
        "x,f\n-----\nmm,kg\n",
        "x,f\nmm,kg\n\nx,f\nmm,kg\n",
    ],
)
@pytest.mark.parametrize("delimiter", [",", ";", "\t", "   "])
def test_units_stand_in_the_header_or_under_it(bench, head, delimiter):
    path = bench.write("t.csv", (head + "1,2.5\n3,4\n").replace(",", delimiter))
    assert read(path) == ([[1, 2.5], [3, 4]], {"x": "mm", "f": "kg"})


def test_units_between_single_spaces(bench):
    assert read(bench.write("t", "x [mm] f [kg]\n1 2\n")) == ([[1, 2]], {"x": "mm", "f": "kg"})


@pytest.mark.parametrize("first", ["A,,failed", "A,ERROR,", "NaN,NaN,", "m,#N/A,", "steel,,"])
def test_a_failed_first_run_is_no_row_of_units(bench, first):
    table = Table(bench.write("t.csv", f"x,f,state\n{first}\nB,2,ok\n"), ["x", "f"])
    assert [row.line for row in table] == [2, 3]


@pytest.mark.parametrize(
    ("heading", "name"), [("v(in)", "v"), ("x[1]", "x"), ("stress (max)", "stress")]
)
def test_not_all_in_brackets_is_a_unit(bench, heading, name):
    with pytest.raises(InvalidInputError, match="no column is headed"):
        read(bench.write("t.csv", f"t,{heading}\n1,2\n"), [name])


def test_a_name_with_two_units_is_refused_unless_one_is_named(bench):
    path = bench.write("t.csv", "x [mm],x [in]\n25.4,1\n")
    assert read(path, ["x [in]"])[0] == [[1]]
    with pytest.raises(InvalidInputError, match="2 columns are headed 'x'"):
        read(path, ["x"])


def test_a_point_among_whole_numbers_and_tabs_may_mark_thousands(bench):
    path = bench.write("t.tsv", "x\tf\n1\t980\n2\t1.250\n")
    with pytest.raises(InvalidInputError, match=r"line 3: f: '1\.250' could be 1\.25 or 1250"):
        read(path)
    assert read(path, decimal=",")[0][1] == [2, 1250]
    assert read(path, printed=True)[0][1] == [2, 1.25]
    assert read(bench.write("t.tsv", "x\tf\n0.5\t1.250\n"))[0] == [[0.5, 1.25]]


def test_signs_of_a_missing_value():
    missing = ["#N/A", "#DIV/0!", "#NAME?", "#NV", "#WERT!", "Err:502", "NA", "n/a", "null", "-"]
    assert all(map(is_missing, missing))
    assert not any(map(is_missing, ["", "0", "-1", "#3", "# note", "nan", "########"]))


def test_a_workbook_is_read_whatever_its_name(tmp_path):
    rows = [["Bench"], [], [None, "x\n[mm]", "f"], [None, None, "kg"], [None, 1.234, "0,5"]]
    path = workbook(tmp_path / "piped", notes=[["by", "me"]], data=[*rows, [], [None, 2, 0.1]])
    for options in ({}, {"decimal": ","}):
        assert read(path, **options) == ([[1.234, 0.5], [2, 0.1]], {"x": "mm", "f": "kg"})
    assert [row.line for row in Table(path, ["x"])] == [5, 7]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("=A2*2", "line 2: f: the formula has no saved result"),
        ("#N/A", "'#N/A' is not a number"),
        ("1.250", "could be 1.25 or 1250"),
        (datetime.date(2025, 3, 1), "'2025-03-01 00:00:00' is not a number"),
    ],
)
def test_cells_of_a_workbook_that_are_no_numbers(tmp_path, cell, message):
    with pytest.raises(InvalidInputError, match=message):
        read(workbook(tmp_path / "t.xlsx", a=[["x", "f"], [1.5, cell]]))


def test_a_formula_gives_its_saved_result(tmp_path):
    source = workbook(tmp_path / "a.xlsx", a=[["x", "f"], [1.5, "=A2*2"]])
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as new:
        for name in old.namelist():
            content = old.read(name).replace(b"<v />", b"<v></v>")
            new.writestr(name, content.replace(b"<v></v>", b"<v>3</v>"))
    assert read(tmp_path / "b.xlsx")[0] == [[1.5, 3]]


def test_sheets_are_never_guessed_between(tmp_path):
    path = workbook(tmp_path / "t.xlsx", old=[["x", "f"], [1, 2]], new=[["x", "f"], [3, 4]])
    assert read(path, sheet="new")[0] == [[3, 4]]
    with pytest.raises(InvalidInputError, match="the sheets 'old', 'new' all have the columns"):
        read(path)
    with pytest.raises(InvalidInputError, match="no sheet 'nev'; did you mean 'new'"):
        read(path, sheet="nev")
    with pytest.raises(InvalidInputError, match="sheet 'old': no column is headed 'g'"):
        read(path, ["x", "g"])
