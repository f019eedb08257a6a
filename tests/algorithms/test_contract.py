"""What every search of the catalog promises, in both modes."""

from dataclasses import dataclass

import numpy as np
import pytest

from benchmarks.driver import Clock, evaluate, joined
from obverse.errors import InvalidInputError
from obverse.spec import AlgorithmSpec
from obverse.spec.algorithm import SWEEPS
from obverse_server.algorithms import catalog
from obverse_server.algorithms.interface import Budget, Problem
from obverse_server.algorithms.points import Population
from obverse_server.storage import snapshots
from tests.algorithms.cases import Checked, Restarted, adopt, bowls, checked_run, mixed_problem

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@dataclass(frozen=True)
class Case:
    name: str
    mode: str
    objectives: int

    def __str__(self):
        return f"{self.name}-{self.mode}-{self.objectives}"

    @property
    def recipe(self):
        return catalog.RECIPES[self.name]

    def problem(self, dimension=3, constraints=0):
        return Problem.continuous(dimension, self.objectives, constraints)

    def run(self, budget, problem=None, function=None, seed=1, wrapper=Checked, **settings):
        spec = AlgorithmSpec(name=self.name, mode=self.mode, **settings)
        function = function or bowls(self.objectives)
        return checked_run(spec, problem or self.problem(), function, budget, seed, wrapper)

    def awkward_run(self, budget, seed=1, wrapper=Checked):
        """Every kind of variable, a constraint and a region that fails."""

        def function(x):
            values = np.c_[bowls(self.objectives)(x), 0.35 - x[:, 0]]
            return np.where(x[:, 1:2] > 0.8, np.nan, values)

        problem = mixed_problem([0, 0, 7, 3, 1], [0, 0, 0, 1, 0], self.objectives, constraints=1)
        return self.run(budget, problem, function, seed, wrapper)


CASES = [
    Case(name, mode, objectives)
    for name, recipe in catalog.RECIPES.items()
    if name not in SWEEPS
    for mode in ("generational", "steady")
    for objectives, fits in ((1, recipe.single_objective), (2, recipe.several_objectives))
    if fits
]
every = pytest.mark.parametrize("case", CASES, ids=str)
steady = pytest.mark.parametrize("case", [c for c in CASES if c.mode == "steady"], ids=str)
generational = pytest.mark.parametrize("case", [c for c in CASES if c.mode != "steady"], ids=str)


def shuffled(run, workers, seed=0):
    """The history when results overtake each other."""
    clock = Clock(np.random.default_rng(seed).lognormal)
    return joined(list(run.on_workers(workers, clock)))


@every
def test_it_finds_a_feasible_optimum_past_a_constraint_and_a_failing_region(case):
    def function(x):
        values = np.c_[bowls(case.objectives)(x), 0.6 - x[:, 0]]
        return np.where(x[:, 1:2] > 0.7, np.nan, values)

    history = shuffled(case.run(240, case.problem(2, constraints=1), function), workers=3)
    assert history.f[history.violation == 0, 0].min() < 0.09 + 0.05
    # Random points would average 0.18 in violation, and three in ten would fail.
    late = history[-60:]
    assert late.failed.mean() < 0.25
    assert np.median(late.violation) < 0.03


@every
@pytest.mark.parametrize("budget", [1, 7, 37])
def test_the_budget_is_exact_even_in_mid_generation(case, budget):
    assert sorted(shuffled(case.run(budget), workers=4).trial) == list(range(1, budget + 1))


@every
def test_a_restart_before_every_call_changes_nothing(case):
    runs = [case.awkward_run(90, wrapper=wrapper) for wrapper in (Checked, Restarted)]
    for run in runs:
        adopt(run, [[0.5] * 5])
    plain, restarted = (shuffled(run, workers=5) for run in runs)
    np.testing.assert_array_equal(plain.x, restarted.x)
    assert runs[0].jumps == runs[1].jumps


@generational
def test_workers_and_the_order_of_results_change_nothing(case):
    alone, together = case.awkward_run(50).history(), shuffled(case.awkward_run(50), workers=7)
    np.testing.assert_array_equal(alone.x, together.x[np.argsort(together.trial)])


@every
def test_the_seed_decides_and_building_draws_nothing(case):
    one, other = case.run(5, seed=1), case.run(5, seed=2)
    assert one.algorithm.rng.bit_generator.state == np.random.default_rng(1).bit_generator.state
    assert not np.array_equal(one.history().x, other.history().x)


@every
def test_it_recovers_from_whole_generations_that_fail(case):
    def function(x):
        broken = run.spent < 30 or 60 <= run.spent < 85
        return bowls(case.objectives)(x) * (np.nan if broken else 1)

    run = case.run(140, case.problem(2), function)
    history = run.history(in_flight=2)
    assert history.failed[:30].all()
    assert history.f[85:, 0].min() < 0.1


@every
def test_it_keeps_exploring_while_everything_fails(case):
    run = case.run(60, function=lambda x: np.full((len(x), case.objectives), np.nan))
    late = run.history().x[30:]
    assert len(np.unique(late, axis=0)) == 30
    assert late.std(axis=0).min() > 0.15


@every
def test_one_variable(case):
    assert case.run(70, case.problem(1)).history().f[:, 0].min() < 0.003


@every
def test_a_collapsed_population_on_a_plateau(case):
    run = case.run(50, function=lambda x: np.zeros((len(x), case.objectives)))
    adopt(run, np.full((40, 3), 0.5))
    assert len(np.unique(run.history().x, axis=0)) > 10


@every
def test_fewer_designs_than_members(case):
    problem = mixed_problem([2, 2], [0, 1], case.objectives)
    history = case.run(60, problem).history(in_flight=3)
    assert len(history) == 60
    assert history.f[:, 0].min() == pytest.approx(2 * 0.05**2)


@every
def test_results_of_any_size(case):
    def function(x):
        return bowls(case.objectives)(x) * np.where(x[:, :1] > 0.5, 1e300, 1e-300)

    assert case.run(50, function=function).history().f.min() < 1e-299


@pytest.mark.parametrize(
    "case", [c for c in CASES if "population" in c.recipe.settings.model_fields], ids=str
)
def test_the_smallest_population(case):
    for population in range(1, 10):
        try:
            run = case.run(60, population=population)
        except InvalidInputError:
            continue
        break
    assert 1 < population <= 4
    assert len(shuffled(run, workers=9)) == 60


@every
def test_imported_results_are_a_head_start(case):
    rng = np.random.default_rng(0)
    imported = np.r_[rng.uniform(0.6, 1, (1500, 3)), rng.uniform(0.28, 0.42, (100, 3))]
    run = case.run(30)
    adopt(run, rng.permutation(imported))
    history = run.history()
    assert all("initial" not in batch.origin for batch in run.algorithm.batches)
    assert np.median(history.f[:, 0]) < 0.15  # Random points: 0.35.


@every
def test_an_imported_sweep_does_not_freeze_the_variable_that_it_held(case):
    sweep = np.c_[np.random.default_rng(0).random((60, 2)), np.full(60, 0.9)]
    run = case.run(80)
    adopt(run, sweep)
    assert run.history().x[:, 2].min() < 0.6


@every
def test_it_adopts_between_any_results(case):
    run = case.awkward_run(50)
    rng = np.random.default_rng(0)
    for count, _ in enumerate(run.results(in_flight=3)):
        adopt(run, rng.random((1 + count % 2, 5)))
    assert run.spent == 50


@steady
def test_a_point_is_always_available(case):
    run = case.run(1000)
    out = [run.algorithm.ask(1, Budget(spent, 1000)).x for spent in range(60)]
    next(run.results())
    out += [run.algorithm.ask(1, Budget(spent, 1000)).x for spent in range(60, 80)]
    assert len(np.unique(np.concatenate(out), axis=0)) >= 80


@steady
def test_results_may_come_in_any_groups(case):
    run, rng = case.awkward_run(120), np.random.default_rng(0)
    out = Population.empty(5, case.objectives, 1)
    while run.spent < run.budget:
        batch = run.algorithm.ask(int(rng.integers(1, 20)), Budget(run.spent, run.budget))
        out += evaluate(run.problem, run.function, batch, first_trial=run.spent + 1)
        run.spent += len(batch)
        out, count = out[rng.permutation(len(out))], rng.integers(1, len(out) + 1)
        run.algorithm.tell(out[:count])
        out = out[count:]
    assert set(run.algorithm.batches[-1].origin) != {"initial"}


@steady
def test_more_workers_than_members_are_all_kept_busy(case):
    clock = Clock(np.random.default_rng(0).lognormal)
    assert len(list(case.run(100).on_workers(40, clock))) == 100
    begins, ends = np.transpose(clock.spans)
    np.testing.assert_array_equal(begins[40:], np.sort(ends)[:60])


@every
def test_jumps_count_opposites_that_were_evaluated(case):
    run = case.run(80)
    shuffled(run, workers=4)
    opposites = sum((batch.origin == "opposite").sum() for batch in run.algorithm.batches)
    assert sum(jump.evaluated for jump in run.jumps) <= opposites
    assert all(0 <= jump.survived <= jump.evaluated > 0 for jump in run.jumps)


@pytest.mark.parametrize("case", [c for c in CASES if c.name != "auto"], ids=str)
def test_a_snapshot_holds_little_more_than_the_population(case):
    run = case.run(200, population=10)
    shuffled(run, workers=4)
    assert len(snapshots.encode(run.algorithm.inner.snapshot())) < 4000
