"""Each parent's operators, against values worked out from the formulas."""

from itertools import permutations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from obverse_server.algorithms import discrete, pareto
from obverse_server.algorithms.interface import Problem
from obverse_server.algorithms.papers import de, ga, nsga2, pso
from obverse_server.algorithms.papers.settings import PsoSettings
from tests.algorithms.cases import BUDGET, answer, build, mixed_problem, results

LINE = Problem.continuous(1)
INF = np.inf


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_a_de_mutant_is_one_member_plus_half_the_difference_of_two_more():
    search = build("de", LINE, population=4)
    search.adopt(results([0.9, 0.4, 0.5, 0.7], [1, 2, 3, 4]))
    mutants = {search.ask(1, BUDGET).x[0, 0].round(9) for _ in range(60)}
    assert mutants == {0.3, 0.5, 0.35, 0.65, 0.75}  # 0.4 ± 0.1, 0.5 ± 0.15, 0.7 ± 0.05


def test_de_draws_every_triple_of_other_members_equally(rng):
    drawn = de.three_others(np.full(12_000, 2), 5, rng)
    triples, counts = np.unique(drawn.T, axis=0, return_counts=True)
    assert triples.tolist() == [list(triple) for triple in permutations([0, 1, 3, 4], 3)]
    assert_allclose(counts, 500, rtol=0.2)


@pytest.mark.parametrize(("rate", "taken"), [(0, 1), (0.9, 1 + 0.9 * 9), (1, 10)])
def test_binomial_crossover_takes_one_component_and_the_rest_at_its_rate(rng, rate, taken):
    trials = de.binomial_crossover(np.zeros((2000, 10)), np.ones((2000, 10)), rate, rng)
    assert trials.sum(axis=1).min() >= 1
    assert trials.sum(axis=1).mean() == pytest.approx(taken, rel=0.01)


def test_only_components_outside_the_cube_are_redrawn(rng):
    x = de.redraw_outside(np.tile([-0.1, 0, 0.4, 1, 1.2], (1000, 1)), rng)
    assert (x[:, 1:4] == [0, 0.4, 1]).all()
    assert_allclose(x[:, [0, 4]].mean(axis=0), 0.5, atol=0.03)


def test_a_de_trial_replaces_its_own_target_unless_it_is_worse():
    search = build("de", Problem.continuous(1, constraints=1), population=4)
    search.adopt(results([0.1, 0.2, 0.3, 0.4], [1, 2, 3, 4], g=[0, 0, 0, 5]))
    search.tell(results([0.5, 0.6, 0.7, 0.8], [1, 2.5, 0, 9], g=[0, 0, 1, 4], tag=range(4)))
    assert_array_equal(search.population.x[:, 0], [0.5, 0.2, 0.3, 0.8])


def test_of_two_results_for_one_place_the_better_stays():
    search = build("de", LINE, population=4, mode="steady")
    search.adopt(results([0.1, 0.2, 0.3, 0.4], [5, 5, 5, 5]))
    search.tell(results([0.5, 0.6], [1, 2], tag=[3, 3]))
    assert_array_equal(search.population.x[:, 0], [0.1, 0.2, 0.3, 0.5])


def test_newcomers_take_the_worst_places_and_the_rest_keep_theirs():
    search = build("de", LINE, population=4)
    search.adopt(results([0.1, 0.2, 0.3, 0.4], [7, 1, 8, 2]))
    assert search.admit(results([0.5, 0.6, 0.7], [9, 0, 3])).tolist() == [False, True, True]
    assert_array_equal(search.population.x[:, 0], [0.6, 0.2, 0.7, 0.4])


def test_only_the_places_that_good_imports_leave_are_filled_at_random():
    search = build("de", LINE, population=10)
    search.adopt(results([0.1, 0.2, 0.3, 0.4], [1, 2, 3, INF]))
    assert search.ask(1, BUDGET).origin.tolist() == ["initial"] * 7


@pytest.mark.parametrize("name", ["de", "ga", "pso", "nsga2"])
def test_the_neighbours_of_a_choice_are_no_likelier_than_the_others(name):
    objectives = 2 if name == "nsga2" else 1
    search = build(name, mixed_problem([9], [1], objectives), population=40)
    search.adopt(results((np.arange(40) % 2 + 0.5) / 9, np.ones((40, objectives))))
    search.started = True
    choices = np.concatenate([search.ask(1, BUDGET).x[:, 0] for _ in range(200)]) * 9 // 1
    counts = np.bincount(choices.astype(int), minlength=9)[2:]
    assert_allclose(counts, counts.mean(), rtol=0.3)
    assert counts.min() > 0


def test_a_mutation_moves_a_whole_step_and_bounces_off_the_bounds(rng):
    problem = mixed_problem([0, 10, 0, 0, 0, 2], [0, 0, 0, 0, 0, 1])
    x = np.array([[0.5, 0.55, 0.9, 0.1, 0.5, 0.2]])
    shifts = np.array([[0.01, -0.01, 0.3, -0.3, 0.3, 0]])
    mutated = discrete.mutate(problem, x, shifts, np.array([[1, 1, 1, 1, 0, 1]], bool), rng)
    assert_allclose(mutated, [[0.51, 0.45, 0.8, 0.2, 0.5, 0.7]])


def test_the_roulette_gives_three_two_and_one_shares():
    assert ga.roulette(3, (np.arange(6) + 0.5) / 6).tolist() == [0, 0, 0, 1, 1, 2]


def test_two_point_crossover_takes_the_middle_from_the_father():
    children = ga.two_point_crossover(np.zeros((2, 4)), np.ones((2, 4)), np.array([[1, 3], [3, 4]]))
    assert children.tolist() == [[0, 1, 1, 0], [0, 0, 0, 1]]


def test_the_two_cuts_differ(rng):
    assert np.unique(ga.two_cuts(100, 2, rng).T, axis=0).tolist() == [[0, 1], [0, 2], [1, 2]]


@pytest.mark.parametrize(("name", "objectives"), [("ga", 1), ("nsga2", 2)])
def test_no_child_is_a_copy_of_a_member(rng, name, objectives):
    problem = Problem.continuous(5, objectives)
    search = build(name, problem, population=50, crossover_rate=0, mutation_rate=0)
    search.adopt(results(rng.random((50, 5)), rng.random((50, objectives))))
    changed = (search.ask(1, BUDGET).x[:, None] != search.population.x).sum(axis=2).min(axis=1)
    assert changed.min() == 1


def test_the_best_of_parents_and_children_survive():
    search = build("ga", LINE, population=3)
    search.adopt(results([0.1, 0.2, 0.3], [1, 5, 6]))
    search.tell(answer(search.ask(1, BUDGET), [7, 2, 3]))
    assert sorted(search.population.f[:, 0]) == [1, 2, 3]


def test_a_particles_velocity():
    v = pso.velocity(0.1, 0.2, -0.4, np.array([0.5, 0.25]), PsoSettings(population=20))
    assert v == pytest.approx(0.07298 + 0.149618 - 0.149618)
    uneven = PsoSettings(population=20, inertia=0.5, own_pull=1, swarm_pull=3)
    assert pso.velocity(0.1, 0.2, -0.4, np.array([0.5, 0.25]), uneven) == pytest.approx(-0.15)


def test_a_particle_stops_short_of_a_wall():
    moved = pso.short_of_walls(np.array([0.2, 0.5, 0.9]), np.array([-0.5, 0.7, 1.3]))
    assert_allclose(moved, [0.1, 0.7, 0.95])


def test_a_particle_flies_on_from_a_bad_point_and_remembers_its_best():
    swarm = build("pso", LINE, population=2, inertia=0.5, own_pull=0, swarm_pull=0)
    swarm.adopt(results([0.4, 0.6], [1, 2]))
    first = swarm.ask(1, BUDGET)
    swarm.tell(answer(first, [3, 0]))
    assert_array_equal(swarm.population.x, [[0.4], first.x[1]])
    assert_allclose(swarm.ask(1, BUDGET).x - first.x, (first.x - [[0.4], [0.6]]) / 2)


def test_simulated_binary_crossover():
    # Parents 0.4 and 0.6, index 1: the bound is at a spread of 5, and alpha is 2 - 1/25.
    u = np.array([0, 0.25 / 1.96, 1 / 1.96, 1.75 / 1.96, 1])
    near, far = np.full(5, 0.6), np.full(5, 0.4)
    assert_allclose(nsga2.simulated_binary(near, far, 1, u), [0.5, 0.55, 0.6, 0.7, 1])
    assert_allclose(nsga2.simulated_binary(far, near, 1, u), [0.5, 0.45, 0.4, 0.3, 0], atol=1e-12)


def test_polynomial_mutation():
    shifts = nsga2.polynomial_shifts(np.full(5, 0.2), 1, np.array([0, 0.25, 0.5, 0.75, 1]))
    assert_allclose(shifts, [-0.2, 0.82**0.5 - 1, 0, 1 - 0.52**0.5, 0.8])


def test_fronts_put_repeats_then_infeasible_then_failed_points_last():
    f = [[1, 4], [3, 3], [2, 2], [1, 4], [0, 0], [0, 0], [INF, INF]]
    population = results(np.zeros(7), f, g=[0, -1, 0, 0, 2, 1, INF])
    assert pareto.fronts(population).tolist() == [0, 1, 0, 2, 4, 3, 5]


def test_crowding_distance_and_order():
    f = np.array([[1, 60], [0, 100], [9, 200], [4, 0], [3, 10]], float)
    distance = pareto.crowding_distance(f, np.array([0, 0, 1, 0, 0]))
    assert_allclose(distance, [3 / 4 + 0.9, INF, INF, INF, 3 / 4 + 0.6])
    assert pareto.crowded_order(results(np.zeros(5), f)).tolist() == [1, 3, 0, 4, 2]


def test_a_tournament_goes_to_the_dominant_and_otherwise_to_the_less_crowded():
    members = results(np.zeros(5), [[0, 9], [4, 4], [9, 0], [5, 5], [1, 20]])
    one, other = np.array([1, 3, 1, 1]), np.array([3, 1, 0, 4])
    assert nsga2.tournament(members, one, other).tolist() == [1, 1, 0, 4]
