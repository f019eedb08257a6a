"""Whatever is revised, told, lost, imported and discarded, a study says what the oracle says.

Set SEEDS to try more, as in `SEEDS=500 pytest tests/study/stateful`.
"""

import os
import random
from collections import Counter

from tests.storage.databases import cluster, postgres
from tests.study.stateful.machine import Machine

__all__ = ["cluster", "postgres"]

STEPS = 70


def run(db, seed):
    with Machine(db, random.Random(seed)) as machine:
        for step in range(STEPS):
            try:
                machine.step()
            except BaseException as error:
                error.add_note(f"seed {seed}, step {step}: {machine.panel}")
                raise
    return machine.seen


def test_on_sqlite(tmp_path):
    seeds = range(int(os.environ.get("SEEDS", "8")))
    seen = sum((run(tmp_path / f"{seed}.db", seed) for seed in seeds), Counter())
    assert seen.keys() == {
        "incomplete",
        "outside",
        "after a revision",
        "after it was given up",
        "by an old file",
        "turned away",
        "turned away for its cases",
        "not admitted",
        "revised by a worker",
    }


def test_on_postgres(postgres):
    assert run(postgres, seed=-1)["after a revision"]
