"""The benchmarks' driver and a real server run the same search."""

import numpy as np
import pytest

from obverse.spec import StudySpec
from obverse.spec.algorithm import SWEEPS
from obverse_server.algorithms import catalog
from obverse_server.space import Space
from tests.algorithms.cases import checked_run

VARIABLES = {
    "gap": {"min": -1, "max": 2},
    "load": {"min": 0.1, "max": 10, "scale": "log"},
    "turns": {"min": 1, "max": 9, "type": "int"},
}


def simulate(gap, load, turns):
    """Two objectives and a constraint, with a region that fails."""
    mass = np.nan if gap > 1.6 else gap * gap + load + turns
    return {"mass": mass, "cost": (gap - 1) * (gap - 1) + 1 / load, "stress": 3 - load * turns}


def through_the_driver(spec):
    space = Space(spec)

    def function(x):
        outputs = [simulate(*point) for point in space.codes(x)]
        return np.array([[each[name] for name in [*spec.objectives, "stress"]] for each in outputs])

    run = checked_run(spec.algorithm, space.problem, function, spec.budget, spec.seed)
    points = space.codes(run.history().x).tolist()
    origins = np.concatenate([batch.origin for batch in run.algorithm.batches])
    return list(zip(points, origins[: spec.budget], strict=True))


def describe(name, mode, budget, variables):
    objectives = ["mass"] if catalog.RECIPES[name].single_objective else ["mass", "cost"]
    return {
        "name": "design",
        "budget": budget,
        "seed": 5,
        "algorithm": {"name": name, "mode": mode},
        "variables": variables,
        "objectives": dict.fromkeys(objectives, "minimize"),
        "constraints": {"stress": {"max": 0}},
    }


def finish(study, batch):
    """Works the study to its end, telling each batch in a random order. Returns its trials."""
    rng = np.random.default_rng(0)
    while trials := study.ask(batch, wait=30):
        study.tell_many([(t, simulate(**t.params)) for t in rng.permutation(np.array(trials))])
    return list(study.history())


@pytest.mark.parametrize("name", [name for name in catalog.RECIPES if name not in SWEEPS])
def test_the_driver_gives_the_same_trials_as_a_server_told_in_any_order(client, name):
    spec = describe(name, "generational", 130, VARIABLES) | {"noisy": True}
    trials = finish(client.create_study(spec), batch=100)
    served = [(list(trial.params.values()), trial.origin) for trial in trials]
    assert served == through_the_driver(StudySpec.parse(spec))


@pytest.mark.parametrize("name", ["ode", "oga", "opso", "onsga2"])
def test_a_steady_search_goes_on_when_repeats_are_answered_from_the_record(client, name):
    grid = VARIABLES | {"gap": {"min": -1, "max": 2, "step": 0.25}, "load": {"choices": [1, 2, 4]}}
    trials = finish(client.create_study(describe(name, "steady", 30, grid)), batch=7)
    assert len({tuple(trial.params.values()) for trial in trials}) == 30
    assert {trial.origin for trial in trials} >= {"initial", "opposite", "offspring"}


@pytest.mark.slow
@pytest.mark.parametrize(("name", "paper"), [("ode", 47_716), ("de", 87_748)])
def test_the_sphere_takes_as_many_evaluations_as_in_the_paper(client, name, paper):
    study = client.create_study(
        {
            "name": "sphere",
            "budget": 110_000,
            "seed": 1,
            "target": 1e-8,
            "algorithm": {"name": name, "population": 100},
            "variables": {f"x{i}": {"min": -5.12, "max": 5.12} for i in range(30)},
            "objectives": {"f": "minimize"},
        }
    )
    while trials := study.ask(200, wait=30):
        study.tell_many([(t, {"f": sum(x * x for x in t.params.values())}) for t in trials])
    assert study.best().outputs["f"] <= 1e-8
    assert study.status().completed == pytest.approx(paper, rel=0.15)
