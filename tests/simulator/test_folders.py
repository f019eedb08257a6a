"""The folder that a command works in, and the folders of the best designs."""

import threading

import pytest

from obverse.errors import InvalidInputError
from tests.simulator.bench import eventually, reason, run


def test_a_command_works_in_its_cwd_and_other_paths_start_at_the_run(bench):
    bench.write("case/system/deck", "f = {{x}}")
    bench.write("keys", "g = 2\n")
    bench.write("post.sh", 'cat; [ "$PWD" = "$OBVERSE_RUN_DIR/case/made" ] && echo h = 3')
    table = """
        commands = [
            "cp system/deck out",
            "mkdir made",
            { command = "sh post.sh", cwd = "case/made", stdin = "keys" },
            { command = "test -d case", cwd = "." },
        ]
        cwd = "case"
        templates = ["case/system/"]
        outputs = { f = { file = "case/out" }, g = {}, h = {} }
    """
    assert run(bench.simulator(table)).outputs == {"f": 1.5, "g": 2, "h": 3}


def test_a_program_in_the_cwd_is_found(bench):
    bench.write("case/Allrun", "#!/bin/sh\necho f={{x}}", 0o755)
    simulator = bench.simulator('command = "./Allrun"\ncwd = "case"\ntemplates = ["case"]')
    assert run(simulator).outputs == {"f": 1.5}


@pytest.mark.parametrize(("cwd", "message"), {"case": "no folder case", "..": "inside"}.items())
def test_a_cwd_that_no_run_has_is_refused(bench, cwd, message):
    with pytest.raises(InvalidInputError, match=f"cwd: .*{message}"):
        bench.simulator(f'command = "true"\ncwd = "{cwd}"')


def test_a_cwd_that_an_earlier_command_did_not_make_fails_the_run(bench):
    simulator = bench.simulator('commands = ["true", { command = "true", cwd = "made" }]')
    assert reason(run(simulator)) == "the run made no folder made for true to work in"


def tell(simulator, trial_id, leaders):
    """What a worker does with a result, given the trials that lead after it."""
    outcome = simulator.run({"x": 1.0}, trial_id, 1, threading.Event(), hold=True)
    promised = simulator.best_folder(outcome)
    if trial_id in leaders:
        simulator.keep_best(outcome)
        simulator.tidy_best(lambda: leaders)
    else:
        simulator.let_go(outcome)
    return promised


def kept(bench):
    return sorted(int(folder.name.split("-")[1]) for folder in bench.folders())


def test_only_the_best_designs_folder_stays(bench):
    simulator = bench.script("echo f=1 | tee result")
    places = [tell(simulator, trial, {best}) for trial, best in {1: 1, 2: 2, 3: 2}.items()]
    eventually(lambda: kept(bench) == [2])
    assert (places[1] / "result").read_text() == "f=1\n"


def test_a_bounded_number_of_a_front_stay_and_the_users_own_files_too(bench):
    goals = 'f = "minimize"\ng = "minimize"'
    simulator = bench.script("echo f=1; echo g=1", "keep_best = 3", goals=goals)
    own = bench.write(".obverse/runs/test/best/my-plots/a.png", "")
    for trial, front in enumerate([{1}, {1, 2}, {1, 3}, {1, 3, 4}], 1):
        tell(simulator, trial, front)
    eventually(lambda: kept(bench) == [1, 3, 4])
    tell(simulator, 5, {1, 3, 4, 5})
    eventually(lambda: len(kept(bench)) == 3 and 5 in kept(bench))
    assert own.exists()


def test_keep_best_can_be_turned_off(bench):
    assert tell(bench.script("echo f=1", "keep_best = 0"), 1, {1}) is None
    eventually(lambda: not bench.folders())
