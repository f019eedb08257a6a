"""Writing a simulator's inputs."""

import codecs
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from obverse.errors import InvalidInputError
from obverse.simulator.inputs.formats import write
from obverse.simulator.inputs.templates import FileTemplate, Template
from tests.simulator.bench import reason, run, value

seeded = settings(derandomize=True, deadline=None, max_examples=150, database=None)
SAMPLES = {"x": [1.0]}


def filled(bench, deck, variables, table="", **params):
    bench.write("deck", deck)
    command = """command = "sh -c 'cp deck \\"$0\\"; echo f=1' {{study_dir}}/filled\""""
    simulator = bench.simulator(f'{command}\ntemplates = ["deck"]\n{table}', variables=variables)
    value(run(simulator, **params))
    return (bench.home / "filled").read_bytes()


@seeded
@given(st.floats(-1e308, 1e308))
def test_a_real_has_a_point_and_at_most_20_characters(number):
    word = write(number)
    assert len(word) <= 20
    assert re.fullmatch(r"-?\d+\.\d*(e[-+]?\d+)?", word)
    assert float(word) == pytest.approx(number, rel=1e-12, abs=0)
    assert float(word) == number or len(repr(number)) > 18


@seeded
@given(st.floats(-1e90, 1e90).filter(lambda x: abs(x) > 1e-90))
def test_a_bare_width_is_filled_with_as_many_digits_as_fit(number):
    word = write(number, "8")
    assert len(word) == 8
    assert "." in word
    assert float(word) == pytest.approx(number, rel=0.05)


@pytest.mark.parametrize(
    ("number", "form", "word"),
    [
        (5.0, "", "5.0"),
        (1e-05, "", "1.0e-05"),
        (-1.23456789012345e-05, "", "-1.23456789012345e-5"),
        (5, "", "5"),
        (9, "02d", "09"),
        (1.5, "8.3f", "   1.500"),
        (-1.5, "08.3f", "-001.500"),
        (1.5, "<+8.2f", "+1.50   "),
        (1000.0, ".4g", "1000.0"),
        (1e-05, ".4g", "1.0e-05"),
        (1234567.0, "8.0f", "1234567."),
        (3.14159265, "8", "3.141593"),
        (3, "6.2f", "  3.00"),
        (True, "", "true"),
        (True, "d", "1"),
        ("steel", "8", "steel   "),
    ],
)
def test_formats(number, form, word):
    assert write(number, form) == word


def test_each_kind_of_variable_is_written_in_its_own_type(bench):
    variables = """
        x = { min = 0, max = 9 }
        n = { min = 1, max = 9, type = "int" }
        t = { choices = [0.5, 1, 2] }
        m = { choices = ["steel", "a b"] }
    """
    deck = filled(
        bench, "{{x}} {{ n }} {{t}} {{m}} {{trial_id}}", variables, x=5, n=3, t=1, m="a b"
    )
    assert deck == b"5.0 3 1.0 a b 1"


@pytest.mark.parametrize(
    ("deck", "message"),
    [
        ("a\r\nR {{x1}}", r"templates: deck: line 2: unknown name \{\{x1\}\}; did you mean 'x'"),
        ("{{x:5.3f}}", r"-10.000 does not fit in 5 columns"),
        ("{{x:d}}", 'type = "int"'),
        ("{{x:F8.3}}", "is not a format"),
        ("{{x:,.2f}}", "is not a format"),
        ("{{x:s}}", "does not suit"),
        ("{{x.__class__}}", "unknown name"),
        ("a\n\n{{x} {{x}}", r"line 3: \{\{x is not closed"),
    ],
)
def test_a_wrong_template_is_refused_before_any_run(bench, deck, message):
    bench.write("deck", deck)
    with pytest.raises(InvalidInputError, match=f"study.toml: simulator.*{message}"):
        bench.simulator('command = "true"\ntemplates = ["deck"]')


def test_a_value_between_the_bounds_that_overflows_fails_its_run(bench):
    bench.write("deck", "{{x:5.4g}}")
    simulator = bench.simulator('command = "true"\ntemplates = ["deck"]')
    assert reason(run(simulator, x=-1.2345)) == "deck: {{x:5.4g}}: -1.234 does not fit in 5 columns"


def test_single_braces_are_left_alone():
    deck = 'R1 {a*2} {x} {"a":{"b":{{x}}}} {{{x}}} {{1,2},{3,4}} {{"{{"}}x}}'
    expected = 'R1 {a*2} {x} {"a":{"b":2.5}} {2.5} {{1,2},{3,4}} {{x}}'
    assert Template(deck, SAMPLES).fill({"x": 2.5}) == expected


def test_a_value_is_never_filled_again():
    assert (
        Template("{{m}} {{x}}", {"m": ["a"], **SAMPLES}).fill({"m": "{{x}}", "x": 1}) == "{{x}} 1"
    )


@seeded
@given(st.lists(st.binary(max_size=30).map(lambda b: b.replace(b"{", b"(")), min_size=1))
def test_all_but_the_placeholders_is_copied_byte_for_byte(pieces):
    pieces[0] = b"* " * 100 + pieces[0]
    assert FileTemplate(b"{{x}}".join(pieces), SAMPLES).fill({"x": 2.5}) == b"2.5".join(pieces)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "latin-1", "utf-16", "utf-16-be"])
def test_a_deck_keeps_its_encoding_and_line_endings(bench, encoding):
    deck = "* L\xe4nge in \xb5m\r\nL={{\xe9}}\r\n"
    written = filled(bench, deck.encode(encoding), '"\xe9" = {min=0, max=9}', é=2.0)
    assert written == deck.replace("{{\xe9}}", "2.0").encode(encoding)


def test_a_byte_order_mark_is_pointed_out(bench):
    bench.write("deck", codecs.BOM_UTF8 + b"{{x}}")
    (warning,) = bench.simulator('command = "true"\ntemplates = ["deck"]').warnings
    assert "byte-order mark" in warning


def test_text_is_not_written_in_a_guessed_code_page(bench):
    variables = 'm = { choices = ["\u0441\u0442"] }'
    with pytest.raises(InvalidInputError, match="set `encoding`"):
        filled(bench, b"\xe4 {{m}}", variables)
    deck = filled(bench, b"\xe4 {{m}}", variables, 'encoding = "cp1251"', m="\u0441\u0442")
    assert deck == b"\xe4 \xf1\xf2"


def test_files_are_copied_unchanged_to_their_places(bench):
    for name in ("models/a.lib", "models/deep/b.lib", "c.inc", "d.inc", "../shared.lib", "e.in"):
        bench.write(name, "{{x}}")
    (bench.home / "models/empty").mkdir()
    simulator = bench.script(
        "echo f=1",
        """
        files = ["models/", "*.inc", "../shared.lib"]
        templates = ['models\\a.lib', { from = "e.in", to = "job/e.inp" }]
        keep_completed = 1
        """,
    )
    value(run(simulator))
    (folder,) = bench.folders()
    for name in ("models/deep/b.lib", "c.inc", "d.inc", "shared.lib"):
        assert (folder / name).read_text() == "{{x}}"
    assert (folder / "models/a.lib").read_text() == (folder / "job/e.inp").read_text() == "1.5"
    assert (folder / "models/empty").is_dir()


def test_copying_the_whole_folder_leaves_out_runs_and_the_database(bench):
    for name in ("obverse.db", "my.db", "my.db-wal", "my.db-shm", ".git/HEAD", "runs/old", "keep"):
        bench.write(name, "")
    (bench.home / "loop").symlink_to(".")
    simulator = bench.script("ls -A >&2; exit 1", 'files = ["."]\nwork_dir = "runs"')
    listed = re.findall(r"^  (.*)", run(simulator).detail, re.MULTILINE)
    assert [name for name in listed if ".log" not in name] == ["keep", "sim.sh", "study.toml"]


def test_a_simulator_cannot_change_the_originals(bench):
    original = bench.write("mesh", "clean")
    value(run(bench.script("echo dirty > mesh; echo f=1", 'files = ["mesh"]')))
    assert original.read_text() == "clean"


@pytest.mark.parametrize("source", ["case/", "case/out.dat", "case/*.dat", "."])
@pytest.mark.parametrize("file", ["case/out.dat", "./case/o*.dat"])
def test_an_old_output_is_never_read(bench, source, file):
    bench.write("case/out.dat", "f = 1.0")
    simulator = bench.script("true", f'files = ["{source}"]\noutputs.f = {{ file = "{file}" }}')
    assert "the run wrote no case/o" in reason(run(simulator))


def test_an_old_output_in_a_folder_of_templates_is_never_read(bench):
    bench.write("case/deck", "{{x}}")
    bench.write("case/out.dat", "f = 1.0")
    simulator = bench.script("true", 'templates = ["case"]\noutputs.f = { file = "case/out.dat" }')
    assert "the run wrote no case/out.dat" in reason(run(simulator))


def test_an_old_log_meets_no_requirement(bench):
    bench.write("job.log", "converged")
    table = 'files = ["job.log"]\nrequire = [{ file = "job.log", pattern = "converged" }]'
    assert "(require)" in reason(run(bench.script("echo f=1", table)))
