"""What can befall a run. Each fault is over by the time it returns."""

import resource
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import obverse
from benchmarks.chaos.processes import Process, ServerProcess
from benchmarks.chaos.proxy import Proxy, commit_of_a_change, grpc_reply
from benchmarks.chaos.rig import Fault, Rig
from benchmarks.chaos.waiting import until
from obverse.errors import SimulatorError, UnavailableError

_OUTLAST_A_LEASE = 1.3
_HEAD_START = 10


def kill_server(rig: Rig) -> None:
    server = rig.active()
    time.sleep(rig.random.uniform(0, 0.02))  # The health check was answered between two commits.
    restart(server)


def restart(server: ServerProcess) -> None:
    server.kill()
    server.start()
    server.await_listening()


def kill_worker(rig: Rig) -> None:
    worker = rig.random.choice(rig.workers)
    worker.kill()
    worker.start()


def freeze_worker(rig: Rig) -> None:
    """It wakes with results for trials that have gone to others."""
    late, *others = rig.random.sample(rig.workers, len(rig.workers))
    with frozen(late):
        with frozen(*others):  # Or they might finish the run meanwhile.
            time.sleep(_OUTLAST_A_LEASE)
        rig.await_progress(rig.progress() + _HEAD_START)


def freeze_server(rig: Rig) -> None:
    """For longer than a lease, and too briefly for a standby to take over."""
    with frozen(rig.active()):
        time.sleep(_OUTLAST_A_LEASE)


def broken_node(rig: Rig) -> None:
    """A worker on which nothing works joins a study that is under way, until it gives up."""

    def broken(**params: object) -> float:
        raise OSError("libsolver.so is missing")

    with rig.client("broken") as client:
        under_way = [s.name for s in client.studies() if s.completed and not s.finished]
        with suppress(SimulatorError):
            for name in rig.random.sample(under_way, min(1, len(under_way))):
                client.study(name).optimize(broken)


def lose_reply(rig: Rig) -> None:
    """A worker's connection is cut after the server has committed."""
    _cut(rig.active().proxy, grpc_reply)


def lose_commit_reply(rig: Rig) -> None:
    """The server's connection is cut after PostgreSQL has committed."""
    _cut(rig.database_proxy, commit_of_a_change())


def fill_disk(rig: Rig) -> None:
    """The server can write no file, not even its log: first past some size, and then at all."""
    pid = rig.active().process.pid
    usual = resource.prlimit(pid, resource.RLIMIT_FSIZE)
    size = (rig.folder / "chaos.db-wal").stat().st_size
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (size + rig.random.randrange(50_000), usual[1]))
    time.sleep(0.1)
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (0, usual[1]))
    _require_refusal(rig)
    time.sleep(0.3)
    resource.prlimit(pid, resource.RLIMIT_FSIZE, usual)


def fill_postgres_disk(rig: Rig) -> None:
    """PostgreSQL cannot write its log, gives up, and recovers."""
    assert rig.cluster is not None
    rig.active()
    rig.cluster.fill_disk()


def crash_postgres(rig: Rig) -> None:
    assert rig.cluster is not None
    rig.cluster.stop(crash=True)
    rig.cluster.start()


ANYWHERE: list[Fault] = [kill_worker, freeze_worker, freeze_server, broken_node, lose_reply]
ON_SQLITE: list[Fault] = [*ANYWHERE, fill_disk]
ON_POSTGRES: list[Fault] = [*ANYWHERE, lose_commit_reply, fill_postgres_disk, crash_postgres]


@contextmanager
def frozen(*victims: Process) -> Iterator[None]:
    for victim in victims:
        victim.process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        for victim in victims:
            victim.process.send_signal(signal.SIGCONT)


def _cut(proxy: Proxy, reply: Callable[[bytes], bool]) -> None:
    proxy.cut_at = reply
    until(lambda: proxy.cut_at is None, "a reply to lose")


def _require_refusal(rig: Rig) -> None:
    with obverse.connect(rig.addresses, connect_timeout=0) as client:
        try:
            client.create_study({**rig.specs[0], "name": "on a full disk"})
        except UnavailableError as error:
            if "database" not in str(error):  # The server itself has gone.
                raise
            return
    raise RuntimeError("the server acknowledged a study that it could not write")
