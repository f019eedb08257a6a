"""Residuals, from curves and squares to a run's outcome."""

import pytest
from pytest import approx

from obverse import limits
from obverse.errors import InvalidInputError
from tests.simulator.bench import reason, run

GOALS = 'f = "least_squares"'
CURVE = 'file = "out.csv", csv = "v", against = "t"'


@pytest.fixture
def fitting(bench):
    """The simulated curve is v = x t, from t = 0 to 4."""

    def fitting(table, slope="{{x}}"):
        bench.write("one.csv", "t,v,w\n1,1,0\n3,5,0\n")
        bench.write("two.csv", "t,v,w\n2,7,0\n")
        bench.write("deck", f"t,v\n0,0\n4,{slope.replace('}}', ' * 4}}')}\n")
        command = 'command = "cp deck out.csv"\ntemplates = ["deck"]'
        return bench.simulator(f"{command}\n{table}", goals=GOALS)

    return fitting


def test_a_curve_gives_its_residuals(fitting):
    outcome = run(fitting(f'outputs.f = {{ {CURVE}, measured = "one.csv" }}'), x=2.0)
    assert outcome.outputs == {"f": 2}
    assert list(outcome.residuals["f"].values) == [1, 1]
    assert [list(curve.x) for curve in outcome.residuals["f"].curves] == [[1, 3]]


def test_cases_are_curves_of_one_objective(fitting):
    table = f"""
        outputs.f = {{ {CURVE}, measured = "{{{{case}}}}.csv" }}
        cases = {{ one = {{ gain = 1 }}, two = {{ gain = 3 }} }}
    """
    outcome = run(fitting(table, "{{gain * x}}"), x=2.0)
    assert outcome.outputs == {"f": 27, "one.f": 2, "two.f": 25}
    assert list(outcome.residuals["f"].values) == [1, 1, 5]
    assert len({curve.name for curve in outcome.residuals["f"].curves}) == 2


def test_each_case_may_have_its_own_column(fitting):
    table = f"""
        outputs.f = {{ {CURVE}, measured = {{ file = "one.csv", csv = "{{{{probe}}}}" }} }}
        cases = {{ a = {{ probe = "v" }}, b = {{ probe = "w" }} }}
    """
    simulator = fitting(table)
    assert list(run(simulator, x=2.0).residuals["f"].values) == [1, 1, 2, 6]
    assert simulator.warnings == []


@pytest.mark.parametrize(
    ("expr", "residuals", "charted"),
    [
        ("a + b", [1, 1, -3], True),
        ("4 * a + b / 9", [2, 2, -1], True),
        ("(a + b) * 0.25", [0.5, 0.5, -1.5], True),
        ("a + (x - 5)**2", [1, 1, -3], False),
        ("((x - 1) / 0.5)**2 + x * (-x)**2", [2, -2 * 2**0.5], False),
    ],
)
def test_a_sum_of_curves_and_squares(fitting, expr, residuals, charted):
    table = f"""
        outputs.a = {{ {CURVE}, measured = "one.csv" }}
        outputs.b = {{ {CURVE}, measured = "two.csv" }}
        outputs.f = {{ expr = "{expr}" }}
    """
    outcome = run(fitting(table), x=2.0)
    found = outcome.residuals["f"]
    assert list(found.values) == approx(residuals)
    assert found.sum_of_squares == approx(outcome.outputs["f"])
    # A chart gets the simulated curve back from the residuals.
    points = [p for c in found.curves for p in zip(c.measured, c.sigma or [1] * 9, strict=False)]
    simulated = [m + r * sigma for (m, sigma), r in zip(points, found.values, strict=False)]
    assert simulated == approx([2, 6, 4] if charted else [])


@pytest.mark.parametrize(
    "output", ["", 'expr = "x**2 + 1"', 'expr = "x**2 - x**2"', 'expr = "sqrt(x**2)"']
)
def test_an_objective_without_residuals_is_refused(fitting, output):
    with pytest.raises(InvalidInputError, match=r"outputs\.f: .* needs residuals"):
        fitting(f"outputs.f = {{ {output} }}")


def test_a_negative_weight_fails_the_run(fitting):
    assert "negative weight" in reason(run(fitting('outputs.f = { expr = "x * x**2" }'), x=-1.0))


def test_too_many_residuals_over_all_cases_are_refused(fitting, monkeypatch):
    monkeypatch.setattr(limits, "RESIDUALS", 3)
    table = f'outputs.f = {{ {CURVE}, measured = "one.csv" }}\ncases = {{ a = {{}}, b = {{}} }}'
    with pytest.raises(InvalidInputError, match="4 residuals are over the limit of 3"):
        fitting(table)


def test_the_measurements_are_part_of_the_model(bench, fitting):
    table = f'outputs.f = {{ {CURVE}, measured = "own.csv" }}'
    models = set()
    for measured in ("t,v\n1,1\n", "t,v\r\n1,1\r\n", "t,v\n1,2\n"):
        bench.write("own.csv", measured)
        models.add(fitting(table).model.id)
    assert len(models) == 2
