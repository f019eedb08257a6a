"""Export, import and queue, for studies that are corrected or have more than plain variables."""

import csv
import io
import json
from pathlib import Path

import openpyxl
import pytest

from obverse import Curve, Residuals
from tests.studies import bowl, spec

TUBE = spec(
    variables={
        "outer": {"min": 10, "max": 50, "unit": "mm"},
        "inner": {"min": 5, "max": 45},
        "load": 2000,
        "wall": {"expr": "(outer - inner) / 2"},
        "style": {"choices": ["plain", "ribbed"]},
        "ribs": {"min": 2, "max": 8, "type": "int", "when": {"style": "ribbed"}},
    },
    constraints={"wall": {"min": 1}},
)
HEADER = "outer,inner,style,ribs,f"


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def results(study):
    closed = (t for t in study.history() if t.state not in ("pending", "running"))
    return [(t.params, t.outputs, t.state, t.reason, t.model) for t in closed]


@pytest.fixture
def tube(client):
    return client.create_study(TUBE)


@pytest.fixture
def load(cli):
    def load(text, *options):
        Path("old.csv").write_text(text)
        return cli("import", "s", "old.csv", *options)

    return load


@pytest.mark.parametrize("file", ["all.csv", "all.json"])
def test_models_discards_and_derived_values_come_back(client, cli, tube, file):
    tube.model = "007"
    first, second, third, fourth = tube.ask(4)
    tube.tell_many([(first, 1.0), (second, 2.0)])
    tube.fail(third, "no licence")
    tube.fail(fourth, "no mesh")
    tube.discard([first, third])
    cli("export", "s", "-o", file)
    new = client.create_study({**TUBE, "name": "new"})
    done = cli("import", "new", file)
    assert done.err == "" and "4 results imported (1 failed, 2 discarded)" in done.out
    assert results(new) == results(tube)
    assert [(r[2], r[4]) for r in results(new)[:2]] == [("discarded", "007"), ("completed", "007")]
    assert new.best().outputs == {"f": 2.0}


def test_an_export_has_fixed_and_derived_values(cli, tube):
    (trial,) = tube.ask()
    row = rows(cli("export", "s").out)[0]
    assert row["load"] == "2000"
    assert float(row["wall"]) == (trial.params["outer"] - trial.params["inner"]) / 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{HEADER}\n20,19.5,plain,,1", "line 2: it breaks the rule on wall"),
        (f"{HEADER},load\n20,10,plain,,1,3000", "load: is 3000.0, and the study has 2000"),
        (f"{HEADER},wall\n20,10,plain,,1,10", "wall: is 10.0, and the study has 5.0"),
        (f"{HEADER}\n20,10,ribbed,,1", "line 2: ribs: "),
    ],
)
def test_a_row_of_another_design_is_refused(load, tube, text, message):
    done = load(text + "\n")
    assert done.failed and message in done.err
    assert tube.status().imported == 0


def test_an_unused_variable_may_hold_anything(load, tube):
    text = f"{HEADER},wall\n20,10,plain,,1,5\n20,10,plain,n/a,1,5.0\n20,10,plain,0,1,\n"
    assert "1 result imported, 2 repeated" in load(text).out


def test_a_derived_column_can_be_passed_over(load, tube):
    assert not load(f"{HEADER},wall\n20,10,plain,,1,10\n", "--column", "wall=").failed


def test_a_success_replaces_a_failure(client, load):
    study = client.create_study(spec(variables={"x": {"min": 0, "max": 5}}))
    load("x,f,state\n1,,failed\n1,2,ok\n")
    assert study.best().outputs == {"f": 2}


def test_optunas_table(client, load):
    study = client.create_study(spec(constraints={"g": {"max": 1}}))
    done = load(
        ",number,value,datetime_start,duration,params_x,params_y,user_attrs_g,state\n"
        "0,0,3.5,2025-01-02 03:04:05.6,0 days 00:00:00.001,1.5,-2.0,0.25,COMPLETE\n"
        "1,1,,2025-01-02 03:04:06.6,0 days 00:00:00.001,2.5,-1.0,,FAIL\n"
        "2,2,0.5,2025-01-02 03:04:07.6,0 days 00:00:00.001,3.5,0.0,,PRUNED\n"
    )
    assert "2 results imported (1 failed), 0 repeated, 1 skipped" in done.out
    best = study.best()
    assert (best.params, best.outputs) == ({"x": 1.5, "y": -2}, {"f": 3.5, "g": 0.25})


def test_optunas_unnamed_objectives_are_matched_aloud(client, load):
    goals = {"f": "minimize", "g": "minimize"}
    study = client.create_study(spec(objectives=goals, algorithm={"name": "nsga2"}))
    done = load("values_0,values_1,params_x,params_y\n7,8,1,2\n")
    assert "g is read from values_1" in done.err
    assert study.pareto()[0].outputs == {"f": 7, "g": 8}


def test_json_carries_residuals_and_measurements(client, cli):
    fitting = spec(objectives={"misfit": "least_squares"})
    old, new = (client.create_study({**fitting, "name": name}) for name in ("old", "new"))
    curves = [Curve("v", "time", [0.0, 1.0], [5.0, 6.0], [])]
    for trial in old.ask(2):
        old.tell(trial, {"misfit": Residuals([3.0, float(trial.id)], curves)})
    cli("export", "old", "-o", "all.json")
    assert not cli("import", "new", "all.json").failed
    assert new.best().outputs == {"misfit": 10.0}
    assert new.residuals(2) == {"misfit": Residuals([3.0, 2.0], curves)}


def test_a_revised_studys_export_marks_what_cannot_be_best(client, cli):
    study = client.create_study(spec())
    study.import_results(({"x": x, "y": 0}, bowl(x, 0)) for x in (-4, 2))
    narrow = {"x": {"min": 0, "max": 5}, "y": {"min": -5, "max": 5}}
    study.revise(spec(variables=narrow))
    table = rows(cli("export", "s").out)
    assert [(row["x"], row["outside"]) for row in table] == [("-4.0", "true"), ("2.0", "")]

    wider = spec(constraints={"g": {"max": 1}})
    study.revise(wider)
    client.create_study({**wider, "name": "new"})
    for file in ("all.csv", "all.json"):
        cli("export", "s", "-o", file)
        assert "0 results imported" in cli("import", "new", file).out


def test_a_data_frame_has_the_exports_columns_with_their_types(cli, tube):
    first, second = tube.ask(2)
    tube.tell(first, {"f": 0.1 + 0.2, "state": 1})
    tube.fail(second, "=no mesh")
    frame = tube.to_dataframe()
    assert [frame.index.name, *frame.columns] == list(rows(cli("export", "s").out)[0])
    assert frame.loc[1, "f"] == 0.1 + 0.2 and frame.loc[1, "wall"] == first.params["wall"]
    assert list(frame["trial.state"][:2]) == ["completed", "failed"]
    assert frame.loc[2, "reason"] == "=no mesh"
    assert list(frame[frame.feasible].index) == [1]
    assert frame["ribs"].dtype == "int64" and frame.loc[1, "end_time"].tzinfo


def test_a_table_of_points_is_queued_in_order(cli, tube):
    Path("points.csv").write_text("inner;outer;note\n10;20,5;a\n12;30;b\n10;20,5;c\n")
    done = cli("queue", "s", "--file", "points.csv", "style=ribbed", "ribs=3")
    assert done.out == "s: 2 points queued, 1 in the study already\n"
    assert done.err == "columns not read: note\n"
    assert [(t.params["wall"], t.params["ribs"]) for t in tube.ask(2)] == [(5.25, 3), (9, 3)]


def test_like_gives_the_columns_that_a_table_lacks(cli, tube):
    assert not cli("queue", "s", "outer=20", "inner=10", "style=plain").failed
    Path("points.csv").write_text("inner\n12\n")
    (receipt,) = json.loads(cli("queue", "s", "--file", "points.csv", "--like", 1, "--json").out)
    assert tube.trial(receipt["trial_id"]).params["wall"] == 4
    queued = json.loads(cli("queue", "s", "outer=40", "--like", 1, "--json").out)
    assert queued["params"]["wall"] == 15


def test_one_wrong_point_queues_none(cli, tube):
    Path("points.csv").write_text("outer,inner,style,ribs\n20,10,plain,\n20,19,plain,\n")
    done = cli("queue", "s", "--file", "points.csv")
    assert done.failed and "points.csv, line 3: it breaks the rule on wall" in done.err
    assert tube.history() == []


@pytest.mark.parametrize(
    "head", ["outer [mm],inner [mm],style,ribs,f [kg]", f"{HEADER}\n-,mm,-,-,kg"]
)
def test_units_stand_beside_or_under_the_headings(load, tube, head):
    done = load(f"{head}\n20,10,plain,2,1.5\n30,10,plain,2,#N/A\n")
    assert done.err == ""
    assert [(t.params["outer"], t.outputs, t.reason) for t in tube.history()] == [
        (20, {"f": 1.5}, ""),
        (30, {}, "f is #N/A"),
    ]


def test_another_unit_is_refused(load, cli, tube):
    done = load("outer [cm],inner,style,ribs,f\n20,10,plain,2,1\n")
    assert "outer is in cm, and the study has it in mm" in done.err
    assert "outer is in cm" in cli("queue", "s", "--file", "old.csv").err


def test_a_number_that_tabs_leave_in_doubt_is_refused(client, load):
    client.create_study(spec())
    assert "could be 1.25 or 1250" in load("x\ty\tf\n1\t2\t1.250\n2\t3\t980\n").err


def test_a_workbook(client, cli):
    study = client.create_study(spec())
    book = openpyxl.Workbook()
    for title, value in (("May", 7), ("June", 1.234)):
        sheet = book.create_sheet(title)
        for row in (["Runs"], ["x", "y", "f", "Status"], [1, 2, value, "OK"], [2, 2, "#DIV/0!"]):
            sheet.append(row)
    book.save("runs.xlsx")
    assert "give --sheet" in cli("import", "s", "runs.xlsx").err
    assert "2 results imported (1 failed)" in cli("import", "s", "runs.xlsx", "--sheet", "June").out
    assert study.best().outputs == {"f": 1.234}


def test_a_reason_full_of_dates_is_exported(client, cli):
    """A pattern that backtracks would need years for it."""
    reason = ", ".join(f"{day} Mar" for day in range(1, 61)) + " missing"
    study = client.create_study(spec())
    study.fail(study.ask()[0], reason)
    assert rows(cli("export", "s").out)[0]["reason"] == f"'{reason}"
