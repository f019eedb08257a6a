"""Study files as people save them, and what is said about wrong ones."""

import subprocess
import sys

import pytest

from obverse.errors import InvalidInputError
from obverse.simulator import Simulator
from obverse.spec.study_file import read_study_file

STUDY = """# L\xe4nge
name = "beam"
budget = 10
variables.x = { min = 0.5, max = 2 }
objectives.f = "minimize"
"""


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_encodings_and_line_endings(bench, encoding, ending):
    saved = bench.write("saved.toml", STUDY.replace("\n", ending).encode(encoding))
    assert read_study_file(saved).spec == read_study_file(bench.write("clean.toml", STUDY)).spec


def test_a_code_page_is_not_guessed_where_it_matters(bench):
    path = bench.write("study.toml", STUDY.replace("beam", "tr\xe4ger").encode("cp1252"))
    with pytest.raises(InvalidInputError, match="is not UTF-8; save the file as UTF-8"):
        read_study_file(path)


@pytest.mark.parametrize(
    ("line", "hint"),
    {
        "a = \u201cb\u201d": "straight quotes",
        "a =\xa01": "invisible character",
        "a = 0,5": "decimal point",
        "a = .5": "both sides",
        "a = True": "lower case",
        "a = 30s": "in quotes",
        'a = "C:\\sim"': "single quotes",
    }.items(),
)
def test_a_slip_is_quoted_with_its_fix(bench, line, hint):
    with pytest.raises(InvalidInputError, match=f"study.toml: .*line 6.*{hint}"):
        read_study_file(bench.write("study.toml", f"{STUDY}{line}\n"))


def test_a_study_without_a_simulator(bench):
    with pytest.raises(InvalidInputError, match=r"needs a \[simulator\] table"):
        Simulator(read_study_file(bench.write("study.toml", STUDY)))


@pytest.mark.parametrize(
    ("table", "message"),
    {
        "timeout = 1": ": needs either `command` or",
        'command = ""': ".command: is empty",
        'command = [["a"], ["b"]]': ".command: .*use `commands`",
        'command = "a > b"': ".command: '>' needs a shell",
        'command = "a; b"': ".command: ';' needs a shell",
        'command = "a\\nb"': ".command: .* needs a shell",
        'command = "N=1 a"': r".command: set N=1 under \[simulator.env\]",
        'command = "a \'b"': ".command: No closing quotation",
        'commands = ["true", "a {{y}}"]': ".commands.1: unknown name",
    }.items(),
)
def test_a_wrong_command(bench, table, message):
    with pytest.raises(InvalidInputError, match=f"study.toml: simulator{message}"):
        bench.simulator(table)


@pytest.mark.parametrize(
    ("table", "message"),
    {
        "timout = 1": ".timout: unknown key; did you mean 'timeout'",
        'timeout = "soon"': ".timeout: 'soon' is not a duration",
        'templates = ["study.tom"]': ".templates: there is no 'study.tom'.*did you mean",
        'files = ["a\\tb"]': ".files.0.from: .*control character",
        'stdin = "keys"': ".stdin: there is no 'keys'",
        'encoding = "ansi-ish"': ".encoding: .* is not an encoding",
        'env.OBVERSE_TOKEN = "a"': ".env.OBVERSE_TOKEN: cannot be given",
        'fail_on = ["(a"]': ".fail_on: .* is not a regular expression",
        'fail_on = ["\\berror"]': ".fail_on: .*single quotes",
        'responses = ["f"]': ": responses needs format",
        "outputs.x = {}": ".outputs: 'x' names both a variable and an output",
        'outputs.f.file = "../out"': ".outputs.f.file: .*inside the folder",
        'outputs.f.file = "/tmp/out"': ".outputs.f.file: .*inside the folder",
        'outputs.f.file = "study.toml"\ntemplates = "study.toml"': ".templates: .*read for a",
        "outputs.f.colum = 1": ".outputs.f.colum: unknown key; did you mean 'column'",
        "outputs.f.column = 1": ".outputs.f: column needs `after` or `line`",
        'outputs.f = { after = "a", column = 0 }': ".outputs.f.column: must be greater",
        'outputs.f = { json = "a", regex = "(a)" }': ".outputs.f: regex does not go with json",
        'outputs.f.regex = "a"': ".outputs.f: .*needs one .group.",
        "outputs.f.regex = 'a\\n(b)'": ".outputs.f: .*one line at a time",
    }.items(),
)
def test_a_wrong_key_is_named_with_its_file_and_cause(bench, table, message):
    with pytest.raises(InvalidInputError, match=f"study.toml: simulator{message}"):
        bench.simulator(f'command = "true"\n{table}')


def test_a_worker_loads_nothing_heavy():
    heavy = "{'numpy', 'psutil', 'rich', 'obverse_server'}"
    code = f"import sys, obverse.simulator; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
