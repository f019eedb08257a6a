"""The standard errors of `fit()` beside NIST's certified ones, after `auto` has made each fit."""

import argparse
import tempfile
from pathlib import Path

import numpy as np

import obverse_server
from benchmarks import nist


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the folder of NIST's files")
    reached = within = 0
    with tempfile.TemporaryDirectory() as home, obverse_server.embedded(f"{home}/db") as client:
        for seed, problem in enumerate(nist.load(parser.parse_args().folder), 81):
            ends = problem.bounds(np.random.default_rng(seed)).T.tolist()
            variables = {f"b{j}": {"min": low, "max": high} for j, (low, high) in enumerate(ends)}
            keys = {"name": problem.name, "budget": 50 * len(ends), "seed": seed}
            study = client.create_study(
                keys | {"variables": variables, "objectives": {"misfit": "least_squares"}}
            )
            with np.errstate(all="ignore"):
                for trial in study.trials():
                    b = np.array(list(trial.params.values()))
                    study.tell(trial, {"misfit": problem.residuals(b)})
            best = study.best()
            if not (best and best.outputs["misfit"] <= 1.01 * problem.sum_of_squares):
                print(f"{problem.name}: not reached")
                continue
            errors = np.array(list(study.fit().standard_errors.values()), float)
            worst = np.abs(errors / problem.deviations - 1).max()
            reached, within = reached + 1, within + (worst <= 0.1)
            print(f"{problem.name}: {'not all given' if np.isnan(worst) else f'{worst:.1%} off'}")
    print(f"{within} of the {reached} fits that were reached have every error within 10%")


if __name__ == "__main__":
    main()
