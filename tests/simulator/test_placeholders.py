"""Fixed and derived values, arithmetic, and formats that lose a value."""

import pytest

from obverse.errors import InvalidInputError
from tests.simulator.bench import reason, run, value

VARIABLES = """
outer = { min = 10, max = 50 }
n = { min = 1, max = 9, type = "int" }
t = { min = 1e-5, max = 4e-4 }
m = { choices = ["steel", "tin"] }
load = 2000
wall = { expr = "outer / 4" }
cells = { expr = "round(outer * n)" }
"""
POINT = {"outer": 30.0, "n": 3, "t": 1e-4, "m": "tin"}


def with_deck(bench, deck, variables=VARIABLES):
    bench.write("deck", deck)
    table = 'command = "echo f=1"\ntemplates = ["deck"]\nkeep_completed = 1'
    return bench.simulator(table, variables=variables)


def test_fixed_and_derived_values_and_arithmetic(bench):
    deck = "{{load}} {{wall}} {{cells:d}} {{outer / 2:.3f}} {{n + 1}} {{n / 3}} {{-max(t, 1)}}"
    value(run(with_deck(bench, deck), **POINT))
    assert (bench.folders()[0] / "deck").read_text() == "2000 7.5 90 15.000 4 1.0 -1.0"


def test_arithmetic_with_spaces_stays_one_word_of_a_command(bench):
    assert value(run(bench.simulator('command = "echo f={{ (x + 1) * 2 }}"'))) == 5


@pytest.mark.parametrize(
    ("deck", "message"),
    {
        "\n{{outr / 2}}": r"line 2: \{\{outr / 2\}\}: unknown name 'outr'; did you mean 'outer'",
        "{{m * 2}}": "m can be text",
        "{{outer ^ 2}}": r"write a power with \*\*",
        "{{outer +}}": "is not arithmetic",
        "{{open('x')}}": "unknown function",
        "{{-1}}": "unknown name",
        "{{n / 2:d}}": "the format d is for whole numbers",
        "{{sqrt(-outer)}}": "has no real value",
        "{{t:.2f}}": r"\{\{t:.2f\}\} writes 0.00 for all of 1e-05 to 0.0004; give it more digits",
        "{{outer / 1e4:8.1f}}": "writes 0.0 for all of 0.001 to 0.005",
        "{{load / 1e7:.2f}}": "writes 0.00 for 0.0002",
    }.items(),
)
def test_what_can_never_be_written_is_refused(bench, deck, message):
    with pytest.raises(InvalidInputError, match=f"templates: deck: .*{message}"):
        with_deck(bench, deck)


def test_a_format_in_a_command_or_env_is_checked_too(bench):
    for table in ('command = "echo {{t:.2f}}"', 'command = "true"\nenv.T = "{{t:.2f}}"'):
        with pytest.raises(InvalidInputError, match=r"writes 0\.00 for all"):
            bench.simulator(table, variables=VARIABLES)


@pytest.mark.parametrize(
    ("variable", "form", "warning"),
    [
        ("min = 1e-5, max = 4e-4", ".4f", "writes only 5 different values"),
        ('min = 1e-5, max = 10, scale = "log"', ".2f", "writes 0.00 for all of 1e-05 to"),
        ("choices = [0.21, 0.24, 0.5]", ".1f", "writes only 2 different values"),
        ("min = 1e-5, max = 4e-4", ".3e", None),
        ("min = 0, max = 1", ".2f", None),
        ("min = 0, max = 1, step = 0.1", ".1f", None),
        ('min = 1, max = 3, type = "int"', "02d", None),
    ],
)
def test_a_format_that_leaves_few_values_is_pointed_out(bench, variable, form, warning):
    warnings = with_deck(bench, f"{{{{x:{form}}}}}", f"x = {{ {variable} }}").warnings
    assert [warning in each for each in warnings] == [True] * bool(warning)


def test_arithmetic_without_a_value_fails_its_run(bench):
    simulator = with_deck(bench, "{{1 / (n - 3)}}")
    assert reason(run(simulator, **POINT)) == "deck: {{1 / (n - 3)}}: 1 / (n - 3) divides by zero"


def test_a_variable_counts_as_used_through_a_derived_value(bench):
    warnings = with_deck(bench, "{{cells}} {{m}} {{load}}").warnings
    assert warnings == ["{{t}} is in no template or command, so it has no effect"]
