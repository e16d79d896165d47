import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from contactreach_dart.planning.budget import Budget
from contactreach_dart.planning.routing.grid import TRANSITION_FLOOR, Grid, model_cells, transitions
from contactreach_dart.planning.routing.pomdp import (
    SETTLING_COST,
    TRIES,
    belief_after_failure,
    expected_tries,
    solve_policy,
)
from contactreach_dart.planning.routing.route import Atlas

chances = st.floats(0.05, 0.99)


def cost_by_markov_chain(belief, transition, patience):
    """The expected cost of "try so many times, then settle anew", over the hidden states (can move, failures)."""
    states = list(itertools.product((0, 1), range(patience)))
    chain, costs = np.zeros((len(states), len(states))), np.ones(len(states))
    fresh = np.array([(failures == 0) * (belief if mobile else 1 - belief) for mobile, failures in states])
    for row, (mobile, failures) in enumerate(states):
        failing = 1 - mobile * transition
        if failures + 1 < patience:
            chain[row, states.index((mobile, failures + 1))] = failing
        else:
            chain[row], costs[row] = failing * fresh, 1 + failing * SETTLING_COST
    return fresh @ np.linalg.solve(np.eye(len(states)) - chain, costs)


def best_by_enumeration(belief, transition):
    return min(cost_by_markov_chain(belief, transition, patience) for patience in range(1, TRIES + 1))


@given(chances, chances)
def test_the_backup_over_beliefs_finds_the_best_of_all_ways_to_persist(belief, transition):
    found = expected_tries(np.array([belief]), np.array([transition]))[0]
    assert found == pytest.approx(best_by_enumeration(belief, transition))


@given(chances, chances)
def test_a_failure_updates_the_belief_by_bayes_rule(belief, success):
    mobile, stuck = belief * (1 - success), 1 - belief
    assert belief_after_failure(np.array(belief), success) == pytest.approx(mobile / (mobile + stuck))


@settings(max_examples=15)
@given(st.integers(0, 2**32), st.integers(1, 4))
def test_the_policy_is_as_good_as_every_sequence_of_moves_within_its_horizon(seed, horizon):
    rng, grid = np.random.default_rng(seed), Grid(np.zeros(2), 1.0, (5, 5))
    goal, offsets = 18, grid.moves @ grid.strides
    allowed = grid.allowed_moves(grid.inner & ((rng.random(25) > 0.15) | (np.arange(25) == goal)))
    belief, transition = rng.uniform(0.05, 0.99, (2, 25, 8))
    policy = solve_policy(np.where(allowed, expected_tries(belief, transition), np.inf), offsets, goal, horizon)
    prices = {(c, m): best_by_enumeration(belief[c, m], transition[c, m]) for c, m in np.argwhere(allowed).tolist()}

    def best(cell, moves):
        onward = (price + best(cell + offsets[m], moves - 1) for (c, m), price in prices.items() if c == cell and moves)
        return 0.0 if cell == goal else min(onward, default=np.inf)

    np.testing.assert_allclose(policy.cost, [best(cell, horizon) for cell in range(25)])


def test_no_diagonal_move_cuts_a_corner():
    grid = Grid(np.zeros(2), 1.0, (4, 4))
    allowed = grid.allowed_moves(grid.inner & (np.arange(16) != 6))
    assert grid.moves[allowed[5]].tolist() == [[1, 0]]


def test_transitions_ignore_the_singular_vectors_sign_and_favour_no_move_in_an_even_cell():
    directions = np.array([[1.0, 0], [-1, 0], [0, 1]])
    stretched, even = transitions(np.array([np.diag([1.0, 0]), np.eye(2)]), directions)
    np.testing.assert_allclose(stretched, [1, 1, TRANSITION_FLOOR])
    np.testing.assert_allclose(even, 1)


def test_the_observation_is_the_share_of_samples_that_can_move_on():
    rng, grid = np.random.default_rng(0), Grid.around(np.zeros(1), np.ones(1), 4)
    outputs, velocities = rng.random((40_000, 1)), rng.normal(size=(40_000, 1))
    usable = rng.random(40_000) < np.where(velocities[:, 0] > 0, 0.8, 0.3)
    np.testing.assert_allclose(
        model_cells(grid, outputs, velocities, usable).mobility[2:5], [[0.3, 0.8]] * 3, atol=0.03
    )


def test_a_failed_segment_changes_the_route(planner_for):
    router = next(Atlas(planner_for("draco").survey()).routers(Budget()))
    ends = np.array([0.384, 0.352]), np.array([0.51, 0.52])
    first = router.route(*ends)
    middle = len(first.waypoints) // 2
    router.observe_failure(first.waypoints[middle - 1], first.waypoints[middle])
    second = router.route(*ends)
    assert max(np.linalg.norm(first.centers - center, axis=1).min() for center in second.centers) > 2 * router.grid.step
    router.forget()
    np.testing.assert_array_equal(router.route(*ends).centers, first.centers)
