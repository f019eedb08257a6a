"""A database in which 8ed6c19 had mixed results, or broken a study, is read rightly today."""

import json
import shutil
from pathlib import Path

import pytest

from obverse_server import embedded
from tests.compatibility.releases import install
from tests.processes import obverse
from tests.studies import finish

_WRITE = """
import sys
from contextlib import suppress
from obverse import ObverseError
from obverse_server import embedded

def keys(name, **changes):
    base = {"budget": 20, "seed": 1, "variables": {"t": {"min": 1, "max": 10}}}
    return base | {"name": name, "objectives": {"cost": "minimize"}} | changes

def costed(expr):
    outputs = {"mass": {}, "paint": {}, "cost": {"expr": expr}}
    return keys("stale", simulator={"command": "solve", "outputs": outputs})

def panel(most):
    ribs = {"min": 2, "max": most, "type": "int", "when": {"kind": "ribbed"}}
    variables = {"kind": {"choices": ["plain", "ribbed"]}, "ribs": ribs}
    variables["used"] = {"expr": "2 * ribs"}
    return keys("panel", variables=variables, constraints={"used": {"max": 20}})

def tell(study, outputs):
    (trial,) = study.ask()
    study.tell(trial, outputs(**trial.params) if callable(outputs) else outputs)

with embedded(sys.argv[1]) as client:
    tell(study := client.create_study(costed("mass + paint")), {"mass": 2, "paint": 1, "cost": 3})
    study.revise(costed("2 * mass"))
    tell(study, {"mass": 3, "paint": -9, "cost": -6})  # By a worker with the earlier formula.
    assert study.best().id == 2

    study = client.create_study(keys("unit"))
    for _ in range(8):
        tell(study, lambda t: {"cost": t, "unit_cost": 10 - t})
    study.revise(keys("unit", constraints={"unit_cost": {"max": 7}}))
    with suppress(ObverseError):
        for _ in range(8):
            tell(study, lambda t: {"cost": t, "unit_cost": 10 - t})
    assert study.status().state == "broken"

    (study := client.create_study(panel(8))).import_results([({"kind": "plain"}, 1)])
    study.revise(panel(20))
    assert study.best() is None

    study = client.create_study(keys("lost", max_attempts=2))
    for _ in range(2):
        study.hand_back(study.ask(), "its node went down")
    study.revise(keys("lost", max_attempts=5))
"""


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    install("8ed6c19").python(_WRITE, db := tmp_path_factory.mktemp("written") / "studies.db")
    return db


@pytest.fixture
def db(written, tmp_path):
    return shutil.copy(written, tmp_path)


PLAIN = {"kind": "plain", "ribs": 5, "used": 10}


def test_a_command_that_only_reads_gives_the_right_best(db, written):
    def best(name):
        return json.loads(obverse("best", name, "--db", db, "--json").stdout)

    assert best("stale")["outputs"]["cost"] == 4
    assert best("panel")["params"] == PLAIN
    assert written.read_bytes() == Path(db).read_bytes()


def test_each_study_carries_on(db):
    with embedded(db) as client:
        stale, unit, panel, lost = map(client.study, ("stale", "unit", "panel", "lost"))
        assert [trial.outputs["cost"] for trial in stale.history("completed")] == [4, 6]
        assert (stale.best().id, panel.best().params) == (1, PLAIN)

        finish(unit, lambda t: {"cost": t, "unit_cost": 10 - t})
        assert unit.status().completed == 20
        assert unit.best().params["t"] == pytest.approx(3, abs=0.01)

        (given_up,) = lost.history("failed")
        assert lost.tell(given_up.id, 1).verdict == "accepted"
