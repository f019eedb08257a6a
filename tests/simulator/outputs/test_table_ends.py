"""Where a printed table ends, and what is a row of it."""

import pytest

from obverse.simulator.outputs import printout

SUM = 'after = "id f", line = 1, column = 2, reduce = "sum"'
BY_HEADING = 'csv = "f", reduce = "sum"'


@pytest.mark.parametrize(
    "footer",
    [
        "Total 30",
        "TOTAL: 30\nMean 15",
        "------\nSum 30",
        "Average 15",
        "Elapsed: 7.25",
        "Solved 2 nodes in 7.25 s",
        "1   CRANE HOOK  MAY 4, 2024   PAGE 9",
        "# 3 rows",
    ],
)
@pytest.mark.parametrize("output", [SUM, BY_HEADING])
def test_a_footer_is_no_row(printed, footer, output):
    reading = printed.read(f"id f\n1 10\n2 20\n{footer}\n", output)
    assert (reading.value, reading.warnings) == (30, ())
    assert reading.rows == (2, "out, line 2: 1 10", "out, line 3: 2 20")


@pytest.mark.parametrize("first", ["1", "wing"])
@pytest.mark.parametrize("delimiter", ",;\t")
def test_a_total_in_a_csv_file_is_no_row(printed, first, delimiter):
    text = f"id,f\n{first},10\n{first},20\nTotal,30\n".replace(",", delimiter)
    assert printed.value(text, BY_HEADING) == 30


def test_the_last_row_of_a_list_of_parts_may_be_its_total(printed):
    assert printed.value("part,f\nwing,10\ntail,20\nTotal,30\n", 'csv = "f"') == 30
    history = "id,f\n1,10\n2,20\nTotal,30\n"
    assert "line 4 of out holds totals" in printed.failure(history, 'csv = "f"')
    assert printed.value(history, 'csv = "f", until = "Total"') == 20
    assert printed.value(history, 'csv = "f", until = ""') == 30


def test_a_page_header_that_begins_with_a_number(printed):
    text = (
        "   D E F L E C T I O N S\n \n  NODE  TYPE   UX       UY       UZ\n"
        "    11    G   0.0      0.0      0.0\n    12    G   3.0E-04  0.0     -7.5E-03\n"
        "1   CRANE HOOK           MAY   4, 2024  FEM  2/03/19   PAGE   9\n \n"
    )
    output = 'after = "D E F L", line = 3, reduce = "max_abs", '
    assert printed.value(text, output + "column = 5") == 0.0075
    assert printed.value(text, output + "chars = [32, 39]") == 0.0075


@pytest.mark.parametrize(
    "rows",
    [
        "1 10\n2 20 <- largest\n3 0",
        "1 10\n2 20 0.5\n3 0 0.25",
        "1 10 0.5\n2 20\n3 0 0.25",
        "1 10\nN2 20\n3 0",
        "in 10\n2 20\nout 0",
        "max 10\nmin 20\nmean 0",
        "mass 10\ntime 20\ncost 0",
        "1 10 G\n2 20 S\n3 0 4",
        "1 10 NaN\n2 20 -\n3 0 *****",
        "1 1.0E+01-1.0E+00\n2 2.0E+01 1.0E+00",
        "1 10\nWARNING: bond 7 is long\n2 20",
        "1 10\nid f\n2 20",
        "1 10\n\f\nid f\n2 20",
        "1 10\n\n  Hook   Page 2\n\nid f\n2 20",
    ],
)
def test_rows_need_not_be_all_alike(printed, rows):
    output = 'after = "Loads", line = 2, column = 2, reduce = "sum"'
    assert printed.value(f"Loads\nid f\n{rows}\n\nid  g\n9 90\n", output) == 30


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("1 10\n2 20\nYhteensa 30", "line 4 of out is not like the rows above"),
        ("1 10\n2 20\n-----\n0 30", "line 4 of out interrupts the table"),
        ("1 10\nSubtotal 10\n2 20", "line 3 of out interrupts"),
        ("1 10\nnext load is 5 kN\n2 20", "line 3 of out interrupts"),
        ("wing 10\ntail 20\nmax 20", "line 4 of out is not like"),
        ("wing 10\nleft fin 20", "'fin' is not a number"),
        ("1 10\n2 diverged", "'diverged' is not a number"),
        ("1 10\nERROR: atoms were lost", "'atoms' is not a number"),
        ("1 10\n2", "ends after column 1"),
        ("  1   10   5\n  2        6\n  3   30   7", "line 3 of out has a gap"),
        ("  1   10   5\n  2   20   6\n      30  11", "line 4 of out has a gap"),
    ],
)
def test_a_line_that_may_be_a_row_fails_by_name(printed, rows, cause):
    assert cause in printed.failure(f"id f\n{rows}\n", SUM)


def test_a_doubtful_line_that_changes_nothing_is_no_failure(printed):
    assert printed.value("id f\n1 10\n2 20\nKeskiarvo 15\n", SUM.replace("sum", "max")) == 20


def test_until_says_where_a_table_ends(printed):
    text = "id f\n1 10\n\n2 20\nN3 30\nYhteensa 60\n"
    assert printed.value(text, SUM) == 10
    assert printed.value(text, SUM + ', until = "Yhteensa"') == 60
    assert printed.value(text, BY_HEADING + ', until = "Yhteensa"') == 60
    assert "no 'END' below line 2" in printed.failure(text, SUM + ', until = "END"')
    assert "no 'END' under" in printed.failure(text, BY_HEADING + ', until = "END"')
    assert "has no rows" in printed.failure(text, SUM + ', until = "1 10"')
    assert printed.value("id f\n1 10\nTotal 10\n\n5 5\n", SUM + ', until = ""') == 20


def test_a_table_that_seems_to_go_on_is_warned_of(printed):
    text = "Loads\nid f\n1 10\n\nid f\n2 20\nend\n"
    output = 'after = "Loads", line = 2, column = 2, reduce = "sum"'
    reading = printed.read(text, output)
    assert reading.value == 10
    assert "seems to go on" in reading.warnings[0].cause
    assert printed.value(text, output + ', until = "end"') == 30
    assert printed.value(text, output + ', until = ""') == 10


STEPS = "\n stress at time 1\n\n 1 1 250.\n 1 2 -310.\n\n stress at time 2\n\n 1 1 25.\n 1 2 -31.\n"
PEAK = 'after = "stress", line = 2, column = 3, reduce = "max_abs"'


@pytest.mark.parametrize("block", [20, 33, 1 << 18])
def test_several_load_steps(printed, monkeypatch, block):
    monkeypatch.setattr(printout, "BLOCK", block)
    reading = printed.read(STEPS, PEAK + ', match = "all"')
    assert (reading.value, reading.rows.total, reading.warnings) == (310, 4, ())
    assert printed.value(STEPS, PEAK + ', match = "last"') == 31
    assert printed.value(STEPS, PEAK + ', match = "first"') == 310


def test_an_earlier_table_is_warned_of_if_it_would_change_the_answer(printed):
    reading = printed.read(STEPS, PEAK)
    assert reading.value == 31
    assert 'match = "all"' in reading.warnings[0].cause
    assert "310.0; out, line 5" in reading.warnings[0].evidence
    assert printed.value(STEPS, PEAK.replace("max_abs", "min_abs")) == 25
    assert printed.value(STEPS, PEAK.replace("max_abs", "last")) == -31
    assert printed.value("computing stress\n\nplease wait\n" + STEPS[40:], PEAK) == 31


def test_pages_under_one_header(printed):
    head = "No   t   v(a)\n-----------\n"
    text = f"{head}0\t0.0\t0.1\t\n1\t0.5\t0.8\t\n\f\n{head}2\t1.0\t0.3\t\n"
    output = 'after = "No", line = 2, column = 3, reduce = "max"'
    assert printed.value(text, output + ', match = "all"') == 0.8
    assert printed.value(text, 'csv = "v(a)", reduce = "max"') == 0.8
    assert printed.read(text, output).warnings
    other = text + "\f\n" + text.replace("v(a)", "v(b)")
    assert "different columns" in printed.failure(other, output + ', match = "all"')


def test_all_matches_in_the_rest_of_their_lines(printed):
    text = "peak 3 at 1\nerrors: none\npeak 9 at 2, peak 4 at 3\ndone\n"
    assert printed.value(text, 'after = "peak", reduce = "sum", match = "all"') == 16
    assert 'match = "all"' in printed.failure(text, 'after = "peak", reduce = "sum"')
    assert printed.value("peaks: 3\n 9\n 4\n", 'after = "peaks", reduce = "sum"') == 16


def test_a_negative_line_counts_upward(printed):
    text = "1 10\n2 20\nLoop done\n3 30\n4 45\nLoop done\n"
    output = 'after = "Loop", column = 2, '
    assert printed.read(text, output + "line = -1").source.endswith("above out, line 6: Loop done")
    assert printed.value(text, output + "line = -1") == 45
    assert printed.value(text, output + 'line = -2, reduce = "sum", match = "last"') == 75
    assert printed.value(text, output + 'line = -1, reduce = "sum", match = "all"') == 65
    assert "only 5 lines above" in printed.failure(text, output + "line = -6")


@pytest.mark.parametrize(
    ("rows", "place"),
    [
        ("  1\n  2   10\n  3\n  4   20", "column = 2"),
        ("  1    -\n  2   10\n  3  n/a\n  4   20", "column = 2"),
        ("  1        5\n  2   10   6\n  3        7\n  4   20   8", "column = 2"),
        ("  1        5\n  2   10   6\n  3        7\n  4   20   8", "chars = [5, 8]"),
    ],
)
def test_gaps_are_skipped_on_request(printed, rows, place):
    output = f'after = "id", line = 1, {place}, reduce = "sum"'
    assert printed.value(f"id\n{rows}\n", output + ', empty = "skip"') == 30
    assert "line" in printed.failure(f"id\n{rows}\n", output)


def test_a_column_that_is_filled_once_a_day(printed):
    text = "When,Air [C](Hourly),Gas [J](Daily)\n 3/1 12:00,7,\n 3/1 24:00,2,11.0\n 3/2 12:00,8,\n"
    text += " 3/2 24:00,1,14.0\n 3/3 12:00,9,\n"
    output = 'csv = "Gas [J](Daily)", empty = "skip"'
    assert printed.value(text, output + ', reduce = "sum"') == 25
    assert printed.value(text, output) == 14
    assert "blank" in printed.failure(text, 'csv = "Gas [J](Daily)", reduce = "sum"')
    assert "'NaN'" in printed.failure(text.replace("14.0", "NaN"), output)
    assert "no values" in printed.failure("t,f\n1,\n", 'csv = "f", empty = "skip"')
