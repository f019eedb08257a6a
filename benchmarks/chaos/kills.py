"""Kills the server again and again, among other faults, while every algorithm runs."""

import argparse
from collections import Counter
from contextlib import nullcontext

from benchmarks.chaos import corrections, faults
from benchmarks.chaos.cluster import Cluster
from benchmarks.chaos.report import judge, scratch
from benchmarks.chaos.rig import Fault, Rig
from benchmarks.chaos.studies import every_algorithm

_KILLS_PER_OTHER_FAULT = 10
_POPULATION = 10


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--db", choices=["sqlite", "postgresql"], default="sqlite")
    parser.add_argument("--kills", type=int, default=200, help="of the server (%(default)s)")
    parser.add_argument("--seed", type=int, default=1)
    about = "also discard, undo, retry and revise, each this often (%(default)s)"
    parser.add_argument("--corrections", type=int, default=0, help=about)
    options = parser.parse_args()
    postgres = options.db == "postgresql"
    others = faults.ON_POSTGRES if postgres else faults.ON_SQLITE
    plan: list[Fault] = [faults.kill_server] * options.kills
    plan += others * max(options.kills // _KILLS_PER_OTHER_FAULT, 1)
    plan += corrections.EVERY_KIND * options.corrections
    specs = list(every_algorithm(max(len(plan), 40), _POPULATION))
    with (
        scratch() as folder,
        Cluster() if postgres else nullcontext() as cluster,
        Rig(folder, specs, cluster, workers=4, seed=options.seed) as rig,
    ):
        rig.suffer(plan)
        for name, amount in Counter(fault.__name__ for fault in plan).items():
            print(f"{amount:8,}  {name.replace('_', ' ')}")
        judge(rig)


if __name__ == "__main__":
    main()
