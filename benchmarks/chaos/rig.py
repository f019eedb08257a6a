"""One run: a database, its servers and workers, and faults spread along the way."""

import random
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Self

import obverse
from benchmarks.chaos import checker
from benchmarks.chaos.cluster import Cluster
from benchmarks.chaos.ledger import Ledger
from benchmarks.chaos.processes import Process, ServerProcess
from benchmarks.chaos.proxy import Proxy
from benchmarks.chaos.studies import Spec, finish
from benchmarks.chaos.waiting import until
from obverse_server import Server, embedded

Fault = Callable[["Rig"], None]

_TROUBLED_SHARE = 0.8
"""Of the trials. The rest are in hand, so that the last fault still finds work going on."""


def undisturbed(specs: Sequence[Spec], db: Path) -> dict[str, checker.Outcome]:
    """What the generational studies must come to."""
    with embedded(db) as client:
        exact = [spec for spec in specs if spec["algorithm"]["mode"] == "generational"]
        studies = [client.create_study(spec) for spec in exact]
        for study in studies:
            finish(study)
        return {study.name: checker.Outcome.of(study) for study in studies}


class Rig:
    """Everything runs within a `with` block. With no `cluster`, the database is SQLite.

    A simulation takes about `seconds`. The seed fixes the order of the faults and the choices of
    the workers. Where each fault lands is up to the timing of the machine.
    """

    def __init__(
        self,
        folder: Path,
        specs: Sequence[Spec],
        cluster: Cluster | None,
        *,
        servers: int = 1,
        workers: int = 3,
        seconds: float = 0.005,
        seed: int = 1,
    ) -> None:
        self.folder, self.specs, self.cluster = folder, specs, cluster
        self.random = random.Random(seed)
        self.ledger = Ledger(folder / "ledger")
        self.corrected: dict[str, checker.Corrected] = {}
        """By study, for those that were corrected."""
        self.trials = sum(spec["budget"] for spec in specs)
        self._sizes, self._seconds, self._seed = (servers, workers), seconds, seed

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self.db = served = str(self.folder / "chaos.db")
            if self.cluster:
                self.database_proxy = stack.enter_context(Proxy(self.cluster.port))
                self.db = self.cluster.url(name := self.cluster.new_database())
                served = self.cluster.url(name, port=self.database_proxy.port)
            self.servers = [self._server(stack, n, served) for n in range(self._sizes[0])]
            for server in self.servers:
                server.await_listening()
            self.addresses = ",".join(server.proxy.address for server in self.servers)
            with self.client() as client:
                for spec in self.specs:
                    client.create_study(spec)
            self.workers = [self._worker(stack, n) for n in range(self._sizes[1])]
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._stack.close()

    def suffer(self, faults: Sequence[Fault]) -> None:
        """Inflicts the faults in a random order, and then lets the workers finish."""
        stride = _TROUBLED_SHARE * self.trials / len(faults)
        for number, fault in enumerate(self.random.sample(faults, len(faults))):
            self.await_progress((number + self.random.uniform(0.2, 1)) * stride)
            time.sleep(self.random.uniform(0, 0.02))  # Not always just after a reply.
            if self.progress() >= self.trials:
                raise RuntimeError(f"the work ran out after {number} of {len(faults)} faults")
            fault(self)
        while self._working():
            self.await_progress(self.progress() + 1)
        self.progress()

    def client(self, name: str | None = None) -> obverse.Client:
        """One that rides out any fault."""
        return obverse.connect(self.addresses, worker=name, patience=120, connect_timeout=120)

    def progress(self) -> int:
        """How many trials have been acknowledged."""
        self.ledger.catch_up()
        return len(self.ledger.acknowledged)

    def await_progress(self, trials: float) -> None:
        until(lambda: self.progress() >= trials or not self._working(), "the workers to get on")

    def active(self) -> ServerProcess:
        return until(lambda: next(filter(ServerProcess.serving, self.servers), None), "a server")

    def problems(self, expected: dict[str, checker.Outcome]) -> list[str]:
        """Kills the servers, so that only what is in the database is judged."""
        for server in self.servers:
            server.kill()
        with Server(self.db, read_only=True) as reading, reading.client(patience=60) as client:
            self.outcomes = [checker.Outcome.of(client.study(s["name"])) for s in self.specs]
        found = [
            problem
            for outcome in self.outcomes
            for problem in checker.problems(
                outcome,
                self.ledger.entries,
                expected.get(outcome.status.name),
                self.corrected.get(outcome.status.name),
            )
        ]
        logs = (process.log for process in (*self.servers, *self.workers))
        return found + [f"{log} has a traceback" for log in logs if "Traceback" in log.read_text()]

    def _working(self) -> bool:
        for server in self.servers:
            server.running()
        return sum(worker.running() for worker in self.workers) > 0

    def _server(self, stack: ExitStack, number: int, db: str) -> ServerProcess:
        proxy = stack.enter_context(Proxy())
        server = ServerProcess(self.folder / f"server{number}.log", db, proxy)
        stack.callback(server.kill)
        return server

    def _worker(self, stack: ExitStack, number: int) -> Process:
        arguments = self.addresses, f"{self._seed}.{number}", self.ledger.path, self._seconds
        log = self.folder / f"worker{number}.log"
        worker = Process(log, "benchmarks.chaos.worker", *map(str, arguments))
        stack.callback(worker.kill)
        return worker
