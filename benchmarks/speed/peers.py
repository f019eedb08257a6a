"""The floor and the peer: a bare gRPC server with two commits a trial, and Optuna's gRPC proxy.

`python -m benchmarks.speed.peers bare|optuna DB` is the server of either.
"""

import os
import socket
import sqlite3
import struct
import sys
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import grpc

from benchmarks.speed.rig import VARIABLES, Round, objective, serving
from obverse.v1 import optimizer_pb2 as pb
from obverse.v1 import optimizer_pb2_grpc as rpc

_POINT = struct.Struct(f"<{VARIABLES}d")


class _Bare(rpc.OptimizerServiceServicer):
    """Stores a point on Ask and its value on Tell. It has no algorithm, leases or checks."""

    def __init__(self, db: str) -> None:
        self._database = sqlite3.connect(db, check_same_thread=False)
        self._database.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
            "CREATE TABLE trials (id INTEGER PRIMARY KEY, x BLOB, f REAL)"
        )
        self._point = [byte / 256 for byte in os.urandom(VARIABLES)]
        self._last = 0

    def Ask(self, request: pb.AskRequest, context: object) -> pb.AskResponse:
        ids = range(self._last + 1, self._last + 1 + request.count)
        self._last = ids[-1]
        with self._database:
            rows = [(trial, _POINT.pack(*self._point)) for trial in ids]
            self._database.executemany("INSERT INTO trials VALUES (?, ?, NULL)", rows)
        return pb.AskResponse(trials=[pb.Trial(id=trial, values=self._point) for trial in ids])

    def Tell(self, request: pb.TellRequest, context: object) -> pb.TellResponse:
        with self._database:
            rows = [(result.values[0], result.trial_id) for result in request.results]
            self._database.executemany("UPDATE trials SET f = ? WHERE id = ?", rows)
        return pb.TellResponse()


@contextmanager
def bare(db: Path, batch: int) -> Iterator[Round]:
    server = serving(sys.executable, "-m", __name__, "bare", db)
    with server as served, grpc.insecure_channel(served.address) as channel:
        stub = rpc.OptimizerServiceStub(channel)

        def one_round() -> int:
            trials = stub.Ask(pb.AskRequest(count=batch)).trials
            results = [pb.Result(trial_id=t.id, values=[objective(t.values)]) for t in trials]
            stub.Tell(pb.TellRequest(results=results))
            return len(trials)

        yield one_round


@contextmanager
def optuna_proxy(db: Path) -> Iterator[Round]:
    """Optuna at its quickest with every result on disk: a journal file, and the random sampler."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
    with serving(sys.executable, "-m", __name__, "optuna", db) as served:
        host, port = served.address.split(":")
        storage = optuna.storages.GrpcStorageProxy(host=host, port=int(port))
        storage.wait_server_ready(60)
        study = optuna.create_study(storage=storage, sampler=optuna.samplers.RandomSampler(1))

        def one_round() -> int:
            trial = study.ask()
            study.tell(
                trial, objective(trial.suggest_float(f"x{i}", -5, 5) for i in range(VARIABLES))
            )
            return 1

        yield one_round


def _serve_bare(db: str) -> None:
    server = grpc.server(ThreadPoolExecutor(1))
    rpc.add_OptimizerServiceServicer_to_server(_Bare(db), server)
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    print(f"listening on 127.0.0.1:{port}", file=sys.stderr, flush=True)
    server.wait_for_termination()


def _serve_optuna(db: str) -> None:
    import optuna

    storage = optuna.storages.JournalStorage(optuna.storages.journal.JournalFileBackend(db))
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    print(f"listening on 127.0.0.1:{port}", file=sys.stderr, flush=True)
    optuna.storages.run_grpc_proxy_server(storage, host="127.0.0.1", port=port)


if __name__ == "__main__":
    {"bare": _serve_bare, "optuna": _serve_optuna}[sys.argv[1]](sys.argv[2])
