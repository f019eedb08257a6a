"""What `explain`, `fit` and a noisy study's estimates say, against known answers."""

import math

import numpy as np
import pytest

from obverse import InvalidInputError
from tests.studies import finish, spec

UNIT = {"min": 0, "max": 1}
ANGLE = {"min": -math.pi, "max": math.pi}


@pytest.fixture
def solved(server):
    def solved(simulate, **keys):
        study = server.client().create_study(spec(**{"algorithm": "auto", **keys}))
        finish(study, simulate, batch=1)
        return study

    return solved


def ishigami(a, b, c):
    return math.sin(a) + 7 * math.sin(b) ** 2 + 0.1 * c**4 * math.sin(a)


@pytest.mark.parametrize(
    ("variables", "simulate", "totals"),
    [
        (dict.fromkeys("abc", ANGLE), ishigami, [0.5576, 0.4424, 0.2437]),
        (dict.fromkeys("abc", UNIT), lambda a, b, c: a * b, [4 / 7, 4 / 7, 0]),
        (
            {"a": {"min": 1, "max": math.e**3, "scale": "log"}, "b": {"choices": ["p", "q"]}},
            lambda a, b: math.log(a) + (b == "p"),
            [0.75, 0.25],
        ),
    ],
    ids=["Ishigami", "product", "log scale and choice"],
)
def test_importance_is_within_a_twentieth_from_150_trials(solved, variables, simulate, totals):
    study = solved(simulate, budget=150, algorithm="lhs", variables=variables)
    found = study.explain().outputs["f"]
    assert found.importance == pytest.approx(dict(zip(variables, totals, strict=True)), abs=0.05)
    assert found.quality > 0.9


def test_pure_noise_has_no_importance(solved):
    rng = np.random.default_rng(0)
    explained = solved(lambda x, y: rng.normal(), budget=150, algorithm="lhs").explain()
    assert explained.outputs["f"].importance is None
    assert "could not predict" in explained.text


def test_a_limits_price_is_its_multiplier_and_a_bound_is_named(solved):
    def simulate(x, y, z):
        return {"f": x**2 + 2 * y**2 - z, "g": x + y}

    variables = {"x": {"min": -5, "max": 5}, "y": {"min": -5, "max": 5}, "z": UNIT}
    limits = {"g": {"min": 3}}
    explained = solved(simulate, budget=60, variables=variables, constraints=limits).explain()
    assert explained.limits == [("g", "min", pytest.approx(4, rel=0.1))]  # f = 2 g^2 / 3
    assert explained.bounds == [("z", "max")]
    assert "widen its bound" in explained.text and "obverse revise" in explained.text


def test_a_pareto_study_with_failures_is_explained(solved):
    def simulate(x, y):
        return [x, 1 - x + (y - 0.3) ** 2] if y < 0.8 else [math.nan, math.nan]

    goals, variables = {"f": "minimize", "g": "minimize"}, {"x": UNIT, "y": UNIT}
    study = solved(simulate, budget=80, algorithm="lhs", objectives=goals, variables=variables)
    explained = study.explain()
    assert explained.outputs["f"].importance == pytest.approx({"x": 1, "y": 0}, abs=0.02)
    assert "Failures gather where y is at least 0.8" in explained.text


def test_a_fit_has_the_textbooks_errors_or_says_why_not(solved):
    t = np.linspace(0, 5, 30)
    measured = 3 * np.exp(-t / 1.5) + 0.02 * np.random.default_rng(0).normal(size=30)
    study = solved(
        lambda a, tau, idle: {"misfit": a * np.exp(-t / tau) - measured},
        variables={"a": {"min": 1, "max": 9}, "tau": {"min": 0.2, "max": 5}, "idle": UNIT},
        objectives={"misfit": "least_squares"},
    )
    (a, tau, _), fit = study.best().params.values(), study.fit()
    jacobian = np.c_[np.exp(-t / tau), a * t / tau**2 * np.exp(-t / tau)]
    covariance = study.best().outputs["misfit"] / 28 * np.linalg.inv(jacobian.T @ jacobian)
    errors = np.sqrt(np.diag(covariance))
    assert [fit.standard_errors[name] for name in ("a", "tau")] == pytest.approx(errors, rel=0.05)
    assert fit.correlations["a"]["tau"] == pytest.approx(covariance[0, 1] / errors.prod(), abs=0.03)
    assert (fit.standard_errors["idle"], list(fit.undetermined)) == (None, ["idle"])


def test_residuals_have_a_limit_and_keep_their_number(client):
    study = client.create_study(spec(objectives={"f": "least_squares"}))
    first, second = study.ask(2)
    with pytest.raises(InvalidInputError, match="over the limit of 100,000"):
        study.tell(first, {"f": [0.5] * 100_001})
    study.tell(first, {"f": [0.5] * 100_000})
    study.tell(second, {"f": [0.1, 0.2]})
    assert study.best().outputs["f"] == 25_000
    assert "has 2 residuals, and earlier results have 100,000" in study.trial(second.id).reason


@pytest.mark.parametrize("algorithm", ["auto", "ode"])
def test_a_noisy_best_is_no_lucky_sample(solved, algorithm):
    def truth(x, y):
        return ((x - 1) ** 2 + (y + 2) ** 2) / 4

    rng = np.random.default_rng(0)
    study = solved(
        lambda x, y: truth(x, y) + rng.normal(), budget=200, noisy=True, algorithm=algorithm
    )
    best = study.best()
    mean, error, _ = best.estimate["f"]
    assert min(trial.outputs["f"] for trial in study.history()) < -1.5
    assert mean == pytest.approx(truth(**best.params), abs=0.4) and 0.03 < error < 0.4


def test_a_lucky_sample_reaches_no_target(solved):
    rng = np.random.default_rng(0)
    study = solved(lambda x, y: 5 + rng.normal(), budget=60, noisy=True, target=3.5)
    assert min(trial.outputs["f"] for trial in study.history()) < 3.5
    assert study.status().stop_reason == "budget"
