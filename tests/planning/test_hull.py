import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

from contactreach_dart.planning.reach.hull import concave_hull


def uniform(count, dimension):
    return np.random.default_rng(0).uniform(-1, 1, (count, dimension))


def test_a_line_of_points_has_two_ends():
    hull = concave_hull(np.array([[0.5], [2.0], [np.nan], [-1.0], [0.0]]))
    assert hull.boundary.tolist() == [1, 3]
    assert hull.measure == pytest.approx(3.0)


def test_a_ring_keeps_its_hole():
    points = uniform(100_000, 2)
    radii = np.linalg.norm(points, axis=1)
    points, radii = (values[(radii > 0.5) & (radii < 1)] for values in (points, radii))
    hull = concave_hull(points)
    assert hull.measure == pytest.approx(0.75 * np.pi, rel=0.015)
    assert np.minimum(radii - 0.5, 1 - radii)[hull.boundary].max() < 0.03
    assert radii[hull.boundary].min() < 0.51
    assert (np.bincount(hull.faces.ravel())[hull.boundary] == 2).all()


def test_a_notched_block_keeps_its_notch_and_its_faces_look_outward():
    points = uniform(100_000, 3)
    points = points[(points[:, 0] < 0) | (points[:, 1] < 0)]
    hull = concave_hull(points)
    assert hull.measure == pytest.approx(6.0, rel=0.05)  # the convex hull has 7
    assert np.linalg.det(points[hull.faces]).sum() / 6 == pytest.approx(hull.measure)


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_regular_grid_is_filled_and_only_its_outside_is_boundary(dimension):
    points = np.indices((9,) * dimension).reshape(dimension, -1).T.astype(float)
    hull = concave_hull(points)
    assert hull.measure == pytest.approx(8.0**dimension)
    assert (np.abs(points[hull.boundary] - 4).max(axis=1) == 4).all()


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("thickness", [1e-3, 1e-9])
def test_a_thin_set_has_the_measure_of_the_set_that_it_was_pressed_from(dimension, thickness):
    points = uniform(3000, dimension)
    turn = Rotation.from_euler("z" if dimension == 2 else "y", 0.7).as_matrix()[:dimension, :dimension]
    pressed = concave_hull(points * [*[1] * (dimension - 1), thickness] @ turn.T + 3)
    assert pressed.measure / thickness == pytest.approx(ConvexHull(points).volume, rel=0.08)


def test_flat_sets_have_a_rim_and_no_measure():
    disc = uniform(2000, 2)
    disc = disc[np.linalg.norm(disc, axis=1) < 1]
    hull = concave_hull(disc @ Rotation.from_euler("xy", [0.3, 0.4]).as_matrix()[:2] + 1)
    assert (hull.measure, hull.faces.shape) == (0, (0, 3))
    assert np.linalg.norm(disc[hull.boundary], axis=1).min() > 0.85
    assert concave_hull(np.outer([1, 0, 3, 2], [0.1, 0.7])).boundary.tolist() == [1, 2]
    assert concave_hull(np.ones((5, 3))).boundary.tolist() == [0]
    assert concave_hull(np.empty((0, 2))).boundary.size == 0


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_stray_point_is_on_the_boundary(dimension):
    points = np.vstack([uniform(2000, dimension), np.full(dimension, 4.0)])
    assert 2000 in concave_hull(points).boundary


def test_the_hull_is_the_same_without_open3d(monkeypatch):
    points = uniform(1000, 3)
    expected = concave_hull(points)
    monkeypatch.setitem(sys.modules, "open3d", None)
    assert np.array_equal(concave_hull(points).boundary, expected.boundary)


@given(arrays(float, st.tuples(st.integers(1, 30), st.integers(1, 3)), elements=st.integers(-3, 3), fill=st.nothing()))
def test_the_boundary_reaches_as_far_as_the_points_in_every_direction(points):
    hull = concave_hull(points)
    directions = uniform(50, points.shape[1]).T
    assert (points[hull.boundary] @ directions).max(axis=0) == pytest.approx((points @ directions).max(axis=0))
    assert 0 <= hull.measure <= np.ptp(points, axis=0).prod() + 1e-9
