"""Opposite initialization, jumping and its policies."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from obverse_server.algorithms.interface import Budget, Jump, Problem
from obverse_server.algorithms.papers.jumping import ProtectiveJumping
from obverse_server.algorithms.papers.tally import Tally
from tests.algorithms.cases import BUDGET, answer, build, mixed_problem, results

PLANE = Problem.continuous(2)
MEMBERS = [[0.2, 0.5], [0.3, 0.9], [0.6, 0.6], [0.25, 0.7]]


def after_a_generation(name, **settings):
    """A search whose offspring all lost, so that MEMBERS, valued 1, 3, 5 and 7, are still there."""
    search = build(name, PLANE, population=4, **settings)
    search.adopt(results(MEMBERS, [1, 3, 5, 7]))
    search.tell(answer(search.ask(4, BUDGET), [9] * 4))
    return search


@pytest.mark.parametrize("mode", ["generational", "steady"])
@pytest.mark.parametrize("name", ["ode", "oga", "opso"])
def test_it_starts_from_the_best_of_random_points_and_their_opposites(name, mode):
    search = build(name, PLANE, population=4, mode=mode)
    batch = search.ask(1, BUDGET)
    assert batch.origin.tolist() == ["initial"] * 4 + ["opposite"] * 4
    assert_allclose(batch.x[4:], 1 - batch.x[batch.opposite_of_row[4:]])
    assert search.tell(answer(batch, [1, 2, 7, 3, 4, 5, 6, 8])) == [Jump(4, 1)]
    assert sorted(search.parent.population.f[:, 0]) == [1, 2, 3, 4]


def test_the_first_opposite_of_a_choice_is_another_choice():
    x = build("ode", mixed_problem([3], [1]), population=50).ask(1, BUDGET).x * 3 // 1
    assert (x[:50] != x[50:]).all()


def test_a_jump_reflects_in_the_populations_range_and_keeps_the_best_of_the_union():
    search = after_a_generation("ode", jump_rate=1)
    jump = search.ask(1, BUDGET)
    assert_allclose(jump.x, [[0.6, 0.9], [0.5, 0.5], [0.2, 0.8], [0.55, 0.7]])
    assert jump.opposite_of.tolist() == [1, 2, 3, 4]
    assert search.tell(answer(jump, [2, 4, 6, 6.5])) == [Jump(4, 2)]
    assert sorted(search.parent.population.f[:, 0]) == [1, 2, 3, 4]
    assert set(search.ask(1, BUDGET).origin) == {"offspring"}


def test_excitation_compares_each_member_with_its_own_opposite_only():
    search = after_a_generation("oga", excitation_rate=1)
    assert search.tell(answer(search.ask(1, BUDGET), [2, 4, 6, 6.5])) == [Jump(4, 1)]
    assert search.parent.population.f[:, 0].tolist() == [1, 3, 5, 6.5]


def test_excitation_picks_members_one_by_one():
    picked = build("oga", PLANE).jumping.choose(10_000, BUDGET, np.random.default_rng(0))
    assert len(picked) == pytest.approx(3000, rel=0.05)


def test_the_control_draws_random_points_in_the_same_range():
    search = after_a_generation("rde", jump_rate=1)
    jump = search.ask(1, BUDGET)
    assert set(jump.origin) == {"random"}
    assert ((jump.x > [0.2, 0.5]) & (jump.x < [0.6, 0.9])).all()
    assert search.tell(answer(jump, [2, 4, 6, 8])) == []
    assert sorted(search.parent.population.f[:, 0]) == [1, 2, 3, 4]


def test_2pso_starts_from_twice_as_many_random_points():
    batch = build("2pso", PLANE, population=20).ask(1, BUDGET)
    assert batch.origin.tolist() == ["initial"] * 40
    assert not np.allclose(batch.x[20:], 1 - batch.x[:20])


@pytest.mark.parametrize(
    ("name", "rates"),
    [
        ("ode", [0.3, 0.3, 0.3]),
        ("ode-tvjr1", [0.6, 0.45, 0]),
        ("ode-tvjr2", [0, 0.15, 0.6]),
        ("opso", [0, 0, 0]),
    ],
)
def test_the_jump_rate_over_the_budget(name, rates):
    jumping = build(name, PLANE).jumping
    assert_allclose([jumping.rate_at(Budget(spent, 200)) for spent in (0, 50, 200)], rates)


def test_protection_takes_five_poor_jumps_in_a_row_and_is_for_good():
    jumping = ProtectiveJumping(0.3, share=0.1, jumps=5)
    rates = []
    for survived in [9, 9, 9, 9, 10, 9, 0, 9, 9, 9, 50]:
        jumping.learn(Jump(100, survived))
        rates.append(jumping.rate_at(BUDGET))
    assert rates == [0.3] * 9 + [0, 0]


def test_poor_initial_opposites_are_no_poor_jump():
    search = build("ode-pgj", PLANE, population=4, cutoff_jumps=1)
    assert search.tell(answer(search.ask(1, BUDGET), range(8))) == [Jump(4, 0)]
    assert not search.jumping.stopped


def test_in_steady_mode_a_jump_is_reported_with_its_last_result():
    search = after_a_generation("ode", jump_rate=1, mode="steady")
    jump = answer(search.ask(1, BUDGET), [2, 4, 6, 8])
    assert set(search.ask(3, BUDGET).origin) == {"offspring"}
    assert [search.tell(jump[[row]]) for row in (3, 0, 2, 1)] == [[], [], [], [Jump(4, 2)]]


def test_the_tally_keeps_overlapping_batches_apart():
    tally = Tally()
    first, second = tally.issue(np.array([0, 9_999])), tally.issue(np.array([0, 4]))
    assert_array_equal(Tally.place(np.r_[first, second]), [0, 9_999, 0, 4])
    assert tally.record(np.r_[first[1], second], np.array([True, False, False])) == [Jump(2, 0)]
    assert tally.record(first[:1], np.array([True])) == [Jump(2, 2)]
    assert tally.open == {}
