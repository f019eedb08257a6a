"""Two servers on one PostgreSQL, and 8 workers: how soon does work resume after each fault?"""

import argparse
import math
import statistics
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from benchmarks.chaos import faults
from benchmarks.chaos.cluster import Cluster
from benchmarks.chaos.report import judge, scratch
from benchmarks.chaos.rig import Rig
from benchmarks.chaos.studies import every_algorithm
from benchmarks.chaos.waiting import until

_WORKERS = 8
_TARGET_SECONDS = {"kill": 5.0, "freeze": 15.0}
_BUDGET_PER_FAULT = 20


@contextmanager
def kill(rig: Rig) -> Iterator[float]:
    """Each of these gives the time of the fault. Only the other server can end this one."""
    server = rig.active()
    time.sleep(rig.random.uniform(0, 0.02))
    server.kill()
    yield time.monotonic()
    server.start()
    server.await_listening()


@contextmanager
def freeze(rig: Rig) -> Iterator[float]:
    with faults.frozen(server := rig.active()):
        yield time.monotonic()
    until(lambda: not server.serving(), "the thawed server to stand by")


@contextmanager
def restart(rig: Rig) -> Iterator[float]:
    assert rig.cluster is not None
    rig.cluster.stop()
    stopped = time.monotonic()
    rig.cluster.start()
    yield stopped


def resumption(rig: Rig, since: float) -> tuple[float, float]:
    """How long until the first worker, and the last, had a later result accepted."""
    back: dict[str, float] = {}

    def all_back() -> bool:
        for entry in rig.ledger.catch_up():
            if entry.stamp > since and entry.verdict == "accepted":
                back.setdefault(entry.worker, entry.time - since)
        return len(back) == _WORKERS

    until(all_back, "every worker to resume")
    return min(back.values()), max(back.values())


def main() -> None:
    kinds = {kind.__name__: kind for kind in (kill, freeze, restart)}
    parser = argparse.ArgumentParser(description=__doc__)
    about = "kill or freeze the active server, or restart PostgreSQL"
    parser.add_argument("--fault", choices=kinds, default="kill", help=about)
    parser.add_argument("--times", type=int, default=20)
    options = parser.parse_args()
    gaps = []

    def fault(rig: Rig) -> None:
        with kinds[options.fault](rig) as since:
            gaps.append(resumption(rig, since))

    specs = list(every_algorithm(_BUDGET_PER_FAULT * max(options.times, 5), population=10))
    with (
        scratch() as folder,
        Cluster() as cluster,
        Rig(folder, specs, cluster, servers=2, workers=_WORKERS, seconds=0.1) as rig,
    ):
        resumption(rig, time.monotonic())  # A worker's start is no part of a failover.
        rig.suffer([fault] * options.times)
        firsts, lasts = zip(*gaps, strict=True)
        for who, spans in (("the first worker", firsts), ("the last worker", lasts)):
            middle, worst = statistics.median(spans), max(spans)
            print(f"{who} resumed after {middle:.1f} s (median), {worst:.1f} s (worst)")
        judge(rig)
    if max(firsts) > (target := _TARGET_SECONDS.get(options.fault, math.inf)):
        sys.exit(f"work did not resume within {target:g} s each time")


if __name__ == "__main__":
    main()
