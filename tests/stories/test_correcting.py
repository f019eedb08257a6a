"""What an engineer changes in the week that a study lasts."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from tests.processes import Background, eventually
from tests.programs import need

EXAMPLES = Path(__file__).parents[2] / "examples"
STUDY = """
name = "s"
budget = 25
seed = 1
variables.x = { min = 0, max = 2, start = 1, unit = "mm" }
objectives.f = "minimize"

[simulator]
command = "sh solver.sh"
templates = ["solver.sh"]
"""
SOLVER = "awk 'BEGIN { printf \"f = %.12g\\n\", ({{x}} - 3) ^ 2 + 1 }' | tee field.out\n"


@pytest.fixture
def here(here):
    here.write("study.toml", STUDY)
    here.write("solver.sh", SOLVER)
    return here


def offered(text, command):
    """The arguments of a command that a message tells the user to type."""
    return shlex.split(re.search(rf"obverse ({command} [^`\n]*)", text)[1])


def test_the_load_is_doubled(here):
    need("ccx")
    shutil.copytree(EXAMPLES / "beam", here.path, dirs_exist_ok=True)
    here.edit("study.toml", "budget = 300", "budget = 25")
    before = here.json("run", "study.toml", "-j", 2)
    assert before["feasible"] and before["outputs"]["stress"] > 45 / 2

    here.edit("beam.inp", "-2000.", "-4000.")
    here("extend", "beam", "--budget", 60)
    said = here("run", "study.toml", "-j", 2).stderr
    assert "beam.inp" in said and "mesh.inp" not in said

    trials, best = here.json("export", "beam"), here.json("best", "beam")
    assert {t["state"] for t in trials if t["model"] == before["model"]} == {"discarded"}
    assert best["model"] != before["model"]
    (again,) = (t for t in trials[25:] if t["params"] == before["params"])
    assert again["outputs"]["stress"] == pytest.approx(2 * before["outputs"]["stress"], rel=1e-4)
    assert not (again["feasible"] or best["feasible"])  # No beam within the bounds holds it.

    here(*offered(said, "discard"))
    assert here.json("status", "beam")["discarded"] == 0


def test_an_edit_that_changes_no_result_keeps_them_all(here):
    here("run", "study.toml")
    here.edit("solver.sh", "awk", "# Checked against the drawing.\nawk")
    here("extend", "s", "--budget", 27)
    assert "solver.sh" in here("run", "study.toml").stderr
    assert here.json("status", "s")["discarded"] == 0


def test_a_wrong_result_is_discarded_and_an_outage_is_retried(here):
    here.edit("study.toml", "budget = 25", "budget = 25\ntarget = 0")
    here("create", "study.toml", "--db", "obverse.db")
    here("queue", "s", "x=0.25")
    first, second = (here.json("ask", "s") for _ in range(2))
    here("tell", "s", first["id"], "--fail", "No licence left")
    here("tell", "s", second["id"], "f=-1e9")
    assert here.json("status", "s")["stop_reason"] == "target"

    here("discard", "s", second["id"])
    (again,) = here.json("retry", "s", "--reason", "licence")["trials"]
    best = here.json("run", "study.toml")
    assert best["outputs"]["f"] == pytest.approx(2)
    retried = here.json("export", "s")[again - 1]
    assert (retried["params"], retried["outputs"]) == ({"x": 1}, {"f": 5})
    assert [c["kind"] for c in here.json("status", "s")["changes"]][:2] == ["discard", "retry"]


def test_the_bounds_are_widened(here):
    ending = here("run", "study.toml").stdout
    assert "It rests on the max of x" in ending and "f is 60% lower" in ending
    before = here.json("export", "s")

    here.edit("study.toml", "max = 2", "max = 5")
    here.edit("study.toml", "budget = 25", "budget = 45")
    refused = here("run", "study.toml", check=False)
    assert refused.returncode == 1 and "x" in refused.stderr
    revise = offered(refused.stderr, "revise")
    assert "Nothing was changed" in here(*revise, "--dry-run").stdout
    assert here.json("status", "s")["revision"] == 1
    here(*revise)

    assert here.json("run", "study.toml")["params"]["x"] == pytest.approx(3, abs=0.01)
    after = here.json("export", "s")[: len(before)]
    assert [(t["params"], t["outputs"]) for t in after] == [
        (t["params"], t["outputs"]) for t in before
    ]


def test_the_best_designs_files_can_be_opened(here):
    here("run", "study.toml")
    folder = re.search(r"Its files are in (.*)", here("best", "s").stdout)[1]
    assert (Path(folder) / "field.out").read_text() == "f = 2\n"
    here("check", "study.toml", "--like", 1, "--into", "baseline")
    assert (here.path / "baseline" / "field.out").read_text() == "f = 5\n"


def test_a_plain_run_is_steered_and_stopped(here):
    gate = here.path / "go"
    waiting = f"for i in $(seq 1200); do [ -e {gate} ] && break; sleep 0.1; done\n"
    here.write("solver.sh", waiting + SOLVER)
    with Background("run", "study.toml", cwd=here.path, log=here.path / "log") as run:
        eventually(lambda: list(here.path.glob(".obverse/**/solver.sh")))
        (running,) = eventually(
            lambda: [t for t in here.json("status", "s")["running_trials"] if "folder" in t]
        )
        assert Path(running["folder"].partition(":")[2], "solver.sh").exists()
        here("pause", "s")
        here("extend", "s", "--budget", 30)
        here("queue", "s", "x=0.5")
        here("stop", "s")
        gate.touch()
        assert run.wait() == 0
    status = here.json("status", "s")
    assert (status["stopped"], status["completed"], status["budget"]) == (True, 1, 30)
    assert here.json("export", "s")[-1]["params"] == {"x": 0.5}
