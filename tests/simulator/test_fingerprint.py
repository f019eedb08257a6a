"""The model's fingerprint, files that are edited under a worker, and following a revision."""

import shutil

import pytest

from obverse.errors import InvalidInputError
from obverse.simulator import ModelChangedError, Simulator
from obverse.simulator.inputs import files
from obverse.spec.study_file import read_study_file
from tests.simulator.bench import run, value

FILES = {
    "study.toml": """name = "test"
budget = 10
[variables]
x = { min = -10, max = 10 }
[objectives]
f = "minimize"
[simulator]
command = "sh sim.sh {{study_dir}}/table.dat"
templates = ["deck"]
files = ["mesh/"]
env = { THREADS = "${THREADS}" }
timeout = 60
cases = { a = { load = 1 } }
outputs.f = { after = "f =" }
""",
    "deck": "f = {{x * load}}\n",
    "mesh/nodes": "1 2\n",
    "table.dat": "3 4\n",
    "sim.sh": 'cat deck mesh/nodes\nsh "$(dirname "$0")/post.sh"\n',
    "post.sh": "true || python3 -m tools\n",
    "tools.py": "from lib import helper\n",
    "lib/helper.py": "GAIN = 1\n",
    "notes.txt": "to do\n",
    "plot.py": "import lib\n",
}


@pytest.fixture
def start(bench):
    for name, text in FILES.items():
        bench.write(name, text)
    return lambda home=bench.home: Simulator(read_study_file(home / "study.toml"))


def edit(bench, name, old, new):
    assert old in FILES[name]
    bench.write(name, FILES[name].replace(old, new))


@pytest.mark.parametrize(
    ("name", "old", "new", "part"),
    [
        ("deck", "load", "load * 2", "deck"),
        ("mesh/nodes", "2", "3", "mesh/nodes"),
        ("table.dat", "4", "5", "table.dat"),
        ("sim.sh", "cat", "cat -s", "sim.sh"),
        ("post.sh", "true", ":", "post.sh"),
        ("lib/helper.py", "1", "2", "lib/helper.py"),
        ("study.toml", "sh sim", "sh -e sim", "[simulator] commands"),
        ("study.toml", "timeout = 60", 'cwd = "mesh"', "[simulator] commands"),
        ("study.toml", '"${THREADS}"', "2", "[simulator] env"),
        ("study.toml", "load = 1", "load = 2", "[simulator] cases"),
        ("study.toml", '"f =" }', '"f =", match = "first" }', "[simulator] outputs"),
        ("study.toml", "timeout = 60", 'fail_on = "oops"', "[simulator] patterns"),
    ],
)
def test_what_decides_a_result_changes_the_model(bench, start, name, old, new, part):
    before = start().model
    edit(bench, name, old, new)
    after = start().model
    assert after.id != before.id
    assert {name for name, _ in after.parts.items() ^ before.parts.items()} == {part}


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("study.toml", "[simulator]", "# A comment.\n[simulator]  # Another."),
        ("study.toml", "timeout = 60", 'timeout = "2h"\nretry_on = "licence"'),
        ("study.toml", "timeout = 60", 'work_dir = "elsewhere"\nkeep_failed = 3\nkeep_best = 0'),
        ("study.toml", '"sh sim.sh {{study_dir}}/', "\"sh   'sim.sh' {{study_dir}}/"),
        ("study.toml", "max = 10", "max = 20"),
        ("study.toml", "\n", "\r\n"),
        ("deck", "\n", "\r\n"),
        ("mesh/nodes", "\n", "\r\n"),
        ("lib/helper.py", "\n", "\r\n"),
        ("notes.txt", "to do", "done"),
        ("plot.py", "lib", "os"),
    ],
)
def test_nothing_else_does(bench, start, name, old, new):
    before = start().model
    edit(bench, name, old, new)
    assert start().model == before


def test_it_is_the_same_in_another_folder_and_environment(bench, start, tmp_path, monkeypatch):
    here = start()
    value(run(here))
    monkeypatch.setenv("THREADS", "8")
    ignore = shutil.ignore_patterns(".obverse")
    assert start(shutil.copytree(bench.home, tmp_path / "copy", ignore=ignore)).model == here.model


def test_copying_the_whole_folder_does_not_take_in_the_study_file_or_logs(bench):
    before = bench.script("echo f=1", 'files = ["."]').model
    bench.write("slurm-12.out", "started")
    assert bench.script("echo f=1", 'files = ["."]\ntimeout = 5').model == before


def test_a_log_that_runs_write_beside_the_study_file_is_no_input(bench):
    table = """command = ["sh", "-c", "echo f={{x}} | tee -a '{{study_dir}}/calls'"]"""
    first = bench.simulator(table)
    value(run(first))
    assert bench.simulator(table).model == first.model


@pytest.mark.parametrize(("name", "text"), {"deck": "f = 9", "mesh/nodes": "f = 9"}.items())
def test_a_worker_goes_on_with_the_inputs_that_it_began_with(bench, start, caplog, name, text):
    simulator = start()
    bench.write(name, text)
    assert [value(run(simulator)), value(run(simulator))] == [1.5, 1.5]
    assert [message.split(".")[0] for message in caplog.messages] == [f"{name} was changed"]


@pytest.mark.parametrize("name", ["sim.sh", "lib/helper.py", "mesh/nodes"])
def test_it_stops_if_a_file_that_it_cannot_hold_is_edited(bench, start, monkeypatch, name):
    monkeypatch.setattr(files, "_LARGEST_HELD", 0)
    simulator = start()
    bench.write(name, FILES[name])  # Saved again as it was.
    assert value(run(simulator)) == 1.5
    bench.write(name, FILES[name] + "# edited\n")
    with pytest.raises(ModelChangedError, match=f"{name} was changed"):
        run(simulator)


def test_a_result_is_not_trusted_if_a_script_was_edited_during_its_run(bench, start):
    bench.write("post.sh", 'echo "# edited" >> "$(dirname "$0")/tools.py"')
    with pytest.raises(ModelChangedError, match=r"tools\.py"):
        run(start())


def revised(bench, old, new, *, on_this_machine=False):
    name = "study.toml" if on_this_machine else "revised.toml"
    return read_study_file(bench.write(name, FILES["study.toml"].replace(old, new))).spec


def test_a_worker_follows_a_revision(bench, start):
    simulator = start()
    bench.write("deck", "f = 9")
    simulator.follow(revised(bench, "x = { min = -10, max = 10 }", "x = { min = 0, max = 99 }"))
    assert value(run(simulator, x=50.0)) == 50


def test_it_reads_an_added_output_only_if_its_own_file_has_that(bench, start):
    bench.write("mesh/nodes", "g = 7\n")
    simulator, change = start(), ("[simulator]", "[constraints]\ng = { max = 1 }\n[simulator]")
    with pytest.raises(InvalidInputError, match=r"does not say where a\.g is read"):
        simulator.follow(revised(bench, *change))
    simulator.follow(revised(bench, *change, on_this_machine=True))
    assert value(run(simulator), "g") == 7


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("[objectives]", "y = { min = 0, max = 1 }\n[objectives]", "y is in no template"),
        ("x = {", "y = {", "unknown name 'x'"),
        ('after = "f ="', 'expr = "2 * x"', r"\[simulator.outputs\] has been edited"),
    ],
)
def test_it_refuses_a_revision_that_it_would_get_wrong(bench, start, old, new, cause):
    simulator = start()
    with pytest.raises(InvalidInputError, match=f"cannot follow.*{cause}"):
        simulator.follow(revised(bench, old, new, on_this_machine=True))
