"""The manual's examples work, and its reference leaves out no key."""

import re
import tomllib
from pathlib import Path

import pytest

from obverse.simulator import Simulator
from obverse.simulator.settings import SimulatorSpec
from obverse.spec.study_file import read_study_file
from tests.programs import need
from tests.simulator.bench import run

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page, language):
    found = re.findall(r"```(\w*)\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)
    return [block for kind, block in found if kind == language]


def test_the_walk_through(bench):
    need("ngspice")
    bench.write("rc.cir", blocks("coupling.md", "")[0])
    study = bench.write("study.toml", blocks("coupling.md", "toml")[0])
    outcome = run(Simulator(read_study_file(study)), R=1e4, C=1.5e-8)
    assert outcome.outputs == pytest.approx({"stop": -39.486, "fcut": 1058.5}, rel=1e-3)


def test_the_reference():
    for block in blocks("simulators.md", "toml"):
        table = tomllib.loads(block)
        table = table.get("simulator", table)
        SimulatorSpec.parse(
            table if table.keys() & {"commands", "drivers"} else {"command": "a", **table}
        )
    page = (DOCS / "simulators.md").read_text()
    named = set(re.findall(r"(?m)(?:`|^|: |^\[simulator\.)(\w+)(?:`| =|\])", page))
    assert SimulatorSpec.model_fields.keys() - named == set()
