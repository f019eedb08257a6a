"""Commands that are given --db, between today and the first release that has a door."""

import signal
import socket
from pathlib import Path

import pytest

from obverse.errors import StateError
from obverse_server import Server
from obverse_server.api.door import find_door
from obverse_server.cli import local
from tests.cli.doors import (
    OWNER,
    TEAM,
    as_user,
    calls,
    colleagues_server,
    copy_files,
    names,
    pause,
    running,
    shared,
)
from tests.compatibility.releases import install
from tests.processes import ServerProcess, obverse
from tests.storage.databases import cluster, db, postgres
from tests.studies import spec

__all__ = ["calls", "cluster", "db", "postgres", "shared"]


@pytest.fixture
def old(monkeypatch):
    monkeypatch.setattr(local, "_LOCK_SECONDS", 0.1)
    return install("8ed6c19").env


def rename_machine(monkeypatch):
    monkeypatch.setattr(socket, "gethostname", lambda: "on-another-network.local")


def test_a_released_run_is_reached_only_by_its_own_file(old, tmp_path, calls, monkeypatch):
    original, copy = tmp_path / "original" / "obverse.db", tmp_path / "copy" / "obverse.db"
    with running(original.parent, old) as run:
        copy_files("-a", original.parent, copy.parent)
        with Server(copy), pytest.raises(StateError, match="in use by another program"):
            pause(copy)
        with local.open_database(str(copy), "change") as client:
            client.study("s").delete()
        assert not calls

        rename_machine(monkeypatch)
        assert (pause(original), names(original), names(copy)) == ("paused", ["s"], [])
        assert calls

        run.process.send_signal(signal.SIGSTOP)  # So that it cannot notice what follows.
        original.parent.rename(moved := tmp_path / "moved")
        assert find_door(moved / "obverse.db")
        copy.replace(moved / "obverse.db")
        assert find_door(moved / "obverse.db") is None


def test_a_colleagues_released_server_is_reached_only_by_its_own_file(old, shared, calls, tmp_path):
    program = f"with embedded(sys.argv[1]) as client: client.create_study({spec()})"
    made = tmp_path / "in its own format.db"
    install("8ed6c19").python(f"import sys\nfrom obverse_server import embedded\n{program}", made)
    shared.write_bytes(made.read_bytes())
    with colleagues_server(shared, old):
        copy = shared.with_name("copy.db")
        for ending in ("", ".door"):
            copy_files("-a", f"{shared}{ending}", f"{copy}{ending}")
        with Server(copy), as_user(OWNER, TEAM):
            assert Path(f"{copy}.door").read_text() and find_door(copy) is None
        calls.clear()
        with as_user(OWNER, TEAM):
            assert pause(shared) == "paused"
        assert calls


def test_a_released_server_on_postgresql_is_reached(old, postgres, tmp_path, monkeypatch):
    with ServerProcess(postgres, log=tmp_path / "log", env=old):
        rename_machine(monkeypatch)
        with local.open_database(postgres, "change") as client:
            assert client.create_study(spec()).pause().state == "paused"


def test_a_released_command_reaches_todays_server(old, db):
    with Server(db, door=True) as server:
        study = server.client().create_study(spec())
        obverse("pause", "s", "--db", db, env=old)
        assert study.status().state == "paused"


def test_a_folder_with_no_database_keeps_its_model(bench):
    files = "model", "model.lock", "model.door", "a.host", "obverse.db.txt", "b.20240101.draft"
    for name in (*files, "old.db.lock", "part-shm", "mesh/x-journal"):
        bench.write(name, name.ljust(512))
    today = bench.script("echo f=1", 'files = ["."]').model.id
    code = """
import sys
from obverse.simulator import Simulator
from obverse.spec.study_file import read_study_file
print(Simulator(read_study_file(sys.argv[1])).model.id)
"""
    assert install("8ed6c19").python(code, bench.home / "study.toml").strip() == today
