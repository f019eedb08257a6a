"""Running one command to its end, its deadline or its cancellation."""

import atexit
import errno
import json
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from obverse.simulator.outputs.printout import STREAMS
from obverse.simulator.running import process_tree

_LOOK_EVERY = 0.05
_FROM_OUTSIDE = {"SIGTERM", "SIGKILL", "SIGINT", "SIGHUP"}
_WINDOWS_CTRL_C = 0xC000013A
# In a group of its own, a simulation does not hear the Ctrl-C that is meant for the worker.
_OWN_GROUP: int = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)


def _signal(code: int) -> str | None:
    """The signal that an exit code stands for. A shell reports one as 128 plus its number."""
    if code == _WINDOWS_CTRL_C:
        return "SIGINT"
    if sys.platform != "win32" and (code < 0 or 128 < code < 128 + 32):
        with suppress(ValueError):
            return signal.Signals(-code if code < 0 else code - 128).name
    return None


@dataclass(frozen=True)
class Exit:
    argv: Sequence[str]
    code: int
    """Negative for a signal."""
    seconds: float
    stopped: bool
    """By us, for a timeout or a cancellation."""

    @property
    def signal(self) -> str | None:
        return _signal(self.code)

    @property
    def preempted(self) -> bool:
        return not self.stopped and self.signal in _FROM_OUTSIDE


class _Guard:
    """This worker's line to the process that ends its simulations should it be killed."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        atexit.register(self._close)

    def tell(self, folder: Path, *, under_way: bool, leader: int | None = None) -> None:
        message = json.dumps([str(folder), under_way, leader]).encode() + b"\n"
        # A simulation is worth more than its guard, so it goes ahead without one if it must.
        with self._lock, suppress(OSError):
            if self._process is None or self._process.poll() is not None:
                self._process = subprocess.Popen(
                    [sys.executable, "-P", process_tree.__file__],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    bufsize=0,
                    start_new_session=True,
                    creationflags=_OWN_GROUP,
                )
            assert self._process.stdin is not None
            self._process.stdin.write(message)

    def _close(self) -> None:
        if self._process is not None:
            with suppress(OSError, subprocess.TimeoutExpired):
                self._process.communicate(timeout=2 * process_tree.GRACE)


_guard = _Guard()


def run(
    argv: Sequence[str],
    folder: Path,
    env: Mapping[str, str],
    stdin: Path | None,
    deadline: float,
    cancel: threading.Event,
    cwd: Path,
) -> Exit:
    """Runs a command in `cwd`, adding what it prints to the logs in `folder`. Raises OSError."""
    began = time.monotonic()
    _guard.tell(folder, under_way=True)
    try:
        with ExitStack() as files:
            source = files.enter_context((stdin or Path(os.devnull)).open("rb", buffering=0))
            logs = [files.enter_context((folder / n).open("ab", 0)) for n in STREAMS.values()]
            process = _start(argv, cwd, {**env, process_tree.MARK: str(folder)}, [source, *logs])
        _guard.tell(folder, under_way=True, leader=process.pid)
        stopped = _Watch(process, folder, deadline, cancel).wait()
    finally:
        _guard.tell(folder, under_way=False)
    return Exit(argv, process.returncode, time.monotonic() - began, stopped)


def _start(
    argv: Sequence[str], cwd: Path, env: Mapping[str, str], streams: Sequence[IO[bytes]]
) -> subprocess.Popen[bytes]:
    patience = time.monotonic() + 2
    while True:
        try:
            return subprocess.Popen(
                argv,
                cwd=cwd,
                env=env,
                stdin=streams[0],
                stdout=streams[1],
                stderr=streams[2],
                start_new_session=True,
                creationflags=_OWN_GROUP,
            )
        except OSError as error:
            # Another thread's child holds a script that we have just written open until it execs.
            if error.errno != errno.ETXTBSY or time.monotonic() > patience:
                raise
            time.sleep(0.005)


class _Watch:
    """Stops one command when it is time."""

    def __init__(
        self,
        process: subprocess.Popen[bytes],
        folder: Path,
        deadline: float,
        cancel: threading.Event,
    ) -> None:
        self._process, self._folder = process, str(folder)
        self._deadline, self._cancel = deadline, cancel
        self._stopper: threading.Thread | None = None

    def wait(self) -> bool:
        """Waits in the kernel, since a timed wait would poll. Says if the command was stopped."""
        try:
            with _clock.watching(self):
                self._process.wait()
        except BaseException:
            self._stop()
            self._process.wait()
            raise
        if self._stopper is not None:
            self._stopper.join()
        elif _signal(self._process.returncode):  # A launcher that was killed has not tidied up.
            self._stop()
        process_tree.end_group(self._process.pid)
        return self._stopper is not None

    def look(self) -> None:
        if self._stopper is None and (self._cancel.is_set() or time.monotonic() >= self._deadline):
            self._stopper = threading.Thread(target=self._stop, name="obverse-stop", daemon=True)
            self._stopper.start()

    def _stop(self) -> None:
        try:
            process_tree.end(self._process.pid, self._folder)
        finally:
            self._process.kill()


class _Clock:
    """One thread that looks at every running command now and then, for as long as there are any."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._watches: set[_Watch] = set()
        self._thread: threading.Thread | None = None

    @contextmanager
    def watching(self, watch: _Watch) -> Iterator[None]:
        try:
            with self._lock:
                self._watches.add(watch)
                if self._thread is None or not self._thread.is_alive():
                    self._thread = threading.Thread(
                        target=self._tick, name="obverse-clock", daemon=True
                    )
                    self._thread.start()
            yield
        finally:
            with self._lock:
                self._watches.discard(watch)

    def _tick(self) -> None:
        while True:
            time.sleep(_LOOK_EVERY)
            with self._lock:
                if not self._watches:
                    self._thread = None
                    return
                for watch in self._watches:
                    watch.look()


_clock = _Clock()
