"""Rules, and fixed and conditional variables, under every algorithm."""

import random

import pytest

from obverse import InvalidInputError, StateError
from obverse.spec.algorithm import SWEEPS
from obverse_server.algorithms.catalog import RECIPES
from tests.studies import finish, spec

UNIT = {"min": 0, "max": 1}


def define(name, mode="steady", **keys):
    goals = dict.fromkeys("f" if RECIPES[name].single_objective else "fg", "minimize")
    settings = {} if name in SWEEPS else {"population": 6, "mode": mode}
    return spec(algorithm={"name": name, **settings}, objectives=goals, **keys)


@pytest.mark.parametrize(
    ("name", "mode"),
    [(n, m) for n in RECIPES for m in ("steady", "generational")[: 2 - (n in SWEEPS)]],
)
def test_every_point_keeps_the_rules_and_the_conditions(server, name, mode):
    def simulate(outer, inner, style, ribs, load, wall):
        assert (load, wall) == (2000, (outer - inner) / 2) and wall >= 1
        assert style == "ribbed" or ribs == 5
        return {"f": outer - inner + ribs, "g": -outer}

    variables = {
        "outer": {"min": 10, "max": 50},
        "inner": {"min": 5, "max": 45},
        "style": {"choices": ["plain", "ribbed"]},
        "ribs": {"min": 2, "max": 8, "type": "int", "when": {"style": "ribbed"}},
        "load": 2000,
        "wall": {"expr": "(outer - inner) / 2"},
    }
    given = define(name, mode, budget=30, variables=variables, constraints={"wall": {"min": 1}})
    trials = finish(server.client().create_study(given), simulate, batch=3)
    assert len({str(trial.params) for trial in trials}) == len(trials) > 15


@pytest.mark.parametrize("seed", range(12))
def test_no_point_breaks_a_random_rule(server, seed):
    rng = random.Random(seed)
    a, b, c = (round(rng.uniform(0.2, 0.8), 2) for _ in range(3))
    formula = rng.choice(
        [f"(x - {a})**2 + (y - {b})**2 + (z - {c})**2", f"x * y + {a} * z", "x + y + z"]
    )
    rule = rng.choice([{"max": 0.05}, {"min": 0.3, "max": 0.32}, {"equals": 0.25}])
    step = {"step": 0.01} if rng.random() < 0.5 else {}
    variables = {"x": UNIT, "y": UNIT | step, "z": UNIT, "r": {"expr": formula}}
    name = rng.choice([name for name in RECIPES if name != "grid"])
    study = server.client().create_study(
        define(name, budget=25, seed=seed, variables=variables, constraints={"r": rule})
    )
    trials = finish(study, lambda x, y, z, r: {"f": x - y, "g": z}, batch=2)
    limits = study.spec.rules["r"]
    assert len(trials) == 25 and all(limits.margin(t.params["r"]) > -1e-12 for t in trials)


@pytest.mark.parametrize(("name", "budget", "within"), [("auto", 40, 1e-6), ("ode", 300, 1e-2)])
def test_the_best_design_lies_on_a_rule_that_leaves_a_thousandth(server, name, budget, within):
    ball = {"expr": "sqrt((x - 0.3)**2 + (y - 0.6)**2 + (z - 0.8)**2)"}  # Of a volume of 0.001.
    variables = {"x": UNIT, "y": UNIT, "z": UNIT, "r": ball}
    study = server.client().create_study(
        define(name, budget=budget, variables=variables, constraints={"r": {"max": 0.062}})
    )
    finish(study, lambda x, y, z, r: x + 2 * y + 2 * z, batch=1)
    assert study.best().outputs["f"] == pytest.approx(3.1 - 3 * 0.062, abs=within)


def test_a_chosen_point_that_breaks_a_rule_is_refused_by_name(client):
    rules = {"gap": {"min": 0.5}}
    variables = {"x": UNIT, "y": UNIT, "gap": {"expr": "x - y"}}
    with pytest.raises(StateError, match="rule on gap"):
        client.create_study(spec(variables=variables, constraints=rules)).queue({"x": 0, "y": 0})
    variables |= {"x": UNIT | {"start": 0.1}, "y": UNIT | {"start": 0.1}}
    with pytest.raises(InvalidInputError, match="rule on gap"):
        client.create_study(spec(name="t", variables=variables, constraints=rules))


def test_a_hypercube_has_one_point_in_each_slice(client):
    study = client.create_study(spec(budget=20, algorithm="lhs", objectives={}))
    slices = [[int(2 * (value + 5)) for value in t.params.values()] for t in finish(study)]
    assert all(sorted(column) == list(range(20)) for column in zip(*slices, strict=True))
