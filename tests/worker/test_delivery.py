"""Results that cannot reach the server, and cannot always be saved."""

import os
import shlex
import tempfile
import threading
from contextlib import contextmanager

import pytest

import obverse
from obverse.residuals import Curve, Residuals
from obverse.simulator.outcome import Completed
from obverse.worker import loop, outbox
from obverse_server import Server
from tests.processes import eventually
from tests.studies import spec
from tests.worker.evaluations import hangs

VALUE = 0.1 + 0.2
RESULT = Completed({"f": VALUE})


@pytest.fixture
def places(tmp_path, monkeypatch):
    """Beside the study, at home and temporary. A file in a folder's place stops even root."""
    (tmp_path / "tmp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "tmp"))
    monkeypatch.setattr(loop, "_PARTING_SECONDS", 0.1)
    monkeypatch.setattr(outbox, "_TRY_AGAIN_SECONDS", 0.05)
    return [tmp_path / ".obverse", tmp_path / "home", tmp_path / "tmp" / f"obverse-{os.geteuid()}"]


@pytest.fixture
def cut_off(tmp_path, worker, threads, places):
    """Within the block, a worker has a result and no server. Then it is stopped."""

    @contextmanager
    def block(outcome=RESULT, **changes):
        server_gone = threading.Event()
        with Server(tmp_path / "db", listen="127.0.0.1:0") as server:
            client = obverse.connect(str(server.address))
            study = client.create_study(spec(budget=1, **changes))
            study.model = "deck 7"
            first = worker(study, lambda *_: server_gone.wait(60) and outcome, keep_in=places[0])
            running = threads.submit(first.run)
            eventually(lambda: study.status().running)
        with client:
            server_gone.set()
            eventually(lambda: first.undelivered)
            yield
            first.stop()
            running.result()

    return block


@contextmanager
def back(tmp_path):
    with Server(tmp_path / "db") as server:
        yield server.client().study("s")


@pytest.mark.parametrize("blocked", [0, 1, 2])
def test_a_result_is_saved_in_the_first_place_that_works_and_the_next_worker_sends_it(
    tmp_path, cut_off, places, worker, caplog, blocked
):
    for place in places[:blocked]:
        place.touch()
    with cut_off():
        pass
    (file,) = tmp_path.rglob("1.json")
    assert file.is_relative_to(places[blocked])
    assert f"saved in {file.parent}," in caplog.text
    with back(tmp_path) as study:
        worker(study, hangs, keep_in=places[0]).run()
        best = study.best()
    assert (best.outputs, best.attempt, best.model) == ({"f": VALUE}, 1, "deck 7")
    assert not file.exists()


def test_saving_is_tried_again(cut_off, places, caplog):
    for place in places:
        place.touch()
    with cut_off():
        eventually(lambda: "cannot be saved yet" in caplog.text)
        places[0].unlink()
        eventually(lambda: list(places[0].rglob("1.json")))
    assert "NOT SAVED" not in caplog.text


def test_as_a_last_resort_the_values_are_printed(cut_off, places, caplog):
    for place in places:
        place.touch()
    with cut_off():
        pass
    assert "NOT SAVED" in caplog.text
    assert "are saved" not in caplog.text
    command = shlex.split(caplog.records[-1].getMessage().splitlines()[-1])
    assert command == ["obverse", "tell", "s", "1", f"f={VALUE!r}"]


def test_a_folder_that_others_may_write_to_is_not_used(tmp_path, cut_off, places, caplog):
    places[0].touch()
    places[1].touch()
    places[2].mkdir()
    places[2].chmod(0o777)
    with cut_off():
        pass
    assert "NOT SAVED" in caplog.text


def test_a_saved_result_keeps_its_residuals_and_its_meaning_across_a_revision(
    tmp_path, cut_off, places, worker
):
    fitted = {"objectives": {"f": "least_squares"}}
    residuals = Residuals([3.0, -4.0], [Curve("v", "time", [0.0, 1.0], [5.0, 6.0], [])])
    with cut_off(Completed({"f": 25.0}, {"f": residuals}), **fitted):
        pass
    with back(tmp_path) as study:
        point = study.trial(1).params
        variables = {"z": {"min": 0, "max": 1, "start": 0.5}, **spec()["variables"]}
        study.revise(spec(budget=1, variables=variables, **fitted))
        worker(study, hangs, keep_in=places[0]).run()
        assert (study.best().params, study.best().outputs) == ({"z": 0.5, **point}, {"f": 25})
        assert study.residuals(1) == {"f": residuals}


def test_the_largest_results_fit_in_a_message_however_many_end_at_once(client, worker):
    study = client.create_study(spec(budget=4, objectives={"f": "least_squares"}))
    column, together = [0.5] * obverse.limits.RESIDUALS, threading.Barrier(4)
    residuals = Residuals(column, [Curve("v", "time", column, column, column)])

    def evaluate(trial, cancel):
        together.wait(60)
        return Completed({"f": residuals.sum_of_squares}, {"f": residuals})

    worker(study, evaluate, slots=4).run()
    assert [trial.outputs for trial in study.history()] == [{"f": 25_000}] * 4
