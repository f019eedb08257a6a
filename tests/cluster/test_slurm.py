"""`obverse submit` on a real Slurm."""

import json
import os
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
from tests.programs import need

AWKWARD = """a 'b' "c" $(touch gone) `touch gone` \\ #d %j;"""
TOKEN = "a-token-for-the-cluster"
MPI_STUDY = """
name = "mpi"
budget = 2
algorithm = { name = "ode", population = 4 }
variables.x = { min = -5, max = 5 }
objectives.f = "minimize"
constraints = { ranks = { min = 0 }, cores = { min = 0 }, load = { min = 0 } }

[simulator]
command = WORDS
timeout = "2m"
env = { LOAD = 7, OMPI_MCA_btl = "self,vader", OMPI_MCA_oob_tcp_if_include = "lo" }
"""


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


@pytest.fixture(scope="module")
def solver(tmp_path_factory):
    path = tmp_path_factory.mktemp("mpi") / "solver"
    subprocess.run([need("mpicc"), Path(__file__).with_name("solver.c"), "-o", path], check=True)
    return path


@pytest.fixture
def run_mpi(slurm, server, client, solver, tmp_path):
    """Submits a study of two trials, and gives their outputs."""

    def run(launcher, *options, together):
        words = [*launcher.split(), str(solver), "{{x}}", "{{study_dir}}", str(together)]
        (path := tmp_path / "study.toml").write_text(MPI_STUDY.replace("WORDS", json.dumps(words)))
        submit(path, "--server", server.address, *options)
        eventually(lambda: not slurm.jobs(), seconds=150)
        trials = client.study("mpi").history()
        assert [t.state for t in trials] == ["completed"] * 2, (trials, logs(tmp_path))
        for trial in trials:
            assert trial.outputs["f"] == pytest.approx(trial.params["x"] * trial.outputs["ranks"])
        return [trial.outputs for trial in trials]

    return run


@pytest.mark.parametrize("ranks", [pytest.param(1, marks=pytest.mark.slow), 2])
def test_two_mpi_simulations_run_at_once_on_cores_of_their_own(run_mpi, ranks):
    first, second = run_mpi(
        f"srun --exact --mem=0 --mpi=pmix -n {ranks}",
        *("--workers", 2, "--ranks", ranks, "--mem=400M", "--export=PATH,PYTHONPATH"),
        together=2,
    )
    assert first["ranks"] == second["ranks"] == ranks
    assert first["load"] == second["load"] == 7  # From `env`, in spite of --export.
    if 2 * ranks <= len(os.sched_getaffinity(0)):  # Slurm is told of four, whatever there are.
        assert int(first["cores"]) & int(second["cores"]) == 0


@pytest.mark.slow
def test_mpirun_finds_a_slot_for_each_rank(run_mpi):
    outputs = run_mpi("mpirun --allow-run-as-root -np 2", "--ranks", 2, together=1)
    assert [each["ranks"] for each in outputs] == [2, 2]


def test_sbatch_takes_the_name_and_the_time_from_its_variables(
    slurm, server, study_file, monkeypatch
):
    monkeypatch.setenv("SBATCH_JOB_NAME", "mine")
    monkeypatch.setenv("SBATCH_TIMELIMIT", "7")
    submit(study_file(), "--server", server.address, "--hold")
    assert slurm.run("squeue", "--noheader", "--format=%j|%l") == "mine|7:00\n"


def test_what_sbatch_refuses_fails_the_command(slurm, server, study_file, capfd):
    submit(study_file(), "--server", server.address, "-pshort", code=1)
    assert "invalid partition specified: short" in capfd.readouterr().err
