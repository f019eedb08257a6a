"""Formulas and load cases that change while files and workers from before are still about."""

import pytest

from tests.compatibility.releases import install
from tests.processes import Background, eventually, obverse

pytestmark = pytest.mark.slow

STUDY = """
name = "s"
budget = 14
algorithm = "grid"
variables.t = { min = 1, max = 8, type = "int" }
objectives.cost = "minimize"
constraints.stress = { max = 1 }

[simulator]
command = "sh solver.sh"
templates = ["solver.sh"]
cases.a = { load = 1 }
cases.b = { load = 2 }
outputs.cost = { expr = "t" }
"""
SOLVER = "awk 'BEGIN { print \"stress =\", {{load}} / {{t}} }'\n"
EDITS = {
    "a new case": ("cases.b = { load = 2 }", "cases.b = { load = 2 }\ncases.c = { load = 6 }", 6),
    "another load": ("load = 2", "load = 6", 6),
    "another formula": ('expr = "t"', 'expr = "(t - 5)**2"', 5),
}


@pytest.fixture
def here(here):
    here.write("study.toml", STUDY)
    here.write("solver.sh", SOLVER)
    return here


def revised_copy(here, edit):
    old, new, best = EDITS[edit]
    here.write("revised.toml", STUDY.replace(old, new))
    return best


@pytest.mark.parametrize(
    ("edit", "release"),
    [(edit, None) for edit in EDITS] + [(edit, "8ed6c19") for edit in EDITS],
)
def test_a_worker_with_the_earlier_file_spoils_nothing(here, server, edit, release):
    """It is revised from another copy, while the worker is in its third trial."""
    gate, at = here.path / "go", ("--server", server.address)
    waiting = f"for i in $(seq 600); do [ {{{{t}}}} != 3 -o -e {gate} ] && break; sleep 0.1; done\n"
    here.write("solver.sh", waiting + SOLVER)
    best, env = revised_copy(here, edit), release and install(release).env
    here("create", "study.toml", *at)
    study = server.client().study("s")
    with Background(
        "work", "study.toml", *at, cwd=here.path, log=here.path / "log", env=env
    ) as old:
        eventually(lambda: [t for t in study.history("running") if t.params["t"] == 3])
        study.revise(here.path / "revised.toml")
        gate.touch()
        ended = old.wait()
    if (edit, release) == ("another formula", "8ed6c19"):  # The server computes it anew.
        assert ended == 0
    else:
        assert ended and "Start it again with" in old.log.read_text()
        assert study.best() is None or edit == "another formula"
        assert study.status().evaluations <= 4
        here("work", "revised.toml", *at)
    assert (study.best().params, study.best().feasible) == ({"t": best}, True)


def test_a_case_is_added_to_the_file_during_a_run(here):
    gate = here.path / "go"
    waiting = f"for i in $(seq 600); do [ -e {gate} ] && break; sleep 0.1; done\n"
    here.write("solver.sh", waiting + SOLVER)
    with Background("run", "study.toml", cwd=here.path, log=here.path / "log") as run:
        eventually(lambda: list(here.path.glob(".obverse/**/solver.sh")))
        here.edit("study.toml", *EDITS["a new case"][:2])
        assert "simulator.cases.c: added, as { load = 6 }" in here("revise", "study.toml").stdout
        gate.touch()
        assert run.wait() != 0
    assert "follows" not in run.log.read_text() and "simulator.cases.c" in run.log.read_text()
    assert here.json("run", "study.toml")["params"] == {"t": 6}


def test_the_earlier_file_is_refused_after_a_revision(here):
    here("run", "study.toml")
    revised_copy(here, "a new case")
    here("revise", "revised.toml")
    before = here.json("export", "s")
    for flags in (), ("--keep-results",):
        refused = here("run", "study.toml", *flags, check=False)
        assert refused.returncode and "simulator.cases.c" in refused.stderr
        assert "`obverse revise study.toml`" in refused.stderr
    assert here.json("export", "s") == before


def test_a_file_that_is_edited_and_run_revises_the_study(here):
    here.edit("study.toml", "budget = 14", "budget = 4")
    assert here.json("run", "study.toml")["params"] == {"t": 2}
    here("extend", "s", "--budget", 14)
    earlier = (here.path / "study.toml").read_text()
    here.edit("study.toml", *EDITS["a new case"][:2])
    done = obverse("run", "study.toml", cwd=here.path)
    assert "the study is revised by this file (simulator.cases.c: added" in done.stderr
    assert here.json("best", "s")["params"] == {"t": 6}

    here.write("study.toml", earlier)
    assert "which are newer" in here("run", "study.toml", check=False).stderr


def test_a_released_worker_is_stopped_though_a_later_one_had_the_same_files(here, server):
    at, old = ("--server", server.address), install("8ed6c19").env
    here.edit("study.toml", "budget = 14", "budget = 3")
    here.edit("study.toml", "load = 1 }", 'load = 1.0, deck = "cold é", rigid = true, n = 1e22 }')
    here.edit("study.toml", "load = 2 }", 'load = 2, deck = "hot", rigid = false, n = -0.0 }')
    here.edit("solver.sh", "awk", "# {{deck}} {{rigid}} {{n}}\nawk")
    here("create", "study.toml", *at)
    here("work", "study.toml", *at)
    (study := server.client().study("s")).extend(4)
    obverse("work", "study.toml", *at, cwd=here.path, env=old)
    here.write("revised.toml", (here.path / "study.toml").read_text().replace("d = 2", "d = 6"))

    # With the edited file before the revision, and with the earlier one after it.
    for file in ("revised.toml", "study.toml"):
        refused = obverse("work", file, *at, cwd=here.path, env=old, check=False)
        assert refused.returncode and "has other cases than this worker" in refused.stderr
        study.revise(here.path / "revised.toml")
    assert study.status().evaluations == 4


def test_a_slip_in_a_formula_changes_nothing(here):
    here("run", "study.toml")
    before = here.json("export", "s"), here.json("status", "s")["changes"]
    here.edit("study.toml", 'expr = "t"', 'expr = "t * pant"')
    refused = here("run", "study.toml", check=False)
    assert refused.returncode and "the study is unchanged" in refused.stderr
    assert (here.json("export", "s"), here.json("status", "s")["changes"]) == before
    here.edit("study.toml", 'expr = "t * pant"', 'expr = "t"')
    assert here.json("run", "study.toml")["params"] == {"t": 2}


@pytest.mark.parametrize("revises", [True, False])
def test_a_finished_study_takes_another_formula_with_no_doubt_about_its_model(here, revises):
    here("run", "study.toml")
    here.edit("study.toml", *EDITS["another formula"][:2])
    if revises:
        here("revise", "study.toml")
    assert "checked" not in here("run", "study.toml").stderr
    assert (here("best", "s").stderr, here.json("best", "s")["params"]) == ("", {"t": 5})


def test_a_study_of_a_released_version_notices_its_first_other_load(here):
    obverse("run", "study.toml", cwd=here.path, env=install("8ed6c19").env)
    revised_copy(here, "another load")
    assert "revise with the earlier file" in " ".join(here("revise", "revised.toml").stdout.split())
    assert here.json("run", "revised.toml")["params"] == {"t": 6}
    here("revise", "study.toml")
    assert here.json("best", "s")["params"] == {"t": 2}


def test_a_released_revision_of_a_formula_and_a_load_leaves_the_study_whole(here, server):
    at = "--server", server.address
    here("create", "study.toml", *at)
    here("work", "study.toml", *at)
    for edit in ("another formula", "another load"):
        here.edit("study.toml", *EDITS[edit][:2])
    obverse("revise", "study.toml", *at, cwd=here.path, env=install("8ed6c19").env)
    assert "simulator.cases.b" in here("revise", "study.toml", *at).stdout
    here("work", "study.toml", *at)
    assert server.client().study("s").best().params == {"t": 6}


def test_an_export_of_other_loads_cannot_be_imported_again(here):
    here("run", "study.toml")
    here("export", "s", "-o", "before.csv")
    revised_copy(here, "another load")
    here("revise", "revised.toml")
    refused = here("import", "s", "before.csv", check=False)
    assert refused.returncode and "whose cases had other values" in refused.stdout + refused.stderr
    assert here.json("run", "revised.toml")["params"] == {"t": 6}


def test_a_released_study_that_tried_another_case_keeps_its_results(here):
    old, first = install("8ed6c19").env, STUDY.replace("budget = 14", "budget = 3")
    for budget, text in enumerate([first, first.replace(*EDITS["a new case"][:2]), first], 3):
        here.write("study.toml", text.replace("load = 6", "load = 0.5"))
        if budget > 3:
            obverse("extend", "s", "--budget", budget, cwd=here.path, env=old)
        obverse("run", "study.toml", cwd=here.path, env=old)
    before = here.json("export", "s")
    here("run", "study.toml")
    assert here.json("export", "s") == before


def test_a_case_that_a_released_version_added_needs_no_second_revision(here):
    old = install("8ed6c19").env
    obverse("run", "study.toml", cwd=here.path, env=old)
    here.edit("study.toml", *EDITS["a new case"][:2])
    obverse("revise", "study.toml", cwd=here.path, env=old)
    assert here.json("run", "study.toml")["params"] == {"t": 6}


def test_best_warns_of_a_deck_that_changed_after_the_end(here):
    here("run", "study.toml")
    here.edit("solver.sh", "{{load}}", "3 * {{load}}")
    assert "not checked" in here("run", "study.toml").stderr
    for command in ("best", "status"):
        assert "the model has changed in solver.sh" in here(command, "s").stderr
