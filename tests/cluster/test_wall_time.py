"""The time left in a Slurm job, as old and new versions tell it."""

import time

import pytest

from obverse.worker.slurm import seconds_left, time_limit


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("90", 5400),
        ("4:59", 299),
        ("2:03:04", 7384),
        ("1-2", 93_600),
        ("1-2:03", 93_780),
        ("0-00:30", 1800),
        ("10-02:03:04", 871_384),
        ("UNLIMITED", None),
    ],
)
def test_every_form_of_a_slurm_time(text, seconds):
    assert time_limit(text) == seconds


@pytest.fixture
def squeue(tmp_path, monkeypatch):
    """Puts this process in job 7, and gives a function that sets what squeue does."""
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    monkeypatch.setenv("PATH", str(tmp_path))

    def write(shell):
        (tmp_path / "squeue").write_text(f"#!/bin/sh\n{shell}\n")
        (tmp_path / "squeue").chmod(0o755)

    return write


def test_there_is_no_limit_outside_a_job():
    assert seconds_left() is None


def test_a_new_slurm_says_when_the_job_ends(squeue, monkeypatch):
    monkeypatch.setenv("SLURM_JOB_END_TIME", str(int(time.time()) + 3600))
    assert seconds_left() == pytest.approx(3600, abs=60)
    monkeypatch.setenv("SLURM_JOB_END_TIME", "1000")
    assert seconds_left() == 0


def test_an_old_slurm_is_asked_about_this_task_alone(squeue, monkeypatch):
    monkeypatch.setenv("SLURM_ARRAY_JOB_ID", "7")
    monkeypatch.setenv("SLURM_ARRAY_TASK_ID", "3")
    monkeypatch.setenv("SQUEUE_STATES", "PENDING")
    squeue('[ "$2" = --jobs=7_3 ] && [ -z "$SQUEUE_STATES" ] && echo 1:00:05')
    assert seconds_left() == 3605


@pytest.mark.parametrize("shell", [None, "echo no controller >&2; exit 1", "echo INVALID", ":"])
def test_an_unknown_limit_is_a_warning(squeue, caplog, shell):
    if shell:
        squeue(shell)
    assert seconds_left() is None
    assert "cannot tell when Slurm job 7 ends" in caplog.text
