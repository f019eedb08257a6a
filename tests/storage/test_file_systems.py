"""SQLite away from a local disk. The table of mounts is a stand-in; the files are real."""

import errno
import fcntl
import os
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path, PurePosixPath, PureWindowsPath
from types import SimpleNamespace

import psutil
import pytest

from obverse.errors import StateError
from obverse_server import embedded
from obverse_server.storage import locate, sqlite_files
from obverse_server.storage.database import InUseError
from obverse_server.storage.mounts import Mount, mount_of
from obverse_server.storage.transfer import back_up
from tests.processes import obverse
from tests.storage.databases import contents, files
from tests.storage.test_sqlite import as_if_killed, make, public_folder, read_only
from tests.studies import bowl, finish, spec

__all__ = ["public_folder"]
_CLAIM = ".host", ".machine"


@pytest.fixture
def mount(tmp_path, monkeypatch):
    """Lists `tmp_path` as a file system of that kind, above an automounter's entry."""

    def declare(kind, options="rw"):
        rows = [("/", "ext4", "rw"), (tmp_path, "autofs", "rw"), (tmp_path, kind, options)]
        table = [SimpleNamespace(mountpoint=str(m), fstype=k, opts=o) for m, k, o in rows]
        monkeypatch.setattr(psutil, "disk_partitions", lambda all: table)
        return tmp_path / "x.db"

    return declare


@pytest.mark.parametrize(
    ("kind", "options", "network", "locks_reach_all"),
    [
        ("xfs", "rw", False, True),
        ("nfs4", "rw,local_lock=none", True, True),
        ("nfs", "rw,nolock", True, False),
        ("lustre", "rw,flock", True, True),
        ("lustre", "rw,localflock", True, False),
        ("fuse.sshfs", "rw", True, False),
        ("NTFS", "rw,remote", True, True),
    ],
)
def test_a_file_system_is_told_by_its_kind_and_options(
    mount, tmp_path, kind, options, network, locks_reach_all
):
    mount(kind, options)
    assert mount_of(tmp_path / "not" / "yet") == Mount(network, True, locks_reach_all)
    assert not mount_of(Path(f"{tmp_path}-beside")).network


def test_on_a_network_no_memory_is_shared_and_others_read_a_copy(mount, tmp_path):
    with embedded(path := mount("nfs4")) as client:
        study = client.create_study(spec())
        study.tell_many((trial, bowl(**trial.params)) for trial in study.ask(3))
        assert not (tmp_path / "x.db-shm").exists()
        assert len(study.history("completed")) == 3
        code = (
            "from obverse_server.storage import locate, mounts, transfer\n"
            "mounts._listed = lambda folder: ('nfs4', set())\n"
            f"transfer.back_up(locate({str(path)!r}), {str(tmp_path / 'saved.db')!r})"
        )
        subprocess.run([sys.executable, "-c", code], check=True)
        assert len(finish(study)) == 40
    with embedded(tmp_path / "saved.db") as client:
        assert client.study("s").status().completed == 3
    assert sorted(p.name for p in tmp_path.glob("x.db*") if p.suffix != ".lock") == ["x.db"]


@pytest.mark.slow
def test_a_process_that_takes_the_network_for_a_local_disk_is_kept_out(mount):
    with embedded(path := mount("nfs4")):
        assert (path.parent / "x.db.host").read_text() == socket.gethostname()
        done = obverse("backup", path.parent / "saved.db", "--db", path, check=False)
    assert done.returncode == 1
    assert "locked" in done.stderr


def test_a_killed_servers_results_are_recovered_on_a_network(mount, tmp_path):
    with embedded(path := mount("lustre", "rw,flock")) as client:
        finish(client.create_study(spec()))
        as_if_killed(path, killed := tmp_path / "killed.db")
    (tmp_path / "killed.db.host").write_text("node07")
    assert contents(killed)["s"]["trials"] == contents(path)["s"]["trials"]
    with embedded(killed) as client:  # The lock shows that node07 has gone.
        assert client.study("s").status().completed == 40


def test_where_locks_stay_on_one_machine_another_machines_claim_is_believed(mount, tmp_path):
    make(path := mount("nfs", "rw,nolock"))
    (claim := tmp_path / "x.db.host").write_text("node07")
    with pytest.raises(InUseError, match=f"may be in use .* on node07.* delete {claim}"):
        locate(path).writer()
    assert list(contents(path)) == ["s"]
    claim.write_text(socket.gethostname())  # As after a kill on this machine.
    locate(path).writer().close()
    assert not claim.exists()


def test_a_killed_servers_claim_is_known_after_the_machine_was_renamed(mount, monkeypatch):
    with closing(locate(path := make(mount("nfs", "rw,nolock"))).writer()):
        left = {f: f.read_bytes() for f in path.parent.iterdir() if f.suffix in _CLAIM}
    monkeypatch.setattr(socket, "gethostname", lambda: "on-another-network.local")

    def start(claim):
        for file, data in claim.items():
            file.write_bytes(data)
        locate(path).writer().close()

    start(left)
    assert not any(file.exists() for file in left)
    with pytest.raises(InUseError, match="on node07"):  # An earlier release writes only this file.
        start(left | {path.with_name("x.db.host"): b"node07"})


@pytest.mark.parametrize("lock", ["flock", "lockf"])
@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS], ids=errno.errorcode.get)
def test_a_file_system_without_locks_is_named_and_can_be_read(tmp_path, monkeypatch, lock, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    stored = contents(path := make(tmp_path / "x.db"))
    monkeypatch.setattr(fcntl, lock, refuse)
    with pytest.raises(StateError, match=r"cannot lock files; give --db a path on a local disk"):
        locate(path).writer()
    back_up(locate(path), tmp_path / "saved.db")
    assert contents(path) == contents(tmp_path / "saved.db") == stored


def test_a_read_only_folder_with_a_log_and_no_index_can_be_read(public_folder, tmp_path):
    with embedded(path := tmp_path / "x.db") as client:
        finish(client.create_study(spec()))
        as_if_killed(path, archived := public_folder / "x.db")
    before, trials = files(public_folder), contents(path)["s"]["trials"]
    assert sorted(before) == ["x.db", "x.db-wal"]
    with read_only(public_folder):
        assert contents(archived)["s"]["trials"] == trials
    assert files(public_folder) == before


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        (PureWindowsPath(r"\\filer\share\my runs\x.db"), "file:////filer/share/my%20runs/x.db"),
        (PureWindowsPath(r"C:\runs\x.db"), "file:///C:/runs/x.db"),
        (PurePosixPath("/runs/50%?#.db"), "file:///runs/50%25%3F%23.db"),
    ],
)
def test_a_uri_names_no_host(path, uri):
    assert sqlite_files.uri(path, "ro") == f"{uri}?mode=ro"


def test_sqlite_opens_a_uri_of_the_unc_shape(tmp_path):
    unc = PureWindowsPath(f"/{make(tmp_path / 'x.db')}")  # Here, two slashes mean one.
    with pytest.raises(sqlite3.OperationalError, match="invalid uri authority"):
        sqlite3.connect(unc.as_uri(), uri=True)
    with closing(sqlite_files.connect(unc, "ro")) as database:
        assert database.execute("SELECT name FROM studies").fetchall() == [("s",)]


def test_too_old_a_sqlite_is_named_at_the_start(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 7, 17))
    monkeypatch.setattr(sqlite3, "sqlite_version", "3.7.17")
    with pytest.raises(StateError, match=r"has SQLite 3\.7\.17, and Obverse needs 3\.24 or later"):
        locate(tmp_path / "x.db")
