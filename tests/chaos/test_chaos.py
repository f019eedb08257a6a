"""A short run of the chaos harness on each database, and proof that its checker can fail."""

import sqlite3
from contextlib import closing
from copy import deepcopy
from dataclasses import replace

import pytest

from benchmarks.chaos import broken_nodes, corrections, faults
from benchmarks.chaos.checker import Corrected, Outcome, problems
from benchmarks.chaos.ledger import STAMP, Entry
from benchmarks.chaos.rig import Rig, undisturbed
from benchmarks.chaos.studies import every_algorithm, simulate
from obverse_server import embedded
from obverse_server.algorithms.catalog import RECIPES

SPECS = list(every_algorithm(budget=20, population=4))
ODE = next(spec for spec in SPECS if spec["name"] == "ode generational")


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return undisturbed(SPECS, tmp_path_factory.mktemp("undisturbed") / "studies.db")


def survive(rig, plan, expected):
    with rig:
        rig.suffer(plan)
        assert rig.problems(expected) == []
    assert {outcome.status.algorithm for outcome in expected.values()} == set(RECIPES)
    assert {entry.verdict for entry in rig.ledger.entries} == {"accepted", "repeated"}
    assert any(outcome.status.failed for outcome in rig.outcomes)


def test_nothing_is_lost_on_sqlite(tmp_path, expected):
    plan = [faults.kill_server, faults.kill_server, *faults.ON_SQLITE]
    survive(rig := Rig(tmp_path, SPECS, None, workers=2), plan, expected)

    # The same judgement, of a database that has lost acknowledged results.
    with closing(sqlite3.connect(rig.db)) as database, database:
        database.execute("UPDATE trials SET outputs = '{}' WHERE study = 1 AND id <= 10")
    assert "lost an acknowledged result" in rig.problems(expected)[0]


@pytest.mark.slow
def test_nothing_is_lost_on_postgres(tmp_path, cluster, expected):
    plan = [faults.kill_server, *faults.ON_POSTGRES]
    survive(Rig(tmp_path, SPECS, cluster, workers=2), plan, expected)


@pytest.mark.slow
@pytest.mark.parametrize("postgres", [False, True], ids=["sqlite", "postgres"])
def test_corrections_among_kills_come_to_a_plain_recomputation(tmp_path, request, postgres):
    cluster = request.getfixturevalue("cluster") if postgres else None
    names = {"auto steady", "auto pareto steady", "ode generational", "nsga2 pareto generational"}
    # A population of 4 often shrinks to one point before it has spent this budget.
    specs = [spec for spec in every_algorithm(budget=150, population=8) if spec["name"] in names]
    with Rig(tmp_path, specs, cluster, workers=2, seconds=0.01) as rig:
        rig.suffer([*corrections.EVERY_KIND, corrections.revise, faults.kill_worker])
        assert rig.problems({}) == []
    kinds = {kind for outcome in rig.outcomes for kind in outcome.changes}
    assert kinds == {"discard", "undo", "retry", "revise"}


@pytest.mark.slow
def test_broken_nodes_among_good_ones_cost_nothing(tmp_path):
    breakages = ["fails at once", "breaks after 3 runs"]
    costs = broken_nodes.run(tmp_path / "run", "generational", breakages, good=1, budget=40)
    assert (costs.trials, costs.wrongly_failed, costs.stopped) == (40, 0, 2)
    assert costs.bad_designs


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    """A study's outcome and its ledger. Trial n ended at time n, and was accepted just after."""
    with embedded(tmp_path_factory.mktemp("sound") / "studies.db") as client:
        study = client.create_study(ODE)
        for trial in study.trials():
            study.tell(trial, simulate(trial.params, {STAMP: trial.id}))
        outcome = Outcome.of(study)
    return outcome, [Entry("w", study.name, n, n, "accepted", n + 0.5) for n in range(1, 21)]


def stamp(value, verdict="accepted"):
    def damage(outcome, ledger):
        outcome.trials[2].outputs[STAMP] = value
        ledger[2] = ledger[2]._replace(verdict=verdict)

    return damage


def status(**changes):
    return lambda outcome, _: setattr(outcome, "status", replace(outcome.status, **changes))


@pytest.mark.parametrize(
    ("damage", "verdict"),
    [
        (stamp(99), "trial 3 lost an acknowledged result"),
        (stamp(99, "repeated"), "trial 3 lost an acknowledged result"),
        (stamp(1), "trial 3 holds another result"),
        (lambda _, ledger: ledger.append(ledger[2]), "trial 3 accepted 2 results"),
        (lambda outcome, _: outcome.trials[2].outputs.update(cost=0), "not hold the result of"),
        (lambda outcome, _: outcome.trials.append(outcome.trials[0]), "21 trials for a budget"),
        (status(completed=21), "are not those of its trials"),
        (status(stop_reason=None), "not for its budget"),
        (lambda outcome, _: setattr(outcome.trials[2], "origin", "x"), "and undisturbed"),
        (lambda outcome, _: outcome.jumps.pop(), "its jumps are not"),
    ],
)
def test_the_checker_can_fail(sound, damage, verdict):
    outcome, ledger = deepcopy(sound)
    assert problems(outcome, ledger, sound[0]) == []
    damage(outcome, ledger)
    assert verdict in "\n".join(problems(outcome, ledger, sound[0]))


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        ({"discarded": {3}}, "trials [3] are discarded and should not be, or the reverse"),
        ({"retried": {20: 3}}, "a budget of 20 after 1 retries"),
        ({"retried": {20: 3}}, "trial 20 is not trial 3 again"),
        ({"kinds": ["undo"]}, "its log has []"),
        ({"definition": ODE | {"objectives": {"cost": "maximize"}}}, "and recomputed"),
    ],
)
def test_the_checker_of_corrections_can_fail(sound, claim, verdict):
    assert problems(*sound, None, Corrected(ODE)) == []
    assert verdict in "\n".join(problems(*sound, None, replace(Corrected(ODE), **claim)))
