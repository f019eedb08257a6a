"""Slurm signals a cancelled job's solver a moment before its worker."""

import pytest

from tests.cluster import one_node
from tests.cluster.submitting import submit
from tests.processes import eventually

JOBS = 4
WRAPPER = """trap 'echo "f = -99"; touch "$0/answered-$$"; exit 0' TERM
touch "$0/began-$$"; while :; do sleep 100 & wait; done"""


@pytest.mark.slow
def test_an_interim_value_from_a_cancelled_job_is_not_recorded(
    server, study_file, tmp_path, monkeypatch
):
    (tmp_path / "slurm").mkdir()
    with one_node.running(tmp_path / "slurm") as slurm:
        monkeypatch.setenv("SLURM_CONF", slurm.env["SLURM_CONF"])
        monkeypatch.chdir(tmp_path)
        submit(study_file(WRAPPER), "--server", server.address, "--jobs", JOBS)
        eventually(lambda: len(list(tmp_path.glob("began-*"))) == JOBS, seconds=150)
        slurm.clear()
    assert len(list(tmp_path.glob("answered-*"))) == JOBS
    assert {trial.state for trial in server.client().study("s").history()} == {"pending"}
