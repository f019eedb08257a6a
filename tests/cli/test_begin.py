"""`init`, `schema` and `explain`: from a deck to an explained optimum."""

import json
import re
import shutil
import tomllib
from pathlib import Path

import jsonschema
import pytest

from obverse.simulator import json_schema, settings
from obverse.simulator.outputs import keys
from obverse.simulator.starter import Starter
from obverse.spec import constraints, tables, written
from obverse.spec.derived import Derived
from obverse.spec.variables import Variable
from tests.processes import obverse
from tests.programs import need

EXAMPLES = Path(__file__).parents[2] / "examples"
DIVIDER = """A divider that feeds a load
V1 in 0 10
R1 in out {{top}}
R2 out 0 {{ bottom:.6g }}
RL out 0 1k
.control
op
let vout = v(out)
let power = -10 * i(V1)
print vout power
quit
.endc
.end
"""


def test_a_deck_becomes_an_explained_optimum(tmp_path):
    need("ngspice")
    (tmp_path / "divider.cir").write_text(DIVIDER)
    assert "2 variables (top, bottom)" in obverse("init", cwd=tmp_path).stdout
    pointed = obverse("check", "study.toml", cwd=tmp_path, check=False).stderr
    assert all(f"{key}: fill in" in pointed for key in ("top", "bottom", "objectives.?"))

    study = tmp_path / "study.toml"
    text = study.read_text().replace('min = "?", max = "?"', "min = 100, max = 5000")
    text = text.replace('"?" = "?"', 'power = "minimize"').replace("budget = 100", "budget = 40")
    study.write_text(text.replace("# stress = { max = 250 }", "vout = { min = 5 }"))
    assert "obverse explain divider" in obverse("run", "study.toml", cwd=tmp_path).stdout

    found = json.loads(obverse("explain", "divider", "--json", cwd=tmp_path).stdout)
    assert found["bounds"] == [{"variable": "bottom", "side": "max"}]
    # The power is 10 V times vout over the load and the lower resistor in parallel.
    assert found["limits"] == [
        {"constraint": "vout", "side": "min", "price": pytest.approx(10 * 1.2e-3, rel=0.1)}
    ]
    assert "`obverse revise STUDY.toml`" in obverse("explain", "divider", cwd=tmp_path).stdout


def test_init_never_overwrites(tmp_path):
    (tmp_path / "study.toml").write_text("mine")
    refused = obverse("init", cwd=tmp_path, check=False)
    assert (refused.returncode, (tmp_path / "study.toml").read_text()) == (1, "mine")
    assert "exists" in refused.stderr


def test_names_come_from_arithmetic_the_command_and_a_real_printout(tmp_path):
    deck, sample = tmp_path / 'my "deck".txt', tmp_path / "out"
    deck.write_text('{{sqrt(outer) / 2e3 + pi:.3f}} {{trial_id}} {{"{{"}} {{wing.span}}', "utf-16")
    sample.write_text(
        "Doing analysis at TEMP = 27.000000 and TNOM = 27.000000\nouter = 3\nstatus = ok\n"
        "pass_max            =  9.8e-01 at=  1.000000e+01\nv(out) = 1.5D+00\n"
    )
    starter = Starter.of(tmp_path / "s.toml", [deck], "solve --load {{load}}", sample)
    assert starter.variables == ["outer", "wing.span", "load"]
    assert starter.outputs == {"TEMP": 27, "TNOM": 27, "pass_max": 0.98, "v(out)": 1.5}
    table = tomllib.loads(starter.text())
    assert (list(table["variables"]), table["simulator"]["templates"]) == (
        starter.variables,
        [deck.name],
    )


def test_check_points_at_a_command_that_init_could_not_know(tmp_path):
    shutil.copy(EXAMPLES / "filter" / "filter.cir", tmp_path / "deck.dat")
    obverse("init", cwd=tmp_path)
    study = tmp_path / "study.toml"
    text = study.read_text().replace('min = "?", max = "?"', "min = 1, max = 2")
    study.write_text(text.replace('"?" = "?"', 'f = "minimize"'))
    said = obverse("check", "study.toml", cwd=tmp_path, check=False).stderr
    assert "simulator.command: fill in" in said


@pytest.fixture(scope="module")
def validator():
    schema = json.loads(obverse("schema").stdout)
    jsonschema.Draft7Validator.check_schema(schema)
    return jsonschema.Draft7Validator(schema)


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*/*.toml")), ids=lambda p: p.parent.name)
def test_every_example_passes_the_schema(validator, path):
    validator.validate(tomllib.loads(path.read_text()))


@pytest.mark.parametrize(
    ("old", "new", "valid"),
    [
        ('"maximize"', '"MAX"', True),
        ("seed = 1", 'algorithm = "NSGA-II"', True),
        ('"maximize"', '"largest"', False),
        ("timeout", "time_out", False),
        ("scale", "scales", False),
        ("budget = 3000", 'budget = "many"', False),
        ("{ expr", '{ reduce = "most", expr', False),
    ],
)
def test_the_schema_takes_other_spellings_and_no_slips(validator, old, new, valid):
    text = (EXAMPLES / "filter" / "study.toml").read_text()
    assert re.search(re.escape(old), text)
    assert validator.is_valid(tomllib.loads(text.replace(old, new))) == valid


@pytest.mark.parametrize(
    ("table", "models", "more"),
    [
        (json_schema.study_file_schema(), [written.Written], {"simulator"}),
        (json_schema._VARIABLE, [Variable, Derived], {"count"}),
        (json_schema._OBJECTIVE, [tables.Objective], set()),
        (json_schema._CONSTRAINT, [constraints.Constraint], set()),
        (json_schema._SIMULATOR, [settings.SimulatorSpec], set()),
        (json_schema._STEP, [settings.CommandSpec], set()),
        (json_schema._FILE, [settings.FileSpec], set()),
        (json_schema._PATTERN, [settings.PatternSpec], set()),
        (json_schema._OUTPUT, [keys.OutputSpec], set()),
        (json_schema._MEASURED, [keys.MeasuredSpec], set()),
    ],
)
def test_the_schema_has_just_the_keys_of_the_models(table, models, more):
    fields = (each for model in models for each in model.model_fields.items())
    assert set(table["properties"]) == {field.alias or name for name, field in fields} | more
