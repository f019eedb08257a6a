"""One design under several cases, and the slots that they run in."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from obverse.errors import InvalidInputError
from obverse.parsing.expressions import Expression
from obverse.simulator import Cancelled, Retry, Slots, computed_outputs
from obverse.spec.study_file import read_study_file
from tests.simulator.bench import eventually, reason, run

CASES = "cases = { a = { load = 1 }, b = { load = -4 }, c = { load = 2.5 } }"


def loaded(bench, table="", body="echo f = $2", cases=CASES, **study):
    """A script that has the case's name as $1, x times its load as $2, and the slot as $3."""
    bench.write("sim.sh", f"#!/bin/sh\n{body}\n", 0o755)
    command = 'command = "./sim.sh {{case}} {{x * load}} {{slot}} {{study_dir}}"'
    return bench.simulator(f"{command}\n{cases}\n{table}", **study)


def test_each_case_has_its_own_folder_values_and_outputs(bench):
    bench.write("deck", "{{case}} {{load}}")
    table = """
        templates = ["deck"]
        keep_completed = 1
        outputs.f = { expr = "max(a.s, abs(b.s))" }
        outputs.ratio = { expr = "s / load" }
    """
    outputs = run(loaded(bench, table, "echo s = $2"), x=2.0).outputs
    ratios = {"a.ratio": 2, "b.ratio": 2, "c.ratio": 2}
    assert outputs == {"f": 8, "a.s": 2, "b.s": -8, "c.s": 5, **ratios}
    (folder,) = bench.folders()
    assert [(folder / case / "deck").read_text() for case in "abc"] == ["a 1.0", "b -4.0", "c 2.5"]


def test_an_output_of_one_case_is_not_asked_of_the_others(bench):
    simulator = loaded(bench, body="[ $1 != b ] || echo f = $2", goals='b.f = "minimize"')
    assert run(simulator, x=2.0).outputs == {"b.f": -8}


@pytest.mark.parametrize(
    ("goals", "worst"),
    {
        'f = "minimize"': 5,
        'f = "maximize"': -8,
        'f = "minimize"\n[constraints]\nf = { max = 0 }': 5,
        '"a.f" = "minimize"\n[constraints]\nf = { max = 0 }': 5,
        '"a.f" = "minimize"\n[constraints]\nf = { min = 0 }': -8,
        '"a.f" = "minimize"\n[constraints]\nf = { min = -6, max = 6 }': -8,
        '"a.f" = "minimize"\n[constraints]\nf = { min = -9, max = 4 }': 5,
        '"a.f" = "minimize"\n[constraints]\nf = { equals = -1.6 }': 5,
    }.items(),
)
def test_a_goal_or_limit_on_a_bare_name_is_on_the_worst_case(bench, goals, worst):
    assert run(loaded(bench, goals=goals), x=2.0).outputs["f"] == worst
    # A revision computes the same from what was recorded.
    file = read_study_file(bench.home / "study.toml")
    recorded = {"a.f": 2, "b.f": -8, "c.f": 5}
    source = computed_outputs(file.simulator, file.spec)["f"]
    assert Expression(source, recorded).evaluate(recorded) == worst


def test_a_case_may_have_a_name_that_is_no_word(bench):
    cases = "cases = { LC-1 = { load = 1 }, 2 = { load = 3 } }"
    simulator = loaded(bench, 'outputs.f = { expr = "s + load" }', "echo s = $2", cases)
    assert run(simulator, x=2.0).outputs == {"f": 9, "LC-1.s": 2, "2.s": 6, "LC-1.f": 3, "2.f": 9}


@pytest.mark.parametrize(
    ("fault", "cause"),
    {"exit 3": "case b: sim.sh exited with code 3", "exit": "case b: f: no 'f = number'"}.items(),
)
def test_a_failure_names_its_case_and_spares_the_rest(bench, fault, cause):
    body = f'echo $1 >> "$4/ran"; [ $1 != b ] || {{ echo too bad >&2; {fault}; }}; echo f = $2'
    outcome = run(loaded(bench, body=body))
    assert reason(outcome).startswith(cause)
    assert "too bad" in outcome.detail
    assert (bench.home / "ran").read_text().split() == ["a", "b"]


def test_a_case_that_must_be_retried_sends_the_design_out_again(bench):
    outcome = run(loaded(bench, 'retry_on = "licence"', "echo f = 1; [ $1 != c ] || echo licence"))
    assert isinstance(outcome, Retry)
    assert outcome.reason.startswith("case c: ")


MEET = 'touch "$4/$1"; until [ -e "$4/a" -a -e "$4/b" -a -e "$4/c" ]; do sleep 0.02; done'


def test_cases_run_side_by_side_in_spare_slots(bench):
    simulator = loaded(bench, "timeout = 60", f"{MEET}; echo f = $3")
    outputs = simulator.run({"x": 1.0}, 1, 1, threading.Event(), slots=Slots(4)).outputs
    assert sorted(outputs[f"{case}.f"] for case in "abc") == [0, 1, 2]


def test_a_failed_case_stops_those_beside_it(bench):
    simulator = loaded(bench, body=f"{MEET}; [ $1 != b ] || exit 1; sleep 200")
    began = time.monotonic()
    outcome = simulator.run({"x": 1.0}, 1, 1, threading.Event(), slots=Slots(3))
    assert reason(outcome) == "case b: sim.sh exited with code 1"
    assert time.monotonic() - began < 100


def test_cancelling_ends_every_case(bench):
    simulator, cancel = loaded(bench, body='touch "$4/$1"; sleep 200'), threading.Event()
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(simulator.run, {"x": 1.0}, 1, 1, cancel, slots=Slots(2))
        eventually(lambda: (bench.home / "a").exists() and (bench.home / "b").exists())
        cancel.set()
    assert future.result() == Cancelled()
    assert not (bench.home / "c").exists()
    assert not bench.folders()


def test_no_two_simulations_have_one_slot_at_a_time(bench):
    body = 'mkdir "$4/gpu$3" || exit 1; sleep 0.02; rmdir "$4/gpu$3"; echo f = $3'
    simulator, slots = loaded(bench, body=body), Slots(2)
    with ThreadPoolExecutor(2) as pool:
        runs = [
            pool.submit(simulator.run, {"x": 1.0}, n, 1, threading.Event(), slots=slots)
            for n in range(1, 5)
        ]
    assert {slot for each in runs for slot in each.result().outputs.values()} == {0, 1}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"cases": "cases = { a = { load = 1 }, b = { lod = 1 } }"}, "a gives no lod, and b does"),
        ({"cases": 'cases = { "../a" = { load = 1 } }'}, "name a case with"),
        ({"cases": "cases = { a = { load = 1 }, A = { load = 1 } }"}, "differ only in capitals"),
        ({"cases": "cases = { a = { load = 1, x = 1 } }"}, r"'x' is also under \[variables\]"),
        ({"cases": "cases = { a = { load = [1] } }"}, "cases.a.load: must be text"),
        ({"goals": '"d.f" = "minimize"'}, "d.f: unknown case"),
        ({"goals": '"a.load" = "minimize"'}, "a case's own value"),
        ({"goals": 'load = "minimize"'}, "both a case's value and an output"),
        ({"table": 'outputs."a.f" = {}'}, "leave out the case"),
        ({"goals": 'f = "minimize"\n[constraints]\nf = { min = 0 }'}, "which case is the worst"),
        ({"table": 'outputs.f = { expr = "a.f + 1" }'}, "same in every case"),
    ],
)
def test_wrong_cases_are_refused_before_any_run(bench, given, message):
    with pytest.raises(InvalidInputError, match=f"simulator.*{message}"):
        loaded(bench, **given)
