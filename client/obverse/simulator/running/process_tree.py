"""Ending a simulation with everything that it started.

Run as a script, this is the guard: a small process that outlives its worker just long enough to end
the worker's simulations. It therefore imports nothing from Obverse.
"""

import json
import os
import shutil
import signal
import sys
import time
from contextlib import suppress
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import psutil

MARK = "OBVERSE_RUN_DIR"
"""The environment variable by which a run's processes are known, even after they have detached."""
GRACE = 1.0
"""Seconds that a simulator has to give back its licence between being asked and being killed."""


def end(leader: int | None, folder: str) -> None:
    """Asks the processes of a run to stop, and kills those that do not."""
    import psutil  # Few runs need it, so a worker does not wait for it to load.

    members = _members(leader, folder)
    for process in members:
        with suppress(psutil.Error):
            process.terminate()
    deadline = time.monotonic() + GRACE
    while any(map(_alive, members)) and time.monotonic() < deadline:
        time.sleep(0.01)
    for _ in range(20):  # They may be starting others even now.
        members = set(filter(_alive, members | _members(leader, folder)))
        if not members:
            return
        for process in members:
            with suppress(psutil.Error):
                process.kill()
        time.sleep(0.01)


def end_group(leader: int) -> None:
    """Kills what a command that has ended left running in the background. It costs one call."""
    if sys.platform != "win32":
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, signal.SIGKILL)


def _members(leader: int | None, folder: str) -> set["psutil.Process"]:
    """The leader, its session, whatever carries the run's mark, and all their descendants."""
    import psutil

    members = set()
    children: dict[int, list[psutil.Process]] = {}
    for pid in psutil.pids():
        with suppress(psutil.Error, OSError):
            process = psutil.Process(pid)
            children.setdefault(process.ppid(), []).append(process)
            if _session(pid) == leader or process.environ().get(MARK) == folder:
                members.add(process)
    parents = list(members)
    while parents:
        parent = parents.pop()
        for child in children.pop(parent.pid, []):
            with suppress(psutil.Error):
                # Windows goes on naming a dead parent, whose number may be in use again.
                if child.create_time() >= parent.create_time():
                    members.add(child)
                    parents.append(child)
    return members


def _session(pid: int) -> int:
    if sys.platform == "win32":
        return pid
    return os.getsid(pid)


def _alive(process: "psutil.Process") -> bool:
    import psutil

    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def _guard() -> None:
    """Follows which runs are under way until the worker's end of the pipe closes."""
    running: dict[str, int | None] = {}
    rest = b""
    while news := os.read(sys.stdin.fileno(), 1 << 16):
        *lines, rest = (rest + news).split(b"\n")
        for folder, under_way, leader in map(json.loads, lines):
            running[folder] = leader
            if not under_way:
                del running[folder]
        time.sleep(0.02)  # Waking for every message would take time from quick simulations.
    if running:
        from concurrent.futures import ThreadPoolExecutor

        with ThreadPoolExecutor(len(running)) as pool:
            pool.map(end, running.values(), running)
    for folder in running:
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _guard()
