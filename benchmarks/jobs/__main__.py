"""`auto` beside the specialist for each kind of job. Name jobs to run only those."""

import argparse
import contextlib
import inspect
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import cache, nist
from benchmarks.jobs import awkward, bbob, cec, fitting, large
from benchmarks.jobs.solvers import SOLVERS, Solver
from benchmarks.jobs.task import Attempt, FinishedError, Task
from obverse_server.algorithms.points import Floats

FIRST_INSTANCE = 81
"""`auto` was tuned on instances below 20."""


def _means(figures: Floats) -> str:
    return " ".join(f"{mean:.3f}" for mean in figures.mean(axis=(0, 1)))


def _by_task(figures: Floats) -> str:
    return ", ".join(" ".join(f"{each:.2g}" for each in row) for row in np.median(figures, axis=0))


def _fits(figures: Floats) -> str:
    solved = np.isfinite(figures)
    return f"{solved.sum()} of {solved.size} solved, in a median of {np.median(figures[solved]):g}"


def _noise(figures: Floats) -> str:
    excess, flattery = np.moveaxis(figures, 2, 0)
    medians = np.median(excess, axis=0)
    return f"excess {medians.mean():.2f} {medians.round(2)}, too good by {flattery.mean():.2f}"


class Job(NamedTuple):
    tasks: Callable[[int], Iterable[Task]]
    """Those of one instance."""
    measure: Callable[[Attempt], list[float]]
    peer: str
    instances: int
    summary: Callable[[Floats], str] = _means
    """From the figures, by instance and task."""


def jobs(folder: Path | None) -> dict[str, Job]:
    early = partial(bbob.scores, marks=(5, 10, 20))
    table = {
        f"first-{d}{'-poor' * poor}": Job(
            partial(bbob.first, dimension=d, poor_start=poor), early, "COBYQA", 3
        )
        for d in (5, 10)
        for poor in (False, True)
    }
    if folder:
        table["fitting"] = Job(
            partial(fitting.tasks, folder=folder), fitting.needed, "DFO-LS", 3, _fits
        )
    for name, numbers in (("inequalities", cec.INEQUALITIES), ("equalities", cec.EQUALITIES)):
        table[name] = Job(partial(cec.tasks, numbers=numbers), cec.scores, "SLSQP", 5)
    for d in (101, 500):
        for tasks, peer in ((large.bowls, "L-BFGS-B"), (large.sizing, "SLSQP")):
            job = Job(partial(tasks, dimension=d), large.left, peer, 1, _by_task)
            table[f"{tasks.__name__}-{d}"] = job
    return table | {
        "integers": Job(bbob.integers, partial(bbob.scores, marks=(10, 20, 50)), "TPE", 2),
        "rules": Job(awkward.rules, cec.scores, "SLSQP", 10),
        "choices": Job(awkward.choices, awkward.solved, "TPE", 12),
        "crashes": Job(awkward.crashes, awkward.crash_figures, "COBYQA", 5, _by_task),
        "noise": Job(bbob.noisy, bbob.noise_figures, "PyBADS", 5, _noise),
    }


def attempted(task: Task, solver: Solver) -> Attempt:
    attempt = Attempt(task, solver.tolerance)
    with contextlib.suppress(FinishedError), warnings.catch_warnings(action="ignore"):
        solver.solve(attempt)
    return attempt


def figures(title: str, job: Job, name: str, instance: int) -> list[list[float]]:
    """Those of each task of one instance."""
    solver = SOLVERS[name]
    module = Path(inspect.getfile(getattr(job.tasks, "func", job.tasks)))
    sources = *solver.sources, module, Path(inspect.getfile(Task)), Path(nist.__file__)
    code = cache.digest(sources, ("numpy", "scipy", "coco-experiment", "pymoo", *solver.packages))
    return list(
        cache.kept(
            f"{title}-{name}-{instance}",
            code,
            lambda: [job.measure(attempted(task, solver)) for task in job.tasks(instance)],
        )
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=", ".join(jobs(Path())))
    parser.add_argument("--nist", type=Path, help="the folder of NIST's files, for `fitting`")
    parser.add_argument("--solvers", nargs="+", choices=[*SOLVERS, "peer"])
    parser.add_argument("--instances", type=int, help="how many, in place of each job's own number")
    options = parser.parse_args()
    table = jobs(options.nist)
    if unknown := set(options.jobs) - set(table):
        parser.error(f"no such job: {', '.join(unknown)} (`fitting` needs --nist)")
    print("| job | optimizer | figures |\n|---|---|---|")
    for title in options.jobs or table:
        job = table[title]
        instances = FIRST_INSTANCE + np.arange(options.instances or job.instances)
        for name in options.solvers or ("auto", "auto-16", "peer"):
            name = job.peer if name == "peer" else name
            found = np.array([figures(title, job, name, each) for each in instances.tolist()])
            print(f"| {title} | {name} | {job.summary(found)} |", flush=True)


if __name__ == "__main__":
    main()
