"""The servers and workers of a run, each in a process of its own."""

import os
import re
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

import grpc
from grpc_health.v1.health_pb2 import HealthCheckResponse

from benchmarks.chaos.proxy import Proxy
from benchmarks.chaos.waiting import until

_ROOT = Path(__file__).parents[2]
_HEALTH_CHECK = "/grpc.health.v1.Health/Check"


class Process:
    """A Python module that can be killed and started again. All its lives share one log."""

    def __init__(self, log: Path, *arguments: str, env: Mapping[str, str] | None = None) -> None:
        self.log, self._arguments, self._env = log, arguments, env or {}
        self.start()

    def start(self) -> None:
        kept = {key: value for key, value in os.environ.items() if not key.startswith("OBVERSE_")}
        with self.log.open("ab") as log:
            self._log_start = log.tell()
            self.process = subprocess.Popen(
                [sys.executable, "-m", *self._arguments],
                cwd=_ROOT,
                env={**kept, **self._env},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def running(self) -> bool:
        """Raises an error if it has failed by itself."""
        if code := self.process.poll():
            raise RuntimeError(f"{self.log.stem} ended with {code}:\n{self._said()[-3_000:]}")
        return code is None

    def _said(self) -> str:
        return self.log.read_bytes()[self._log_start :].decode(errors="replace")


class ServerProcess(Process):
    """`obverse serve`. Its proxy keeps one address for it through all its lives."""

    def __init__(self, log: Path, db: str, proxy: Proxy) -> None:
        self.proxy = proxy
        super().__init__(log, "obverse_server", "serve", "--db", db, "--listen", "127.0.0.1:0")

    def kill(self) -> None:
        self.proxy.target = None
        super().kill()

    def await_listening(self) -> None:
        def port() -> int | None:
            found = self.running() and re.search(r"listening on \S+:(\d+)\n", self._said())
            return int(found[1]) if found else None

        self.proxy.target = until(port, "a server to listen")

    def serving(self) -> bool:
        return healthy(f"127.0.0.1:{self.proxy.target}")


def healthy(address: str) -> bool:
    """What a server's gRPC health check says."""
    with grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel:
        check: grpc.UnaryUnaryMultiCallable[bytes, bytes] = channel.unary_unary(_HEALTH_CHECK)
        reply = check(b"", timeout=60)
    return HealthCheckResponse.FromString(reply).status == HealthCheckResponse.SERVING
