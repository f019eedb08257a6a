"""`obverse submit` on a real Slurm."""

import re
import subprocess
from pathlib import Path

import pytest

from obverse import connect
from obverse_server import Server
from obverse_server.api.access import Access, Role
from tests.api.certificates import Certificates
from tests.cluster import one_node
from tests.cluster.submitting import submit
from tests.processes import eventually, obverse

AWKWARD = """a 'b' "c" $(touch gone) `touch gone` \\ #d %j;"""
TOKEN = "a-token-for-the-cluster"


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with one_node.running(tmp_path_factory.mktemp("slurm")) as running:
        yield running


@pytest.fixture
def slurm(cluster, tmp_path, monkeypatch):
    monkeypatch.setenv("SLURM_CONF", cluster.env["SLURM_CONF"])
    monkeypatch.chdir(tmp_path)
    yield cluster
    cluster.clear()


def logs(folder):
    return "".join(path.read_text() for path in folder.glob("slurm-*.out"))


def test_an_array_finishes_a_study_with_awkward_names_a_token_and_tls(slurm, study_file, tmp_path):
    files = Certificates(tmp_path)
    # No simulation ends until four have begun, which takes both workers of both jobs.
    meet = 'touch "$0/began-$$"; until [ $(ls "$0" | grep -c began) -ge 4 ]; do sleep 0.1; done'
    path = study_file(f"{meet}; echo f = {{{{x}}}}", name=AWKWARD, folder=AWKWARD)
    access = Access({TOKEN: Role.WORK})
    with Server(tmp_path / "db", listen="127.0.0.1:0", access=access, tls=files.mutual) as server:
        done = obverse(
            *("submit", path.relative_to(tmp_path), "--server", server.address, "--token", TOKEN),
            *("--jobs", 2, "--workers", 2, "--tls-cert", "client.pem", "--tls-key", "client.key"),
            *("--parsable", "--hold", "-t", "10", "--comment", AWKWARD, "--export=PATH"),
            env={"OBVERSE_TLS_CA": "ca.pem"},
        )
        job = done.stdout.strip()
        shown = slurm.run("squeue", "--noheader", "--array", "--format=%j|%k|%c|%l")
        assert shown.splitlines() == [f"{AWKWARD}|{AWKWARD}|2|10:00"] * 2
        script = slurm.run("scontrol", "write", "batch_script", job, "-")
        assert "--tls-ca" in script
        slurm.run("scontrol", "release", job)
        eventually(lambda: not slurm.jobs(), seconds=150)
        trials = server.client().study(AWKWARD).history("completed")
    assert len(trials) == 8, logs(tmp_path)
    assert {trial.worker for trial in trials} == {f"node-{job}_1", f"node-{job}_2"}
    assert TOKEN not in script + done.stderr + logs(tmp_path)
    assert not list(tmp_path.rglob("gone"))


def test_a_printed_script_can_be_submitted_and_its_worker_minds_the_wall_time(
    slurm, server, study_file, tmp_path
):
    path = study_file(name=AWKWARD, timeout="5m")
    script = submit(path, "--server", server.address, "--print", "--comment", AWKWARD)
    subprocess.run(["sbatch", "--time=4", "--hold"], input=script.encode(), check=True)
    assert slurm.run("squeue", "--noheader", "--format=%j|%k") == f"{AWKWARD}|{AWKWARD}\n"
    slurm.run("scontrol", "release", *slurm.jobs())
    eventually(lambda: not slurm.jobs())
    assert re.search(r"a wall time of [34]m \d\ds leaves no room .* 5m 00s", logs(tmp_path))


def test_a_preempted_job_hands_its_trial_back_and_is_queued_again(
    slurm, server, study_file, tmp_path
):
    path = study_file('echo $$ > "$0/next"; mv "$0/next" "$0/pid"; exec sleep 100')
    submit(path, "--server", server.address)
    (job,) = slurm.jobs()
    eventually((tmp_path / "pid").exists)
    slurm.run("sbatch", "-purgent", "-c4", "--output=/dev/null", "--wrap=sleep 100")
    eventually(lambda: "stopped, with 0 completed and 0 failed" in logs(tmp_path))
    with connect(str(server.address)) as client:
        # With one attempt allowed, a trial that was counted as lost would have failed.
        assert {trial.state for trial in client.study("s").history()} == {"pending"}
    assert not Path("/proc", (tmp_path / "pid").read_text().strip()).exists()
    eventually(lambda: slurm.run("squeue", "-h", "-j", job, "--format=%T") == "PENDING\n")


def test_what_sbatch_refuses_fails_the_command(slurm, server, study_file, capfd):
    submit(study_file(), "--server", server.address, "-pshort", code=1)
    assert "invalid partition specified: short" in capfd.readouterr().err
