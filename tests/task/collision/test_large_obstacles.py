"""Meshes and clouds with too many parts for true hulls, against distances that are known or found by brute force."""

import itertools

import numpy as np
import pytest
import trimesh
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

from contactreach_dart.model.collision.bulk import MOST_CLIPPED, MOST_EXACT, wrap
from contactreach_dart.model.collision.interrupts import interruptible
from contactreach_dart.model.collision.pairs import Pair, to_coal
from contactreach_dart.model.collision.reaches import cloud_reaches, mesh_reaches
from contactreach_dart.model.collision.solids import Solid, sphere

RADIUS, BALL, TOLERANCE, COUNT = 0.05, 0.003, 0.005, 30_000
U, V = np.random.default_rng(0).random((2, COUNT))
POST = np.column_stack([0.2 * np.cos(2 * np.pi * U), 0.2 * np.sin(2 * np.pi * U), V - 0.5])
CLOUDS = {
    "post": POST,
    "plane": Rotation.from_euler("xyz", (0.3, 0.5, 0.7)).apply(np.column_stack([U - 0.5, V - 0.5, 0 * U])),
    "line": np.outer(U - 0.5, (0.6, 0.0, 0.8)),
    "one point": np.zeros((COUNT, 3)),
    "plane and an outlier": np.vstack([np.column_stack([U - 0.5, V - 0.5, 0 * U]), (0.1, 0.1, 0.3)]),
}
PLACES = np.random.default_rng(1).uniform(-0.35, 0.35, (25, 3))
RING = trimesh.creation.torus(0.2, 0.05, 160, 80)


def pair_with(parts, ball=BALL):
    reaches = cloud_reaches(parts, ball) if parts.ndim == 2 else mesh_reaches(parts)
    return Pair(sphere(RADIUS), Solid(wrap(parts, ball, reaches, TOLERANCE), np.ones(3), np.eye(4)), TOLERANCE)


def at(place):
    return to_coal(np.column_stack([np.eye(3), place]))


@pytest.mark.parametrize("name", CLOUDS)
def test_the_pieces_of_a_large_cloud_hold_it_closely(name):
    assert COUNT > MOST_EXACT
    pair, truths = pair_with(CLOUDS[name]), cKDTree(CLOUDS[name]).query(PLACES)[0] - BALL - RADIUS
    for place, truth in zip(PLACES, truths, strict=True):
        (hit,) = pair.closest(at(place))
        assert hit.distance < truth + 1e-5
        assert pair.violated(at(place)) == (hit.distance < TOLERANCE)
        if truth > 0:
            assert hit.distance > truth - 2 * TOLERANCE
    nearest = np.where(truths > 0, truths, np.inf).argmin()
    assert pair.true_distance(at(PLACES[nearest]), 1.0) == pytest.approx(truths[nearest], abs=1e-5)


@pytest.mark.parametrize("by_triangles", [False, True])
def test_a_large_mesh_keeps_its_hole(by_triangles):
    assert len(RING.faces) > MOST_CLIPPED
    pair, places = pair_with(np.array(RING.triangles), 0.0), np.array([(0, 0, 0), (0.097, 0, 0), (0, 0.2, 0.103)])
    pair.by_triangles, chord = by_triangles, 1e-4  # m by which the facets fall short of a true ring
    for place, truth in zip(places, (0.1, 0.003, 0.003), strict=True):
        slack = chord if by_triangles and truth < TOLERANCE else 2 * TOLERANCE
        assert truth - slack < pair.closest(at(place))[0].distance < truth + chord
        assert pair.violated(at(place)) == (truth < TOLERANCE)
        assert pair.true_distance(at(place), 1.0) == pytest.approx(truth, abs=chord)


def test_only_a_closed_mesh_has_an_inside():
    triangles, within = np.array(RING.triangles), np.array([[0.2, 0, 0]])
    assert [mesh_reaches(part)(within, 0.0)[0] for part in (triangles, triangles[1:])] == [True, False]


def test_a_query_that_is_interrupted_at_any_step_spoils_no_later_one():
    expected, pair = pair_with(POST).closest(at((0.1, 0, 0)))[0], pair_with(POST)
    for allowed in range(12):
        with pytest.raises(StopIteration), interruptible(itertools.repeat(None, allowed).__next__):
            pair.closest(at((0.1, 0, 0)))
    assert pair.closest(at((0.1, 0, 0)))[0][:2] == expected[:2]
