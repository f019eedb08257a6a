"""A disorderly worker. It serves every study, and tells its results late, shuffled and twice.

It sends no heartbeat, so the leases of a slow one run out and several may simulate one trial.
"""

import random
import sys
import time
from pathlib import Path
from typing import NamedTuple

import obverse
from benchmarks.chaos.ledger import STAMP, Entry, Ledger
from benchmarks.chaos.studies import simulate

_BACKLOG = 3
_REPEAT_CHANCE = 0.15
_IDLE_SECONDS = 0.02


class Result(NamedTuple):
    study: obverse.Study
    trial: obverse.Trial
    stamp: float


class Worker:
    def __init__(self, client: obverse.Client, ledger: Ledger, seconds: float) -> None:
        self._client, self._ledger, self._seconds = client, ledger, seconds
        self._random = random.Random(client.worker)
        self._backlog: list[Result] = []

    def work(self) -> None:
        # A correction may have a finished study carry on.
        while names := [status.name for status in self._client.studies() if not status.finished]:
            self._finish(names)

    def _finish(self, names: list[str]) -> None:
        studies: dict[str, obverse.Study] = {}
        while names:
            name = self._random.choice(names)
            study = studies[name] = studies.get(name) or self._client.study(name)
            leased = study.calls.ask(self._random.randint(1, 3))
            if leased.finished:
                names.remove(name)
            for trial in leased.trials:
                time.sleep(self._random.uniform(0, 2 * self._seconds))
                self._backlog.append(Result(study, trial, time.monotonic()))
            self._deliver(keep=_BACKLOG if leased.trials else 0)
            if not (leased.trials or leased.finished):
                time.sleep(_IDLE_SECONDS)

    def _deliver(self, keep: int) -> None:
        self._random.shuffle(self._backlog)
        while len(self._backlog) > keep:
            study = self._backlog[-1].study
            batch = [result for result in self._backlog if result.study is study]
            self._backlog = [result for result in self._backlog if result.study is not study]
            self._tell(study, batch)
            if self._random.random() < _REPEAT_CHANCE:
                again = self._random.choice(batch)
                stamp = self._random.choice([again.stamp, time.monotonic()])
                self._backlog.insert(0, again._replace(stamp=stamp))

    def _tell(self, study: obverse.Study, batch: list[Result]) -> None:
        told = [(trial, simulate(trial.params, {STAMP: stamp})) for _, trial, stamp in batch]
        for (_, trial, stamp), receipt in zip(batch, study.tell_many(told), strict=True):
            worker, now = self._client.worker, time.monotonic()
            self._ledger.append(Entry(worker, study.name, trial.id, stamp, receipt.verdict, now))


if __name__ == "__main__":
    addresses, name, path, seconds = sys.argv[1:]
    with obverse.connect(addresses, worker=name, patience=120, connect_timeout=120) as connected:
        Worker(connected, Ledger(Path(path)), float(seconds)).work()
