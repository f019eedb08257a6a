"""`auto` on constrained design problems whose best designs are known."""

import argparse
from typing import NamedTuple

import numpy as np

from benchmarks.driver import Function, Run
from obverse.spec import AlgorithmSpec
from obverse_server.algorithms.interface import Problem
from obverse_server.algorithms.points import Floats

_NODES = 360.0 * np.array([[2, 1], [2, 0], [1, 1], [1, 0], [0, 1], [0, 0]])
_BARS = np.array([[4, 2], [2, 0], [5, 3], [3, 1], [2, 3], [0, 1], [4, 3], [5, 2], [2, 1], [3, 0]])
_LOADS = np.array([0, 0, 0, -1e5, 0, 0, 0, -1e5])
_MODULUS = 1e7
_THICKNESSES = 99


def truss(x: Floats) -> Floats:
    """The 10-bar truss: its weight, with stresses within 25 ksi and displacements within 2 in."""
    areas = 0.1 + 34.9 * x
    spans = _NODES[_BARS[:, 1]] - _NODES[_BARS[:, 0]]
    lengths = np.linalg.norm(spans, axis=1)
    ends = np.eye(6)[_BARS[:, 1]] - np.eye(6)[_BARS[:, 0]]
    # Each bar's strain for a unit displacement of each of the four free nodes.
    strains = (ends[:, :4, None] * spans[:, None]).reshape(10, 8) / lengths[:, None] ** 2
    stiffness = np.einsum("nb,bi,bj->nij", _MODULUS * areas * lengths, strains, strains)
    moves = np.linalg.solve(stiffness, _LOADS)
    stresses = _MODULUS * moves @ strains.T
    return np.column_stack([0.1 * areas @ lengths, abs(stresses) / 25e3 - 1, abs(moves) / 2 - 1])


def truss_example(x: Floats) -> Floats:
    """As `examples/truss` has it, with limits on the largest stress and displacement alone."""
    weight, stresses, moves = np.split(truss(x), [1, 11], axis=1)
    return np.column_stack([weight, stresses.max(axis=1), moves.max(axis=1)])


def spring(x: Floats) -> Floats:
    """The tension spring: its weight, within limits on deflection, shear, surge and diameter."""
    wire, coil, turns = (np.array([0.05, 0.25, 2]) + np.array([1.95, 1.05, 13]) * x).T
    with np.errstate(divide="ignore"):
        shear = (4 * coil**2 - wire * coil) / (12566 * (coil * wire**3 - wire**4))
    return np.column_stack(
        [
            (turns + 2) * coil * wire**2,
            1 - coil**3 * turns / (71785 * wire**4),
            shear + 1 / (5108 * wire**2) - 1,
            1 - 140.45 * wire / (coil**2 * turns),
            (wire + coil) / 1.5 - 1,
        ]
    )


def vessel(x: Floats) -> Floats:
    """The pressure vessel: its cost, with walls in steps of 1/16 in and a least volume."""
    shell, head = 0.0625 * np.ceil(_THICKNESSES * x[:, :2].T)
    radius, length = 10 + 190 * x[:, 2:].T
    cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    cost += 3.1661 * shell**2 * length + 19.84 * shell**2 * radius
    volume = np.pi * radius**2 * (length + 4 / 3 * radius)
    thin = [0.0193 * radius - shell, 0.00954 * radius - head]
    return np.column_stack([cost, *thin, 1 - volume / 1_296_000])


def _snap_thicknesses(x: Floats) -> Floats:
    steps = np.minimum(np.floor(_THICKNESSES * x[:, :2]), _THICKNESSES - 1)
    return np.hstack([(steps + 0.5) / _THICKNESSES, x[:, 2:]])


class Design(NamedTuple):
    problem: Problem
    function: Function
    best_known: float
    tolerance: float


_VESSEL = Problem(
    np.array([_THICKNESSES, _THICKNESSES, 0, 0]),
    np.zeros(4, bool),
    constraints=3,
    snap=_snap_thicknesses,
)
DESIGNS = {
    "10-bar truss": Design(Problem.continuous(10, constraints=18), truss, 5060.85, 0.01),
    "truss example": Design(Problem.continuous(10, constraints=2), truss_example, 5060.85, 0.01),
    "tension spring": Design(Problem.continuous(3, constraints=4), spring, 0.0126652, 0.01),
    "pressure vessel": Design(_VESSEL, vessel, 6059.714, 0.02),
}


def excess(name: str, design: Design, budget: int, seed: int, in_flight: int) -> Floats:
    """After each evaluation, the share by which the best feasible design exceeds the best known."""
    run = Run.of(AlgorithmSpec(name=name), design.problem, design.function, budget, seed)
    history = run.history(in_flight)
    values = np.where(history.violation == 0, history.f[:, 0], np.inf)
    return np.minimum.accumulate(values) / design.best_known - 1


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--algorithm", default="auto")
    parser.add_argument("--budget", type=int, default=800)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--in-flight", type=int, default=1)
    options = parser.parse_args()
    print("| problem | median excess | worst excess | tolerance | median evaluations to it |")
    print("|---|---|---|---|---|")
    for title, design in DESIGNS.items():
        seeds = range(101, 101 + options.seeds)
        runs = np.array(
            [excess(options.algorithm, design, options.budget, s, options.in_flight) for s in seeds]
        )
        within = runs <= design.tolerance
        needed = np.where(within[:, -1], within.argmax(axis=1) + 1, np.inf)
        figures = f"{np.median(runs[:, -1]):.4%} | {runs[:, -1].max():.4%} | {design.tolerance:.0%}"
        print(f"| {title} | {figures} | {np.median(needed):.0f} |", flush=True)


if __name__ == "__main__":
    main()
