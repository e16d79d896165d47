import itertools

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.optimize import linprog

from contactreach_dart.task.cones import fine_rectangle_cone, point_cone, rectangle_cone

frictions, halves = st.floats(0.1, 1.5), st.floats(0.02, 0.3)
shares = st.lists(st.floats(-1, 1), min_size=5, max_size=5)
SQUARE, OCTAGON = np.radians(range(45, 360, 90)), np.radians(range(0, 360, 45))


def matrix(rows):
    return np.array([coefficients for _, coefficients in rows], float)


def corner_edges(friction, headings, x, y):
    forces = [[friction * np.cos(heading), friction * np.sin(heading), 1] for heading in headings]
    corners = itertools.product((x, -x), (y, -y), [0])
    return np.array([[*force, *np.cross(corner, force)] for corner in corners for force in forces])


def corners_can_supply(wrench, edges):
    return linprog(np.zeros(len(edges)), A_eq=edges.T, b_eq=wrench).status == 0


@given(frictions, halves, halves, shares)
def test_the_rectangles_rows_hold_exactly_when_corner_forces_can_supply_the_wrench(friction, x, y, shares):
    mu = friction / np.sqrt(2)
    wrench = np.insert(np.array(shares) * [1.1 * mu, mu, 1.1 * y, x, mu * (x + y) / 2], 2, 1.0)
    excess = (matrix(rectangle_cone(friction, x, y)) @ wrench).max()
    assume(abs(excess) > 1e-5)
    assert (excess < 0) == corners_can_supply(wrench, corner_edges(friction, SQUARE, x, y))


@given(frictions, halves, halves, shares)
def test_the_fine_rows_hold_exactly_when_corner_octagons_can_supply_the_wrench(friction, x, y, shares):
    wrench = np.insert(np.array(shares) * [1.1 * friction, friction, 1.1 * y, x, friction * (x + y) / 2], 2, 1.0)
    excess = (matrix(fine_rectangle_cone(friction, x, y / x)) @ wrench).max()
    assume(abs(excess) > 1e-5)
    assert (excess < 0) == corners_can_supply(wrench, corner_edges(friction, OCTAGON, x, y))


@pytest.mark.parametrize("aspect", [1e-5, 0.01, np.sqrt(2) - 1, 0.5, 1, 1 + 1e-12, 1 + 1e-7, 100, 1e5])
def test_every_fine_row_touches_the_cone_and_cuts_nothing_off_at_any_aspect(aspect):
    x = 0.1 / max(aspect, 1)
    rows = matrix(fine_rectangle_cone(0.5, x, aspect))
    assert len(rows) < 160
    assert (rows @ corner_edges(0.5, OCTAGON, x, x * aspect).T).max(1) == pytest.approx(0, abs=1e-9)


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
