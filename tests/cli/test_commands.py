"""The commands, as a user runs them."""

import json
import os
import pty
import signal
import socket
import subprocess
import sys
from contextlib import suppress

import pytest

from obverse_server import embedded
from tests.processes import OBVERSE, Background, ServerProcess, environment, eventually, obverse
from tests.studies import bowl, finish, spec

STUDY = """
name = "s"
budget = 30
seed = 1
algorithm = { name = "ode", population = 5 }
variables = { x = { min = -5, max = 5 }, y = { min = -5, max = 5 } }
objectives = { f = "minimize" }

[simulator]
command = "sh {{study_dir}}/sim.sh {{x}} {{y}} {{trial_id}} {{study_dir}}"
"""
# Trial 12 hangs for as long as there is a file named `hang`.
SIMULATOR = """
if [ "$3" = 12 ] && [ -e "$4/hang" ]; then echo $$ > "$4/hanging"; exec sleep 100; fi
awk -v x="$1" -v y="$2" 'BEGIN { printf "f = %.17g\\n", (x - 1)^2 + (y + 2)^2 }'
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY)
    (tmp_path / "sim.sh").write_text(SIMULATOR)
    return tmp_path


def history(db):
    with embedded(db) as client:
        return client.study("s").history()


def test_run_ends_with_the_best_design_and_the_reading_commands_agree(folder):
    done = obverse("run", "study.toml", "--workers", 3, cwd=folder)
    trials = history(folder / "obverse.db")
    least = min(trials, key=lambda trial: trial.outputs["f"])
    assert f"Best design: trial {least.id}" in done.stdout
    assert "0/30 evaluations" in done.stderr
    best = json.loads(obverse("best", "s", "--json", "--db", folder / "obverse.db").stdout)
    assert (best["id"], best["params"], best["outputs"]) == (least.id, least.params, least.outputs)
    status = json.loads(obverse("status", "s", "--json", cwd=folder).stdout)
    assert (status["finished"], status["completed"], status["best"]) == (True, 30, best)
    assert "30 of 30" in obverse("list", cwd=folder).stdout


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_run_carries_on_to_the_same_trials(folder, stop):
    (folder / "hang").touch()
    with Background("run", "study.toml", "-j", 2, cwd=folder, log=folder / "log") as run:
        simulation = int(eventually(lambda: "".join(p.read_text() for p in folder.glob("hanging"))))
        assert "active" in obverse("status", "s", cwd=folder).stdout, "reading works meanwhile"
        run.process.send_signal(stop)
        assert run.wait() == (-stop if stop == signal.SIGKILL else 128 + stop)
    eventually(lambda: not alive(simulation))
    assert "Traceback" not in (folder / "log").read_text()
    (folder / "hang").unlink()
    obverse("run", "study.toml", cwd=folder)
    with embedded(folder / "calm.db") as client:
        expected = finish(client.create_study(spec(budget=30)))
    trials = history(folder / "obverse.db")
    assert [trial.params for trial in trials] == [trial.params for trial in expected]
    assert {trial.state for trial in trials} == {"completed"}


def alive(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True).stdout
    return bool(state.strip()) and not state.strip().startswith(b"Z")


def test_a_terminal_gets_a_live_line(folder):
    ours, theirs = pty.openpty()
    env = environment({"TERM": "xterm", "COLUMNS": "120"})
    command = [*OBVERSE, "run", "study.toml", "--json"]
    with subprocess.Popen(
        command, cwd=folder, env=env, stdout=subprocess.PIPE, stderr=theirs
    ) as run:
        os.close(theirs)
        screen = b""
        with suppress(OSError):
            while chunk := os.read(ours, 4096):
                screen += chunk
        assert json.load(run.stdout)["feasible"]
    os.close(ours)
    assert b"/30 evaluations" in screen
    assert b"\x1b[2K" in screen


def test_a_served_study_is_managed_and_the_server_shuts_down_cleanly(folder):
    with ServerProcess(folder / "db", log=folder / "log") as server:
        env = {"OBVERSE_SERVER": server.address}
        obverse("work", folder / "study.toml", "--name", "node-1", env=env)
        assert "active; 30 of 35" in obverse("extend", "s", "--budget", 35, env=env).stdout
        assert "paused" in obverse("pause", "s", env=env).stdout
        with Background("work", folder / "study.toml", env=env, log=folder / "work.log") as worker:
            worker.said("paused")
            obverse("resume", "s", "--server", server.address)
            assert worker.wait() == 0
        assert "give --yes" in obverse("delete", "s", env=env, check=False).stderr
        server.process.terminate()
        assert server.wait() == 0
    trials = history(folder / "db")
    assert (len(trials), trials[0].worker) == (35, "node-1")
    obverse("delete", "s", "--yes", "--db", folder / "db")
    assert json.loads(obverse("list", "--json", "--db", folder / "db").stdout) == []


def test_a_pareto_study_prints_its_front(tmp_path):
    goals = {"f": "minimize", "g": "maximize"}
    with embedded(tmp_path / "obverse.db") as client:
        study = client.create_study(spec(objectives=goals, algorithm={"name": "nsga2"}))
        study.fail(study.ask()[0], "\x1b[2Jcleared")
        finish(study, lambda x, y: {**bowl(x, y), "g": x})
        front = study.pareto()
    listed = json.loads(obverse("best", "s", "--json", cwd=tmp_path).stdout)
    assert [trial["id"] for trial in listed] == [trial.id for trial in front]
    assert f"Pareto front: {len(front)} designs" in obverse("best", "s", cwd=tmp_path).stdout
    status = obverse("status", "s", cwd=tmp_path).stdout
    assert "hypervolume" in status
    assert "\\x1b[2Jcleared" in status


def test_a_run_in_which_everything_fails_shows_the_simulators_words(folder):
    (folder / "sim.sh").write_text("echo no licence for you >&2; exit 3")
    done = obverse("run", "study.toml", cwd=folder, check=False)
    assert (done.returncode, "no licence for you" in done.stderr) == (1, True)
    assert sum(trial.state == "failed" for trial in history(folder / "obverse.db")) <= 10


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("budget", "buget", "study.toml: buget: unknown key; did you mean 'budget'?"),
        ("population", "populaton", "study.toml: algorithm.populaton: unknown key"),
    ],
)
@pytest.mark.parametrize("command", ["run", "check"])
def test_a_wrong_study_file_is_one_line_and_makes_no_database(folder, command, old, new, words):
    (folder / "study.toml").write_text(STUDY.replace(old, new))
    done = obverse(command, "study.toml", cwd=folder, check=False)
    assert (done.returncode, words in done.stderr, done.stderr.count("\n")) == (1, True, 1)
    assert not list(folder.glob("*.db"))


def test_a_missing_server_or_database_and_a_taken_port_are_one_line_each(tmp_path):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{ours.getsockname()[1]}"
        cases = {
            f"{address}: connection refused": ["list", "--server", address, "--patience", 0.1],
            "already in use": ["serve", "--listen", address, "--db", "db"],
            "there is no database at typo.db": ["pause", "s", "--db", "typo.db"],
        }
        for words, arguments in cases.items():
            done = obverse(*arguments, cwd=tmp_path, check=False)
            assert (done.returncode, words in done.stderr.splitlines()[-1]) == (1, True), (
                done.stderr
            )
    assert not (tmp_path / "typo.db").exists()


def test_the_client_needs_neither_the_server_nor_numpy():
    modules = "obverse.cli.app, obverse.client, obverse.worker.loop, obverse.simulator"
    code = f"import sys, {modules}; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"numpy", "obverse_server"} & set(loaded.stdout.split())
