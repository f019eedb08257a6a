"""Restarts, failed commits and damaged studies."""

import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

import obverse
from obverse_server import Server, embedded
from obverse_server.storage.sqlite import _SqliteConnection
from tests.processes import eventually
from tests.studies import bowl, essence, finish, spec


def test_a_study_that_restarts_after_every_few_results_is_undisturbed(tmp_path):
    with embedded(tmp_path / "calm.db") as client:
        expected = finish(client.create_study(spec()))
    for _ in range(20):
        with embedded(tmp_path / "restarted.db") as client:
            study = client.create_study(spec())
            study.tell_many((t, bowl(**t.params)) for t in study.history("running"))
            study.ask(3)
            history = study.history()
    assert essence(history) == essence(expected)


def test_a_client_holds_its_result_through_a_restart_that_outlasts_the_lease(tmp_path):
    with ThreadPoolExecutor() as threads:
        with Server(tmp_path / "db", listen="127.0.0.1:0") as first:
            client = obverse.connect(str(first.address), patience=60)
            study = client.create_study(spec(lease=2))
            one, two = study.calls.ask(2, request_id="r").trials
        told = threads.submit(study.tell, one, 1.0)
        time.sleep(2.2)
        assert not told.done()
        with Server(tmp_path / "db", listen=str(first.address)) as second, client:
            assert second.client().study("s").ask()[0].id == 3, "no lease has run out"
            assert study.calls.ask(2, request_id="r").trials[-1].id == two.id
            assert told.result().verdict == "accepted"


@pytest.mark.parametrize(("operation", "period"), [("commit", 3), ("_begin", 7)])
def test_a_failed_commit_is_retryable_and_changes_nothing(
    server, client, monkeypatch, operation, period
):
    expected = finish(client.create_study(spec(name="calm")))
    study = client.create_study(spec())
    trials = study.ask(10)
    works, calls = getattr(_SqliteConnection, operation), iter(range(10**9))

    def sometimes(connection, *arguments):
        if connection._database.in_transaction and next(calls) % period == 2:
            raise obverse.UnavailableError("the disk is full")
        return works(connection, *arguments)

    monkeypatch.setattr(_SqliteConnection, operation, sometimes)
    with obverse.connect(str(server.address), patience=0) as impatient:
        hasty, refusals = impatient.study("s"), 0
        for trial in trials:
            try:
                hasty.tell(trial, bowl(**trial.params))
            except obverse.UnavailableError:
                refusals += 1
                assert study.trial(trial.id).state == "running"
                assert study.tell(trial, bowl(**trial.params)).verdict == "accepted"
    assert refusals > 0
    assert essence(finish(study)) == essence(expected)


def damage(path, sql):
    with embedded(path) as client:
        for name in ("bad", "good"):
            client.create_study(spec(name=name)).ask(10)
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(sql)


@pytest.mark.parametrize(
    "sql", ["UPDATE studies SET spec = '{' WHERE key = 1", "DELETE FROM progress WHERE study = 1"]
)
def test_a_study_that_cannot_be_loaded_leaves_the_others_alone(tmp_path, sql):
    damage(tmp_path / "db", sql)
    with embedded(tmp_path / "db") as client:
        assert [status.state for status in client.studies()] == ["broken", "active"]
        for use in (lambda: client.study("bad"), lambda: client.create_study(spec(name="bad"))):
            with pytest.raises(obverse.StateError, match="'bad' cannot be loaded"):
                use()
        assert client.study("good").tell(1, 1.0).verdict == "accepted"
        client.delete_study("bad")
        assert [status.name for status in client.studies()] == ["good"]


def test_a_study_with_a_damaged_snapshot_still_takes_its_results(tmp_path):
    damage(tmp_path / "db", "UPDATE snapshots SET data = x'00' WHERE study = 1")
    with embedded(tmp_path / "db") as client:
        bad = client.study("bad")
        with pytest.raises(obverse.StateError, match="cannot go on"):
            bad.ask()
        assert bad.tell(1, 1.0).verdict == "accepted"
        assert (bad.status().state, bad.best().id) == ("broken", 1)
        assert client.study("good").status().state == "active"


def test_a_deleted_study_leaves_no_rows(tmp_path, client):
    study = client.create_study(spec())
    finish(study)
    study.delete()
    tables = "studies", "progress", "snapshots", "trials", "points", "leaders", "jumps"
    with closing(sqlite3.connect(tmp_path / "obverse.db")) as database:
        eventually(
            lambda: not any(database.execute(f"SELECT 1 FROM {t}").fetchall() for t in tables)
        )
