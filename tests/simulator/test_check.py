"""The `obverse check` command."""

import json
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

from obverse.cli.check import check
from obverse.errors import InvalidInputError, ObverseError
from obverse.simulator import Simulator
from obverse.spec.study_file import read_study_file
from obverse_server.cli.local import open_database

VARIABLES = """
x = { min = 0, max = 10, start = 2 }
n = { min = 1, max = 9, type = "int" }
m = { choices = ["steel", "10"] }
"""


def command(study, *options):
    app = typer.Typer()
    app.command()(check)
    arguments = [str(study), *options]
    return CliRunner().invoke(app, arguments, catch_exceptions=False, obj=open_database)


@pytest.fixture
def invoke(bench):
    def invoke(*options, deck="f = {{x}}\ng = {{n}}\n{{m}}", table='templates = ["deck"]'):
        bench.write("deck", deck)
        goals = 'f = "minimize"\n[constraints]\ng = { max = 3 }'
        study = bench.study(f'command = "cat deck"\n{table}', VARIABLES, goals)
        return command(study, *options)

    return invoke


def test_it_shows_the_run_and_where_each_value_was_read(bench, invoke):
    result = invoke()
    assert result.exit_code == 0
    (folder,) = bench.folders()
    assert (folder / "deck").read_text() == "f = 2.0\ng = 5\nsteel"
    for shown in (str(folder), "cat deck", "code 0", "stdout, line 2: g = 5", "max 3: not met"):
        assert shown in result.stdout
    assert "Warning" not in result.stdout


def test_set_chooses_the_point(invoke):
    summary = json.loads(
        invoke("--set", "x=1e-3", "--set", "n=2", "--set", "m=10", "--json").stdout
    )
    assert summary["params"] == {"x": 0.001, "n": 2, "m": "10"}
    assert summary["outputs"] == {"f": 0.001, "g": 2}
    assert (summary["state"], summary["feasible"]) == ("completed", True)
    assert Path(summary["folder"], "deck").exists()


@pytest.mark.parametrize(
    ("setting", "message"),
    {"x": "NAME=VALUE", "xx=1": "did you mean 'x'", "x=11": "outside", "x=1,5": "a number"}.items(),
)
def test_a_wrong_setting(invoke, setting, message):
    with pytest.raises(InvalidInputError, match=f"--set: .*{message}"):
        invoke("--set", setting)


def test_every_missing_value_is_shown_at_once(invoke):
    deck = "f: {{x}}\ng = NaN\n{{m}} {{n}}"
    result = invoke(deck=deck)
    assert result.exit_code == 1
    assert "nearest: stdout, line 1: f: 2.0" in result.stdout
    assert "'NaN' is not a finite number" in result.stdout
    summary = json.loads(invoke("--json", deck=deck).stdout)
    assert (summary["state"], list(summary["problems"])) == ("failed", ["f", "g"])


def test_likely_slips_are_pointed_out(invoke):
    result = invoke(table="")
    assert result.exit_code == 1
    assert "deck is not in the run's folder" in result.stdout
    assert "no template or command" in result.stdout
    assert "No such file" in result.stdout


def test_no_run_only_validates(bench, invoke):
    assert invoke("--no-run").exit_code == 0
    assert not bench.folders()


TUBE = """
outer = { min = 10, max = 50, unit = "mm" }
inner = { min = 5, max = 45, start = 20 }
style = { choices = ["plain", "ribbed"] }
ribs = { min = 2, max = 8, type = "int", when = { style = "ribbed" } }
load = 2000
wall = { expr = "(outer - inner) / 2", unit = "mm" }
"""
TUBE_GOALS = """
f = { goal = "minimize", unit = "kg" }
[constraints]
wall = { min = 1 }
g = { equals = 5 }
"""


@pytest.fixture
def tube(bench):
    def tube(*options, table=""):
        bench.write("deck", "f = {{load / wall}}\ng = {{ribs}}\n{{style}}")
        table = f'command = "cat deck"\ntemplates = ["deck"]\n{table}'
        return command(bench.study(table, TUBE, TUBE_GOALS), *options)

    return tube


def test_it_shows_units_rules_and_derived_values(tube):
    shown = [" ".join(line.split()) for line in tube().stdout.splitlines()]
    assert {
        "outer = 30.0 mm",
        "ribs = 5 (not used, since its `when` is not met)",
        "load = 2000 (fixed)",
        "wall = 5.0 mm (from (outer - inner) / 2; rule, min 1: met)",
        "f = 400.0 kg (minimize)",
        "g = 5.0 (equals 5 within 0.0005: met)",
    } <= set(shown)


def test_derived_values_follow_what_is_set(tube):
    summary = json.loads(tube("--set", "outer=40", "--set", "load=10", "--json").stdout)
    assert (summary["params"]["wall"], summary["outputs"]["f"]) == (10, 1)


@pytest.mark.parametrize(
    ("setting", "message"),
    {
        "outer=21": "breaks the rule on wall",
        "wall=3": "is derived; set outer or inner",
        "ribs=3": "`when` is not met",
        "load=heavy": "not the kind of value",
    }.items(),
)
def test_a_point_that_no_study_would_simulate_is_refused(tube, setting, message):
    with pytest.raises(InvalidInputError, match=f"--set: .*{message}"):
        tube("--set", setting)


def test_it_says_how_large_a_grid_is(bench):
    study = bench.study('command = "echo f={{x}}"', "x = { min = 0, max = 24, step = 1 }")
    study.write_text('algorithm = "grid"\n' + study.read_text())
    assert "The grid has 25 points. The budget of 10" in command(study, "--no-run").stdout


def test_every_case_is_shown_even_after_one_has_failed(bench):
    table = 'command = "expr 6 / {{n}}"\noutputs.f = { line = 1 }\ncases = { a.n = 0, b.n = 2 }'
    result = command(bench.study(table))
    a, b = result.stdout.split("Case a: n = 0\n")[1].split("Case b: n = 2\n")
    assert result.exit_code == 1
    assert "exited with code 2" in a and "division by zero" in a
    assert "b.f = 3.0" in b and "Failed: case a: expr exited with code 2" in b
    cases = json.loads(command(bench.study(table), "--json").stdout)["cases"]
    assert [case["state"] for case in cases.values()] == ["failed", "completed"]


def test_into_keeps_the_folder_there_and_never_reuses_one(bench, invoke):
    into = bench.home / "look" / "here"
    assert str(into) in invoke("--into", str(into), "--no-run").stdout
    assert [path.name for path in into.iterdir()] == ["deck"]
    with pytest.raises(InvalidInputError, match="is not empty"):
        invoke("--into", str(into))
    assert (into / "deck").read_text() == "f = 2.0\ng = 5\nsteel"


@pytest.fixture
def like(bench, tmp_path):
    """Checks a trial of a study in which trial 2, at x = 3, is the best of three."""
    bench.write("deck", "f = {{x}}\nseed {{trial_id}}")
    path = bench.study('command = "cat deck"\ntemplates = ["deck"]')
    database = str(tmp_path / "study.db")
    with open_database(database, "create") as client:
        study = client.create_study(path)
        study.model = Simulator(read_study_file(path)).model.id
        for x in (5.0, 3.0, 4.0):
            study.queue({"x": x})
            study.tell(study.ask()[0], {"f": x})
    return lambda *options: command(path, "--db", database, "--like", *options)


def test_like_simulates_a_trial_again(bench, like):
    shown = like("best", "--into", str(bench.home / "best")).stdout
    assert (bench.home / "best/deck").read_text() == "f = 3.0\nseed 2"
    assert "The outputs are the same as in trial 2." in shown
    assert json.loads(like("3", "--json").stdout)["outputs"] == {"f": 4}
    assert "trial 3 gave" not in like("3", "--set", "x=1").stdout


def test_like_says_if_the_trial_gave_something_else(bench, like):
    bench.write("deck", "f = {{2 * x}}")
    assert "but trial 1 gave 5.0" in like("1").stdout


def test_like_rebuilds_a_trial_that_the_bounds_have_left_outside(bench, like):
    bench.study('command = "false"\ntemplates = ["deck"]', "x = { min = 0, max = 1 }")
    summary = json.loads(like("1", "--no-run", "--json").stdout)
    assert Path(summary["folder"], "deck").read_text() == "f = 5.0\nseed 1"


def test_like_needs_a_trial(like):
    for trial, message in {"worst": "id, or best", "99": "no trial 99"}.items():
        with pytest.raises(ObverseError, match=message):
            like(trial)
