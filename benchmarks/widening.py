"""After a bound is widened: the new simulations that `auto` needs, beside a new study's."""

import tempfile
from collections.abc import Callable

import numpy as np

import obverse
import obverse_server
from obverse_server.algorithms.points import Floats

VARIABLES, FIRST_BUDGET, MOST, CLOSE, SEEDS = 5, 100, 1_500, 1e-3, range(81, 91)


def needed(study: obverse.Study, function: Callable[[Floats], float]) -> int:
    spent = 0
    for spent, trial in enumerate(study.trials(), 1):  # noqa: B007
        study.tell(trial, value := function(np.array(list(trial.params.values()))))
        if value < CLOSE:
            break
    return spent


def both(client: obverse.Client, seed: int) -> tuple[int, int]:
    """A bent, skewed valley, whose bottom lies beyond the first variable's old bound."""
    rng = np.random.default_rng(seed)
    bottom = np.r_[1.4, rng.uniform(0.2, 0.8, VARIABLES - 1)]
    skew = np.linalg.qr(rng.normal(size=(VARIABLES, VARIABLES)))[0] * np.geomspace(1, 10, VARIABLES)

    def valley(x: Floats) -> float:
        z = x - bottom
        return float((((z + 0.3 * np.roll(z, 1) ** 2) @ skew) ** 2).sum())

    def spec(name: str, top: float, budget: int) -> dict[str, object]:
        variables = {f"x{j}": {"min": 0, "max": 1 if j else top} for j in range(VARIABLES)}
        keys = {"name": f"{name} {seed}", "seed": seed, "objectives": {"f": "minimize"}}
        return {**keys, "budget": budget, "variables": variables}

    needed(study := client.create_study(spec("revised", 1, FIRST_BUDGET)), valley)
    study.revise(spec("revised", 2, MOST))
    return needed(study, valley), needed(client.create_study(spec("new", 2, MOST)), valley)


def main() -> None:
    with tempfile.TemporaryDirectory() as home, obverse_server.embedded(f"{home}/db") as client:
        revised, new = np.array([both(client, seed) for seed in SEEDS]).T
    print(f"median: {np.median(revised):g} after a revision, {np.median(new):g} in a new study")
    print(f"fewer in {(revised < new).sum()} of {len(SEEDS)} seeds")


if __name__ == "__main__":
    main()
