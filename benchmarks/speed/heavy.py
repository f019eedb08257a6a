"""Each heavy call at its stated limit, beside another study's heartbeats.

The heartbeats come from a process of their own, so that only the server can delay them.
"""

import multiprocessing
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from multiprocessing.connection import Connection
from pathlib import Path

import numpy as np

import obverse
from benchmarks.speed import rig
from obverse import limits
from obverse_server.web.report import report

_HISTORY, _IMPORTED, _PAUSE = 100_000, 30_000, 0.005


def _beat(address: str, pipe: Connection) -> None:
    """Answers each message with the longest heartbeat since the last."""
    with obverse.connect(address, token="") as client:
        study = client.create_study(rig.spec("bystander"))
        trials, longest = study.ask(lease="1d"), 0.0
        while True:
            began = time.perf_counter()
            study.heartbeat(trials)
            longest = max(longest, time.perf_counter() - began)
            if pipe.poll(_PAUSE):
                pipe.recv()
                pipe.send(longest)
                longest = 0.0


@contextmanager
def _bystander(address: str) -> Iterator[Callable[[], float]]:
    ours, theirs = (spawn := multiprocessing.get_context("spawn")).Pipe()
    (process := spawn.Process(target=_beat, args=(address, theirs))).start()

    def longest() -> float:
        ours.send(None)
        return float(ours.recv())

    try:
        yield longest
    finally:
        process.kill()


def _calls(client: obverse.Client) -> Iterator[tuple[str, Callable[[], object]]]:
    """What comes between two of them is not measured."""
    rng = np.random.default_rng(0)
    yield "nothing", lambda: time.sleep(1)

    goals = {f"f{j}": "minimize" for j in range(limits.OBJECTIVES)}
    front = client.create_study(rig.spec("front", algorithm="nsga2", objectives=goals))
    names = list(front.spec.variables)
    rows = [
        (dict(zip(names, row[: len(names)], strict=True)), row[len(names) :])
        for row in rng.random((_IMPORTED, len(names) + len(goals))).tolist()
    ]
    yield f"import {_IMPORTED:,} rows of 16 objectives", lambda: front.import_results(rows)
    with ThreadPoolExecutor(4) as threads:
        yield (
            "four `status` of that at once",
            lambda: list(threads.map(obverse.Study.status, [front] * 4)),
        )
    yield "discard one of those", lambda: front.discard(1)

    variables = {f"x{j}": {"min": 0, "max": 1} for j in range(limits.VARIABLES)}
    wide = rig.spec("wide", population=1_000, variables=variables)
    yield "create a study of 5,000 variables", lambda: client.create_study(wide)
    yield "its first ask, with a population of 1,000", client.study("wide").ask
    yield "delete it", lambda: (client.delete_study("wide"), time.sleep(2))

    fit = client.create_study(rig.spec("fit", objectives={"f": "least_squares"}))
    results = [(t, {"f": rng.random(limits.RESIDUALS).tolist()}) for t in fit.ask(40)]
    yield "tell 40 results of 100,000 residuals", lambda: fit.tell_many(results)
    yield "`fit` of those", fit.fit

    long = client.create_study(rig.spec("long", population=5_000))
    yield "ask for and tell 10,000 at once", rig.rounds_of(long, limits.BATCH)
    while long.status().evaluations < _HISTORY:
        rig.rounds_of(long, 1_000)()
    narrower = rig.spec("long", population=5_000)
    narrower["variables"]["x0"]["max"] = 4
    yield f"discard one of {_HISTORY:,} trials", lambda: long.discard(long.best())
    yield "revise that study's bounds", lambda: long.revise(narrower)
    yield "its next ask", long.ask
    yield "retry 50,000 of them", lambda: long.retry(range(1, 50_001))
    yield "`explain` it", long.explain
    yield "`report` it", lambda: report(long)


def heavy_calls(folder: Path, history: int) -> Iterator[tuple[str, str]]:
    with (
        rig.obverse_server(folder / "heavy.db") as (served, client),
        _bystander(served.address) as longest,
    ):
        for title, call in _calls(client):
            longest()
            began = time.perf_counter()
            call()
            took = time.perf_counter() - began
            yield title, f"{took:.1f} s; the longest heartbeat meanwhile took {longest():.3f} s"
