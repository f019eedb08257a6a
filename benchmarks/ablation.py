"""What opposites add to `auto`, with its models and without, on COCO's functions in 5 variables.

Both sides run the same functions, instances and seeds. The interval is Student's, of 95%, over the
instances.
"""

import argparse
from functools import partial

import numpy as np
from scipy import stats

from benchmarks.jobs import bbob
from benchmarks.jobs.__main__ import FIRST_INSTANCE, Job, figures

MARKS = (5, 10, 20, 50)
PAIRS = {"yes": ("auto", "auto-no-opposites"), "no": ("auto-no-model", "auto-neither")}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=int, default=10)
    instances = range(FIRST_INSTANCE, FIRST_INSTANCE + parser.parse_args().instances)
    tasks = partial(bbob.first, dimension=5, per_variable=MARKS[-1])
    job = Job(tasks, partial(bbob.scores, marks=MARKS), "", len(instances))
    print("| models | opposites |", " | ".join(map(str, MARKS)), "|\n" + "|---" * 6 + "|")
    for models, names in PAIRS.items():
        having, lacking = (
            np.mean([figures("ablation", job, name, each) for each in instances], axis=1)
            for name in names
        )
        gains = having - lacking
        margins = stats.sem(gains) * stats.t.ppf(0.975, len(gains) - 1)
        rows = {
            "yes": [f"{score:.3f}" for score in having.mean(axis=0)],
            "gain": [
                f"{g:+.3f} ± {m:.3f}" for g, m in zip(gains.mean(axis=0), margins, strict=True)
            ],
        }
        for title, cells in rows.items():
            print(f"| {models} | {title} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
