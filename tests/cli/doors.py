"""Runs, users and folders for the tests of reaching the process that holds a database."""

import encodings.ascii  # noqa: F401 - filelock needs it, once this is no longer root.
import json
import os
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from obverse.rpc.channel import GrpcTransport
from obverse_server import Server
from obverse_server.cli import local
from tests.processes import Background, environment, eventually
from tests.studies import spec

OWNER, COLLEAGUE, STRANGER, TEAM = 61001, 61002, 61003, 61010

_STUDY = """
name = "s"
budget = 10
algorithm = { name = "ode", population = 4 }
variables.x = { min = -5, max = 5 }
objectives.f = "minimize"
[simulator]
command = ["sh", "-c", ": {{x}} > {{study_dir}}/busy; while kill -0 $PPID; do sleep 1; done"]
"""

# It rehearses as root, since another user may be unable to read this Python's modules.
_COLLEAGUE = f"""
import encodings.ascii, os, sys, tempfile
from obverse_server import Server
with tempfile.TemporaryDirectory() as folder, Server(folder + "/x.db", door=True) as server:
    server.client().create_study({spec()}).pause()
os.setgroups([{TEAM}]); os.setgid({COLLEAGUE}); os.setuid({COLLEAGUE})
with Server(sys.argv[1], door=True):
    print("serving", flush=True)
    sys.stdin.read()
"""


def pause(db):
    with local.open_database(str(db), "change") as client:
        return client.study("s").pause().state


def names(db):
    with local.open_database(str(db), "read") as client:
        return [status.name for status in client.studies()]


def copy_files(*arguments):
    subprocess.run(["cp", *arguments], check=True)  # In this process, it would drop our locks.


def rewrite_door(db, **changes):
    door = Path(f"{db}.door")
    door.write_text(json.dumps(json.loads(door.read_text()) | changes))


@contextmanager
def running(folder, env=None):
    """`obverse run` in a new folder, in the middle of its first simulation."""
    folder.mkdir()
    (folder / "study.toml").write_text(_STUDY)
    with Background("run", "study.toml", cwd=folder, env=env, log=f"{folder}.log") as run:
        eventually(lambda: (folder / "busy").exists() or run.process.poll() is not None)
        assert run.process.poll() is None, run.log.read_text()
        yield run


@pytest.fixture
def calls(monkeypatch):
    """The methods that this process has sent to any port."""
    sent, attempt = [], GrpcTransport.attempt

    def record(transport, method, *arguments):
        sent.append(method)
        return attempt(transport, method, *arguments)

    monkeypatch.setattr(GrpcTransport, "attempt", record)
    return sent


@pytest.fixture
def shared(monkeypatch):
    """A database that its owner's team may write to, in a folder like /tmp."""
    if os.geteuid():
        pytest.skip("only root can act as several users")
    monkeypatch.setattr(local, "_LOCK_SECONDS", 0.1)
    with tempfile.TemporaryDirectory() as folder:
        with Server(path := Path(folder, "my.db"), door=True) as server:
            server.client().create_study(spec())
            pause(path)  # So that all is imported while this is root.
            server.client().study("s").resume()
        Path(f"{path}.lock").unlink(missing_ok=True)
        os.chown(path, OWNER, TEAM)
        path.chmod(0o664)
        path.parent.chmod(0o1777)
        yield path


@contextmanager
def as_user(user, group):
    groups, own_group = os.getgroups(), os.getgid()
    os.setgroups([group])
    os.setresgid(user, user, own_group)
    os.setresuid(user, user, 0)
    try:
        yield
    finally:
        os.setresuid(0, 0, 0)
        os.setresgid(own_group, own_group, own_group)
        os.setgroups(groups)


@contextmanager
def colleagues_server(db, env=None):
    command, pipe = [sys.executable, "-c", _COLLEAGUE, db], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment(env)) as process:
        assert process.stdout.readline() == b"serving\n"
        yield
