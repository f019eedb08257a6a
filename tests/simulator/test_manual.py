"""The manual's examples work, and its reference leaves out no key."""

import re
import tomllib
from pathlib import Path

import pytest

from obverse.simulator import Simulator
from obverse.simulator.settings import OutputSpec, SimulatorSpec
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
    for block in blocks("outputs.md", "toml"):
        SimulatorSpec.parse({"command": "a", **tomllib.loads(block)["simulator"]})
    page = (DOCS / "simulators.md").read_text() + (DOCS / "outputs.md").read_text()
    named = set(re.findall(r"(?m)(?:`|^|: |^\[simulator\.)(\w+)(?:`| =|\])", page))
    assert {*SimulatorSpec.model_fields, *OutputSpec.model_fields} - named == {"json_path"}


def test_every_link_leads_to_a_page_and_a_heading():
    for page in [DOCS.parent / "README.md", DOCS.parent / "examples/README.md", *DOCS.glob("*.md")]:
        for path, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), (page.name, path)
            if heading:
                titles = re.findall(r"(?m)^#+ (.*)", target.read_text().lower())
                anchors = [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]
                assert heading in anchors, (page.name, path, heading)
