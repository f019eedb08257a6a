"""The worker of `run` and `work`: its model, its folders and its slots."""

import logging
from pathlib import Path

import pytest

from obverse import InvalidInputError, SimulatorError, StateError
from obverse.simulator import Simulator
from obverse.spec.study_file import read_study_file
from obverse.worker import settling
from obverse.worker.simulating import SimulatorWorker
from tests.processes import eventually

STUDY = """
name = "s"
budget = {budget}
seed = 1
algorithm = {{ name = "de", mode = "steady", population = 4 }}
variables.x = {{ min = {low}, max = 5 }}
objectives.f = "minimize"
{more}
[simulator]
command = "sh deck.sh"
templates = ["deck.sh"]
{table}
"""
DECK = "echo f = {{x}}\n"
GATE = 'for _ in $(seq 600); do [ -e "$GATE" ] && break; sleep 0.05; done\n'


@pytest.fixture
def launch(server, bench, monkeypatch, caplog):
    """Writes the files, and gives the study and a worker that has read them."""
    monkeypatch.setattr(settling, "_UNUSUAL", 0)
    monkeypatch.setenv("GATE", str(bench.home / "open"))
    caplog.set_level(logging.INFO, "obverse")
    made = []

    def make(deck=DECK, *, budget=4, low=-5, more="", table="", slots=1, **options):
        bench.write("deck.sh", deck)
        path = bench.write(
            "study.toml", STUDY.format(budget=budget, low=low, more=more, table=table)
        )
        study = server.client(worker=f"w{len(made)}").create_study(path)
        made.append(
            SimulatorWorker(study.calls, Simulator(read_study_file(path)), slots, **options)
        )
        return study, made[-1]

    yield make
    for worker in made:
        worker.stop()


@pytest.fixture
def again(launch):
    """Runs 4 trials, and then 4 more with another deck."""

    def run(deck, **options):
        study, worker = launch()
        worker.run()
        study.extend(8)
        launch(deck, **options)[1].run()
        return study

    return run


def states(study):
    return "".join(trial.state[0] for trial in study.history())


def test_a_change_that_changes_no_result_keeps_them(again, caplog):
    study = again(f"# a comment\n{DECK}")
    assert states(study) == "cccccccc"
    assert "deck.sh" in caplog.text
    assert "stand" in caplog.text
    assert len({trial.model for trial in study.history()}) == 2


def test_a_change_that_does_discards_them_and_says_how_to_undo_it(again, launch, caplog):
    study = again("echo f = {{x}}e1\n")
    assert states(study).startswith("ddddc")
    assert study.best().outputs["f"] == pytest.approx(10 * study.best().params["x"])
    assert "--undo" in caplog.text
    study.extend(20)
    with pytest.raises(StateError):
        launch(DECK)[1].run()
    assert study.status().running == 0


@pytest.mark.parametrize(("results", "expected"), [("keep", "ccccc"), ("discard", "ddddc")])
def test_the_user_can_settle_it_with_no_simulation(again, caplog, results, expected):
    assert states(again("echo f = {{x}}e1\n", results=results)).startswith(expected)
    assert "again, to see" not in caplog.text


def test_a_slip_in_the_deck_discards_nothing(again, server):
    with pytest.raises(SimulatorError, match=r"worked before, and fails(.|\n)*unchanged"):
        again("ecko f = {{x}} 2>/dev/null; exit 3\n")
    assert states(server.client().study("s")) == "cccc"


def test_the_odd_one_out_stops_and_spends_nothing(launch, threads, bench):
    deck = f"[ {{{{trial_id}}}} = 1 ] || {GATE}{DECK}"
    study, usual = launch(deck)
    running = threads.submit(usual.run)
    eventually(lambda: study.status().completed and study.status().running)
    with pytest.raises(StateError, match=r"deck\.sh"):
        launch("echo f = {{x}}e1\n")[1].run()
    bench.write("open", "")
    running.result()
    assert states(study) == "cccc"


def test_running_folders_are_shown_and_only_the_best_one_stays(launch, threads, bench):
    study, worker = launch(GATE + DECK, budget=8)
    running = threads.submit(worker.run)
    shown = eventually(lambda: [t.folder for t in study.history("running") if t.folder])
    assert Path(shown[0].partition(":")[2], "deck.sh").exists()
    bench.write("open", "")
    running.result()
    best = Path(study.best().folder.partition(":")[2])
    assert repr(study.best().params["x"]) in (best / "deck.sh").read_text()
    eventually(lambda: bench.folders() == [best])


def test_cases_share_the_slots_and_no_two_runs_have_the_same(launch):
    deck = 'mkdir "$GATE"{{slot}} || exit 1; sleep 0.05; rmdir "$GATE"{{slot}}\n'
    table = """cases = { a = { k = 1 }, b = { k = 2 }, c = { k = 3 } }
        outputs = { slot_used = {}, g = {}, f = { expr = "a.g + b.g + c.g" } }"""
    printed = "echo g = {{x * k}}; echo slot_used = {{slot}}\n"
    study, worker = launch(deck + printed, table=table, slots=2)
    worker.run()
    done = study.history("completed")
    assert [t.outputs["f"] for t in done] == pytest.approx([6 * t.params["x"] for t in done])
    assert {t.outputs[f"{case}.slot_used"] for t in done for case in "abc"} == {0, 1}
    assert len(done) == 4


@pytest.mark.parametrize("more", ["", "variables.z = { min = 0, max = 1, start = 0 }"])
def test_a_worker_follows_a_revision_or_says_why_not(launch, threads, bench, server, more):
    study, worker = launch(GATE + DECK)
    running = threads.submit(worker.run)
    eventually(lambda: study.status().running)
    path = bench.write("study.toml", STUDY.format(budget=4, low=4.9, more=more, table=""))
    server.client().study("s").revise(path)
    bench.write("open", "")
    if more:
        with pytest.raises(InvalidInputError, match=r"revised.*variable z.*Start it again"):
            running.result()
        assert (study.status().completed, study.status().running) == (1, 0)
    else:
        running.result()
        assert [t.outputs["f"] >= 4.9 for t in study.history("completed")] == [
            False,
            True,
            True,
            True,
        ]
