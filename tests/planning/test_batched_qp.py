import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from contactreach_dart.planning.solvers.batched_qp import solve_batch, solve_each


@settings(max_examples=40)
@given(st.integers(0, 2**32), st.integers(1, 8), st.integers(1, 20))
def test_the_batch_agrees_with_quadprog_on_what_is_feasible_and_on_the_solution(seed, size, height):
    rng = np.random.default_rng(seed)
    rows, bounds = rng.normal(size=(30, height, size)), rng.normal(0.3, 1, (30, height))
    rows[:10, -1] = 2 * rows[:10, 0]  # parallel rows, as opposite faces of a cone give
    found, expected = solve_batch(rows, bounds), solve_each(rows[:, :0], bounds[:, :0], rows, bounds)
    np.testing.assert_array_equal(found.solved, expected.solved)
    np.testing.assert_allclose(found.x[found.solved], expected.x[found.solved], atol=1e-6, rtol=1e-4)


def test_a_row_without_a_direction_decides_feasibility_alone():
    assert solve_batch(np.zeros((2, 1, 3)), np.array([[1.0], [-1.0]])).solved.tolist() == [True, False]
    assert solve_batch(np.zeros((2, 1, 0)), np.array([[1.0], [-1.0]])).solved.tolist() == [True, False]
