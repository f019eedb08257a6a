"""What has one meaning is accepted, and for the rest the line is shown as it should be."""

import pytest

from obverse import InvalidInputError
from obverse.spec.study_file import read_study_file
from obverse_server import embedded
from tests.studies import finish

STUDY = """
name = "s"
budget = 9
max_time = 5400
algorithm = { name = "nsga2" }
[variables]
x = { min = 1, max = 10, scale = "log" }
n = { min = 1, max = 3, type = "int" }
[objectives]
f = "minimize"
g = "maximize"
[simulator]
command = "true"
"""
X = '{ min = 1, max = 10, scale = "log" }'


@pytest.fixture
def read(tmp_path):
    def read(old="", new=""):
        assert old in STUDY
        (tmp_path / "s.toml").write_text(STUDY.replace(old, new, 1))
        return read_study_file(tmp_path / "s.toml").spec

    return read


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *(('"minimize"', f'"{word}"') for word in ("MINIMIZE", "min", "minimise")),
        ('"int"', '"integer"'),
        ('"log"', '"Log", type = "float"'),
        *(("5400", text) for text in ('"01:30:00"', '"1.5 hours"', '"1h 30 min"', "01:30:00")),
        ('{ name = "nsga2" }', '"NSGA-II"'),
    ],
)
def test_two_spellings_are_the_same_study(read, old, new):
    assert read(old, new) == read()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (X, "{ values = [1, 2] }", "x = { choices = [1, 2] }"),
        (X, "{ lower = 1, upper = 10 }", "x = { min = 1, max = 10 }"),
        (X, '{ min = "1", max = 10 }', "x = { min = 1, max = 10 }"),
        (X, "[1, 10]", "x = { min = 1, max = 10 }"),
        (X, "{ min = 1, max = 10k }", "max = 10000 }"),
        ("[simulator]", "[Simulator]", "Write: [simulator]"),
        ("5400", '"1:30"', '"1h30m" or "1m30s"'),
        ("budget", ".".join(["a"] * 3000) + " = 1\nbudget", "nested too deeply"),
        (X, '{ expr = "z" }\nz = { expr = "x + n" }', "circle"),
        (X, '{ expr = "m + 1" }', "variables.x.expr: unknown variable 'm'"),
        (X, "{ min = 1, max = 2, when = { n = 7 } }", "variables.x.when.n"),
        (X, "{ min = 1, max = 2, count = 2 }\nx2 = 5", "makes 'x2'"),
    ],
    ids=lambda text: text[:30],
)
def test_the_rest_is_refused_with_its_cause_or_its_cure(read, old, new, words):
    with pytest.raises(InvalidInputError) as refusal:
        read(old, new)
    assert words in str(refusal.value)


@pytest.mark.parametrize("ending", ["", " > 0"])
def test_a_long_formula_is_refused_without_a_traceback(read, ending):
    with pytest.raises(InvalidInputError, match=r"variables\.x\.expr"):
        read(X, '{ expr = "' + "n + " * 399 + "n" + ending + '" }')


def test_a_hair_of_a_log_range_and_results_of_1e200(read, tmp_path):
    spec = read("min = 1, max = 10", "min = 1000, max = 1000.0000000000001")
    with embedded(tmp_path / "db") as client:
        study = client.create_study(spec)
        assert finish(study, lambda x, n: [n * 1e200, n * 1e200])
        assert study.status().hypervolume is None
