"""CSV files as people really save them."""

import pytest

from obverse.errors import InvalidInputError
from obverse.parsing.tables import Table

CLEAN = "x,L\xe4nge,note\n1.5,-2,a\n0.25,1234.5,b\n"
SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "code page": CLEAN.encode("cp1252"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "sep line": "sep=:\n" + CLEAN.replace(",", ":"),
    "title": 'Results, "draft\nx against L\xe4nge\n,,\n' + CLEAN,
    "title that names the columns": "L\xe4nge,x\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,\n") + "\x1a",
    "other case": CLEAN.replace("x,L\xe4nge", " X , LA\u0308NGE"),
    "numpy": "# " + CLEAN.replace(",", "   ") + "# done\n",
    "pandas": ",x,L\xe4nge\n0,1.5,-2\n1,0.25,1234.5\n",
    "trailing commas": CLEAN.replace("\n", ",,\n"),
    "repeated header": CLEAN.replace("a\n", "a\nx,L\xe4nge,note\n"),
    "quoted": '"x","L\xe4nge"\n"1,5","-2"\n"0,25","1.234,5"\n',
    "grouped": CLEAN.replace("1234.5", '"1,234.5"'),
}


def numbers(bench, content, names=("x",), **options):
    table = Table(bench.write("t.csv", content), names, **options)
    return [table.number(row, name) for row in table for name in names]


@pytest.mark.parametrize("how", SAVED)
def test_saved_files_read_like_the_clean_one(bench, how):
    assert numbers(bench, SAVED[how], ["x", "L\xe4nge"]) == [1.5, -2, 0.25, 1234.5]


def test_rows_keep_their_lines_and_their_text(bench):
    path = bench.write("t.csv", 'title\nx,note,other\n\n1,"a,\nb",0\n2\n')
    table = Table(path, ["x"], ["Note", "absent"])
    assert table.header == ["x", "note", "other"]
    rows = [(row.line, row.cells) for row in table]
    assert rows == [(4, {"x": "1", "Note": "a,\nb"}), (6, {"x": "2", "Note": ""})]


def test_names_that_differ_only_in_case_stay_apart(bench):
    assert numbers(bench, "t,T\n1,2\n", ["T", "t"]) == [2, 1]
    with pytest.raises(InvalidInputError, match="'t'"):
        numbers(bench, "T,u\n1,2\n", ["T", "t"])


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("x,y\n1.234,1\n", [1.234]),
        ("x;y\n1,234;0,5\n", [1.234]),
        ("x;y\n1.234;0.5\n", [1.234]),
        ("x\n1,5\n2,5\n", [1.5, 2.5]),
        ("x,\n1.5,\n", [1.5]),
        ("X\nt,x\n2,5\n", [5]),
        ("x,0.5\ny,0.2\nt,x\n2,5\n", [5]),
    ],
)
def test_the_file_shows_its_decimal_mark(bench, content, expected):
    assert numbers(bench, content) == expected


@pytest.mark.parametrize(
    "content", ["x;y\n1,234;1\n", "x;y\n1.234;1\n", "x;y\n1.234;0,5\n", 'x,y\n"1,234",0.5\n']
)
def test_two_readings_are_never_guessed_between(bench, content):
    with pytest.raises(InvalidInputError, match=r"t.csv, line 2: x: .* could be 1.234 or 1234"):
        numbers(bench, content)
    both = numbers(bench, content, decimal=".") + numbers(bench, content, decimal=",")
    assert sorted(both) == [1.234, 1234]


@pytest.mark.parametrize(
    ("content", "message"),
    {
        "": "the file is empty",
        "xx,y\n1,2\n": "no column is headed 'x'; did you mean 'xx'",
        "x,x\n1,2\n": "line 1: 2 columns are headed 'x'",
        "x,y\n1,5,2,5\n": "line 2: the row has 4 cells and the header 2",
        "y,x,z\n1,2,3\n4,5": "line 3: the row has 2 cells and the header 3",
        "y x z\n1 2 3\n4   6\n": "line 3: the row has 2 cells",
        'x,y\n1,"a\n2,b\n': "line 2: the quotes do not pair up",
        "x,y\n#N/A,2\n": "line 2: x: '#N/A' is not a number",
        "x\n1\n#DIV/0!\n": "line 3: x: '#DIV/0!' is not a number",
        "x,y\n1,2\n########,2\n": "line 3: x: '########' is not a number",
        "x,y\nnan,2\n": "not a finite number",
        "x,y\n12%,2\n": "'12%' is not a number",
        "x,y\n1,2\ny,x\n3,4\n": "line 3: a second header",
        "x\n2026\nt,x\n3,4\n": "line 3: a second header",
        "PK\x03\x04": "is a workbook",
    }.items(),
)
def test_faults_are_named(bench, content, message):
    with pytest.raises(InvalidInputError, match=message):
        numbers(bench, content)


def test_a_missing_file(tmp_path):
    with pytest.raises(InvalidInputError, match=r"t\.csv: No such file"):
        Table(tmp_path / "t.csv", ["x"])
