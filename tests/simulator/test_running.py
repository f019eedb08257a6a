"""Starting commands, judging runs, and the folders that they work in."""

import errno
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from obverse import limits
from obverse.errors import SimulatorError
from obverse.simulator import Retry
from obverse.simulator.running import failures
from obverse.simulator.running.commands import split
from tests.simulator.bench import eventually, reason, run, value


@pytest.mark.parametrize(
    ("printing", "pattern"),
    [
        ("echo run aborted", '"aborted"'),
        ("echo run aborted >&2", '"aborted"'),
        ("echo ' *ERROR in input'", '"*ERROR"'),
        ("echo 'failed (diverged)'", '"failed (diverged)"'),
        ("echo ERROR 12", r"'(?i)^error \d+$'"),
        ("echo aborted > job.log", '{ file = "*.log", pattern = "aborted" }'),
    ],
)
def test_fail_on_fails_a_run_that_exits_0(bench, printing, pattern):
    simulator = bench.script(f"echo f=0; [ $1 = 1.0 ] || {printing}", f"fail_on = [{pattern}]")
    assert "(fail_on)" in reason(run(simulator, x=2.0))
    assert value(run(simulator, x=1.0)) == 0


def test_require(bench):
    simulator = bench.script("echo f=0; [ $1 = 1.0 ] || echo converged", 'require = "converged"')
    assert reason(run(simulator, x=1.0)) == "no 'converged' in stdout or stderr (require)"
    assert value(run(simulator, x=2.0)) == 0


def test_a_bad_exit_fails_whatever_was_written(bench):
    outcome = run(bench.script("echo f=1; seq 5000 >&2; echo too many cutbacks >&2; exit 201"))
    assert reason(outcome) == "sim.sh exited with code 201"
    (kept,) = bench.folders()
    assert f"too many cutbacks\nkept in {kept}" in outcome.detail
    assert len(outcome.detail) <= limits.DETAIL


def test_a_crash_is_a_failed_design(bench):
    assert reason(run(bench.script("echo f=1; kill -FPE $$"))) == "sim.sh was ended by SIGFPE"


def test_exit_codes(bench):
    assert value(run(bench.script("echo f=1; exit 1", "exit_codes = [0, 1]"))) == 1
    assert "code 0" in reason(run(bench.script("echo f=1", "exit_codes = [1]")))


@pytest.mark.parametrize("code", [0, 1])
def test_retry_on_sends_the_point_out_again(bench, code):
    table = 'retry_on = ["licence"]\nfail_on = ["ERROR"]'
    simulator = bench.script(f"echo ERROR: no licence; echo f=0; exit {code}", table)
    outcome = run(simulator)
    assert isinstance(outcome, Retry)
    assert "ERROR: no licence" in outcome.detail


@pytest.mark.parametrize("name", ["TERM", "KILL", "INT", "HUP"])
@pytest.mark.parametrize("wrapped", [False, True])
def test_preemption_is_no_bad_design(bench, name, wrapped):
    kill = f"env --default-signal sh -c 'kill -{name} $$'"
    outcome = run(bench.script(f"echo f=1; {kill}; exit $?" if wrapped else f"exec {kill}"))
    assert isinstance(outcome, Retry)
    assert f"SIG{name}" in outcome.reason


def test_stdin_is_closed_or_a_templated_file(bench):
    assert value(run(bench.script("echo f = $(wc -c)", "timeout = 60"))) == 0
    bench.write("keys", "f = {{x}}\n")
    assert value(run(bench.script("cat", 'stdin = "keys"'))) == 1.5


def test_commands_run_in_a_row_until_one_fails(bench):
    simulator = bench.simulator(
        """
        commands = [
            ["sh", "-c", "echo g=2; echo f={{x}} > mesh; exit 3"],
            "test {{x}} = 1.5",
            { command = "cat", stdin = "mesh" },
            ["sh", "-c", "echo ran >> '{{study_dir}}/last'"],
        ]
        exit_codes = [0, 3]
        outputs.g = {}
        """
    )
    assert run(simulator).outputs == {"f": 1.5, "g": 2}
    assert reason(run(simulator, x=2.0)) == "test exited with code 1"
    assert (bench.home / "last").read_text() == "ran\n"


def test_a_command_may_be_made_by_an_earlier_one(bench):
    bench.write("source", "#!/bin/sh\necho f={{x}}", 0o755)
    table = 'commands = ["cp source made", "./made"]\ntemplates = ["source"]'
    assert value(run(bench.simulator(table))) == 1.5


@pytest.mark.parametrize(
    "command", ["./sim.sh", "sim.sh", "sh sim.sh", "{{study_dir}}/sim.sh", "../v3.10/sim.sh"]
)
def test_a_script_beside_the_study_file_runs_from_anywhere(bench, command):
    bench.write("sim.sh", "#!/bin/sh\necho f=$1", 0o755)
    assert value(run(bench.simulator(f'command = "{command} {{{{ x:.2f }}}}"'))) == 1.5


def test_a_value_stays_one_argument(bench):
    choice = "a b; touch $(echo hit) 'c"
    simulator = bench.script(
        'echo f=$#; printf %s "$1" > arg; exit 0',
        "keep_completed = 1",
        variables=f'x = {{ choices = ["{choice}"] }}',
    )
    assert value(run(simulator, x=choice)) == 1
    assert (bench.folders()[0] / "arg").read_text() == choice


def test_backslashes_are_paths_on_windows():
    command = r'C:\sim\run.exe "C:\my sim\deck" {{x: 8.3f}}'
    assert split(command, windows=True) == [r"C:\sim\run.exe", r"C:\my sim\deck", "{{x: 8.3f}}"]


def test_env_is_filled_and_holds_no_secret(bench, monkeypatch):
    for name in ("OBVERSE_TOKEN", "OBVERSE_DB", "OBVERSE_TLS_KEY", "PGPASSWORD"):
        monkeypatch.setenv(name, "hush")
    bench.write("bin/solve", "#!/bin/sh\necho f=$X$N; echo g=$(env | grep -c hush)", 0o755)
    table = """
        command = "solve"
        env = { X = "{{x}}", N = 2, PATH = "{{study_dir}}/bin:${PATH}", T = "${OBVERSE_TOKEN}" }
        outputs.g = {}
    """
    assert run(bench.simulator(table)).outputs == {"f": 1.52, "g": 0}


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("no-such-solver", "not found on the PATH"),
        ("./no.sh", "not found at"),
        ("./plain", "chmod"),
    ],
)
def test_a_missing_command_is_found_out_before_any_run(bench, command, message):
    bench.write("plain", "#!/bin/sh", 0o644)
    with pytest.raises(SimulatorError, match=message):
        bench.simulator(f'command = "{command}"')


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("#!/bin/sh\r\necho f=1\r\n", "Windows line endings"),
        ("\ufeff#!/bin/sh\necho f=1\n", "byte-order mark"),
        ("echo f=1\n", "no first line like #!/bin/sh"),
        ("#!/no/such/python\n", "interpreter is missing: #!/no/such/python"),
        ("#!/bin/sh\nno-such-solver\n", "no-such-solver: .*not found"),
        ('#!/bin/sh\necho f=1; cat $0 - "$0" > /dev/full\n', "No space left"),
    ],
)
def test_a_fault_of_the_machine_is_not_blamed_on_the_design(bench, script, message):
    bench.write("sim", script, 0o755)
    with pytest.raises(SimulatorError, match=message):
        run(bench.simulator('command = "./sim"'))
    assert not bench.folders()


def test_nothing_is_read_from_a_full_disk(bench, monkeypatch):
    full = shutil.disk_usage("/")._replace(free=0)
    monkeypatch.setattr(failures.shutil, "disk_usage", lambda _: full)
    with pytest.raises(SimulatorError, match="is full"):
        run(bench.script("printf 'f = 1.2'"))


def test_parallel_runs_of_one_trial_have_folders_of_their_own(bench):
    bench.write("sim.sh", "#!/bin/sh\necho f={{x}} >> out; cat out; echo g=$(wc -l < out)", 0o755)
    table = 'command = "./sim.sh"\ntemplates = ["sim.sh"]\noutputs.g = {}'
    simulators = [bench.simulator(table), bench.simulator(table)]
    with ThreadPoolExecutor(8) as pool:
        outcomes = list(pool.map(lambda n: run(simulators[n % 2], x=n / 8), range(64)))
    assert [outcome.outputs for outcome in outcomes] == [{"f": n / 8, "g": 1} for n in range(64)]
    eventually(lambda: not bench.folders())


def test_the_newest_failed_folders_are_kept(bench):
    simulator = bench.script(
        "sleep 0.02; mkdir d; touch d/a; chmod 500 d; exit 1", "keep_failed = 2"
    )
    for trial_id in range(8, 12):
        run(simulator, trial_id)
    assert [folder.name.split("-")[1] for folder in bench.folders()] == ["10", "11"]


def test_work_dir_moves_the_runs(bench, tmp_path, monkeypatch):
    monkeypatch.setenv("SCRATCH", str(tmp_path / "scratch"))
    outcome = run(bench.script("exit 1", 'work_dir = "${SCRATCH}/runs"'))
    assert f"kept in {tmp_path}/scratch/runs/test/failed/" in outcome.detail
    assert not (bench.home / ".obverse").exists()
    for work_dir in ("sim.sh/runs", "$NO_SUCH_SCRATCH/runs"):
        with pytest.raises(SimulatorError, match="work_dir"):
            bench.script("exit 1", f'work_dir = "{work_dir}"')


def test_runs_move_to_a_temporary_folder_if_they_must(bench, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    bench.write(".obverse", "A file in the way stops even root.")
    simulator = bench.script("echo f=1")
    assert value(run(simulator)) == 1
    assert f"runs are in {tmp_path}/obverse-test-" in simulator.warnings[0]


def test_an_input_that_cannot_be_written_stops_the_worker(bench, monkeypatch):
    def refuse(path, _):
        raise OSError(errno.EDQUOT, "Disk quota exceeded", str(path))

    bench.write("deck", "{{x}}")
    simulator = bench.script("echo f=1", 'templates = ["deck"]')
    monkeypatch.setattr(Path, "write_bytes", refuse)
    with pytest.raises(SimulatorError, match="deck: Disk quota exceeded"):
        run(simulator)


def test_a_simulator_may_remove_its_own_folder(bench):
    assert "wrote no stdout" in reason(run(bench.script('echo f=1; rm -r "$OBVERSE_RUN_DIR"')))
