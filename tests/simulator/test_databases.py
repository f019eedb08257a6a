"""A database in the study's folder is no input, and a user's own SQLite file is one."""

import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from obverse_server import Server
from obverse_server.storage import locate
from obverse_server.storage.transfer import back_up
from tests.processes import obverse
from tests.simulator.bench import run, value
from tests.studies import spec

BESIDE = ("-journal", "-wal.orphan", "-journal.orphan", ".host", ".machine", ".0123abcd.draft")
TABLES = {
    "folder": 'files = ["."]',
    "wildcard": 'files = ["*"]',
    "named": 'env = { A = "{{study_dir}}/results", B = "{{study_dir}}/results.door" }',
}


def copied(bench, table='files = ["."]'):
    value(run(bench.script("echo f=1", f"{table}\nkeep_completed = 1")))
    (folder,) = bench.folders()
    return {path.name for path in folder.iterdir()} - {"sim.sh", "study.toml", "stdout", "stderr"}


@pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
def test_the_model_is_the_same_before_during_and_after_a_server(bench, table):
    def model():
        return bench.script("echo f=1", table).model

    bench.study("")
    first, db = model(), bench.home / "results"
    with Server(db, door=True) as server:
        server.client().create_study(spec())
        back_up(locate(db), bench.home / "monday.bak")
        (bench.home / "link").symlink_to("results.door")
        assert model() == first
    for ending in BESIDE:
        bench.write(f"results{ending}", bytes(600))
    bench.write("tuesday.0123abcd.draft", "")
    bench.write("tuesday.0123abcd.draft-journal", "pages")
    assert model() == first


def test_looking_at_the_folder_keeps_a_servers_locks(bench):
    probe = "import fcntl, sys; fcntl.lockf(open(sys.argv[1], 'r+'), fcntl.LOCK_EX | fcntl.LOCK_NB)"
    with Server(db := bench.home / "results"):
        bench.script("echo f=1; : results", 'files = ["."]')
        done = subprocess.run([sys.executable, "-c", probe, db], capture_output=True, check=False)
    assert b"BlockingIOError" in done.stderr


@pytest.mark.parametrize("has_sqlite", [True, False])
def test_a_users_own_files_are_copied(bench, monkeypatch, has_sqlite):
    with Server(bench.home / "model.db"):
        pass
    own = {bench.write(name, "").name for name in ("model", "model.lock", "car.door")}
    with closing(sqlite3.connect(bench.home / "parts.db")) as parts:
        parts.executescript("PRAGMA journal_mode = WAL; CREATE TABLE parts (name)")
        if not has_sqlite:
            monkeypatch.setitem(sys.modules, "sqlite3", None)
        found = {name for name in copied(bench) if not name.endswith(".log")}
    assert found == own | {"parts.db", "parts.db-wal"}


def test_a_run_begun_among_the_remains_of_a_deleted_database_carries_on(bench):
    for name in ("my.db.lock", "my.db.door"):
        bench.write(name, "left by a killed run")
    script = "! ls my.db* && echo f=$1", 'files = ["."]'
    bench.script(*script)
    obverse("run", "study.toml", "--db", "my.db", cwd=bench.home)
    with Server(bench.home / "my.db") as server:
        trials = server.client().study("test").history("completed")
    assert {trial.model for trial in trials} == {bench.script(*script).model.id}
