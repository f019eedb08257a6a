"""A released client with today's server, and today's client with a released server."""

import json

import pytest

from tests.processes import ServerProcess, obverse

STUDY = """
name = "s"
budget = 12
algorithm = { name = "ode", population = 4 }
variables.x = { min = -5, max = 5 }
variables.kind = { choices = ["a", "b"] }
objectives.f = "minimize"
constraints.g = { max = 4 }
simulator.command = ["sh", "-c", "echo f = {{x}}; echo g = 1; : {{kind}}"]
"""


def test_a_release_runs_its_own_code(release):
    assert str(release.folder) in release.python("import obverse; print(obverse.__file__)")


@pytest.mark.parametrize("old", ["client", "server"])
def test_the_worker_and_the_commands(release, old, tmp_path):
    (tmp_path / "study.toml").write_text(STUDY)
    (tmp_path / "earlier.csv").write_text("x,kind,f,g\n4.5,b,4.5,1\n")
    client_env, server_env = (release.env, {}) if old == "client" else ({}, release.env)
    with ServerProcess(tmp_path / "s.db", log=tmp_path / "log", env=server_env) as server:

        def run(*arguments):
            env = {**client_env, "OBVERSE_SERVER": server.address}
            return obverse(*arguments, cwd=tmp_path, env=env).stdout

        run("create", "study.toml")
        run("import", "s", "earlier.csv")
        run("queue", "s", "x=-5", "kind=a")
        run("pause", "s")
        run("resume", "s")
        run("work", "study.toml", "--workers", 2)
        run("extend", "s", "--budget", 13)
        asked = json.loads(run("ask", "s"))
        run("tell", "s", asked["id"], "f=3", "g=9")

        status = json.loads(run("status", "s", "--json"))
        assert (status["state"], status["completed"], status["imported"]) == ("finished", 13, 1)
        assert json.loads(run("best", "s", "--json"))["params"] == {"x": -5, "kind": "a"}
        assert len(run("export", "s").splitlines()) == 1 + 14
        assert "finished" in run("list")
        run("delete", "s", "--yes")
        assert json.loads(run("list", "--json")) == []
