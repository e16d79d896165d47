import itertools

import numpy as np
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.optimize import linprog

from contactreach_dart.model.cones import point_cone, rectangle_cone

frictions, halves = st.floats(0.1, 1.5), st.floats(0.02, 0.3)
shares = st.lists(st.floats(-1, 1), min_size=5, max_size=5)


def matrix(rows):
    return np.array([coefficients for _, coefficients in rows], float)


def corners_can_supply(wrench, mu, x, y):
    edges = [
        np.concatenate([force, np.cross([a * x, b * y, 0], force)])
        for a, b, c, d in itertools.product((1, -1), repeat=4)
        for force in [np.array([c * mu, d * mu, 1])]
    ]
    return linprog(np.zeros(16), A_eq=np.transpose(edges), b_eq=wrench).status == 0


@given(frictions, halves, halves, shares)
def test_the_rectangles_rows_hold_exactly_when_corner_forces_can_supply_the_wrench(friction, x, y, shares):
    mu = friction / np.sqrt(2)
    wrench = np.insert(np.array(shares) * [1.1 * mu, mu, 1.1 * y, x, mu * (x + y) / 2], 2, 1.0)
    excess = (matrix(rectangle_cone(friction, x, y)) @ wrench).max()
    assume(abs(excess) > 1e-5)
    assert (excess < 0) == corners_can_supply(wrench, mu, x, y)


@given(frictions, st.floats(0, 2 * np.pi))
def test_a_points_polygon_lies_just_inside_the_round_cone(friction, heading):
    rows, rim = matrix(point_cone(friction)), friction * np.array([np.cos(heading), np.sin(heading)])
    assert (rows @ [*(1.0001 * rim), 1, 0, 0, 0]).max() > 0
    assert (rows @ [*(0.965 * rim), 1, 0, 0, 0]).max() < 0


@given(frictions, halves, st.floats(-1.3, 1.3), st.floats(-1.3, 1.3))
def test_in_a_plane_the_rows_are_the_papers_with_the_whole_friction(friction, x, shear, tilt):
    assume(min(abs(abs(shear) - 1), abs(abs(tilt) - 1)) > 1e-6)
    rows = matrix(rectangle_cone(friction, x, 0.05, np.array([1.0, 0.0])))
    assert ((rows @ [shear * friction, 0, 1, 0, tilt * x, 0]).max() <= 0) == (max(abs(shear), abs(tilt)) < 1)
