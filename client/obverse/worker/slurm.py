"""How long the surrounding Slurm job may still run."""

import logging
import os
import re
import subprocess
import time

_log = logging.getLogger(__name__)
_SQUEUE_SECONDS = 30


def seconds_left() -> float | None:
    """The wall time left, or None outside a Slurm job and in one without a known limit."""
    if not (job := os.environ.get("SLURM_JOB_ID")):
        return None
    # Slurm says when a job ends since 23.02. Asking an older one costs its controller a call.
    if (end := os.environ.get("SLURM_JOB_END_TIME", "")).isdecimal() and int(end):
        return max(0.0, int(end) - time.time())
    if array := os.environ.get("SLURM_ARRAY_JOB_ID"):
        # One task has the id of the whole array, for which squeue would list them all.
        job = f"{array}_{os.environ.get('SLURM_ARRAY_TASK_ID', '')}"
    try:
        return time_limit(_ask_squeue(job))
    except (OSError, ValueError, subprocess.TimeoutExpired) as error:
        _log.warning("cannot tell when Slurm job %s ends, so give --wall-time: %s", job, error)
        return None


def _ask_squeue(job: str) -> str:
    done = subprocess.run(
        ["squeue", "--noheader", f"--jobs={job}", "--format=%L"],
        # A user's own defaults for squeue could filter the job out.
        env={name: value for name, value in os.environ.items() if not name.startswith("SQUEUE_")},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=_SQUEUE_SECONDS,
    )
    if done.returncode:
        raise OSError(" ".join(done.stderr.split()))
    return done.stdout.strip()


def time_limit(text: str) -> float | None:
    """The seconds in a time as Slurm reads and writes it, or None for no limit."""
    if text.upper() in ("UNLIMITED", "INFINITE", "NOT_SET", "-1"):
        return None
    if not (match := re.fullmatch(r"(?:([0-9]+)-)?([0-9]+(?::[0-9]+){0,2})", text)):
        raise ValueError(
            f"{text!r} is not a time to Slurm; write MINUTES, HOURS:MINUTES:SECONDS or DAYS-HOURS"
        )
    days, parts = match[1], [int(part) for part in match[2].split(":")]
    units = (3600, 60, 1) if days or len(parts) == 3 else (60, 1)
    return 86_400.0 * int(days or 0) + sum(p * unit for p, unit in zip(parts, units, strict=False))
