"""Every mesh of example-robot-data, against DART's own reading of the file."""

from pathlib import Path

import numpy as np
import pytest
import trimesh

from contactreach_dart.model.meshes import read_mesh
from contactreach_dart.model.urdf.shapes import visual_mesh
from contactreach_dart.scenario.paths import resolve

ROBOTS = resolve("package://example-robot-data/robots", Path.cwd(), {})
FILES = [path for path in sorted(ROBOTS.rglob("*")) if path.suffix.lower() in (".stl", ".obj", ".dae")]
DISTINCT = list({(path.name, path.stat().st_size): path for path in FILES}.values())  # robots share copies
# DART drops the transform of a node in these, so trimesh's reading is the reference.
MISREAD_BY_DART = {
    "anymal_c_simple_description/meshes/wide_angle_camera.dae",
    "b1_description/meshes/trunk.dae",
    "panda_description/meshes/visual/link4.dae",
}
SINGLE_PRECISION = 1e-5  # share of a mesh's size, after a few transforms


def test_every_mesh_has_the_bounding_box_that_dart_gives_it():
    assert len(FILES) == 807
    differing = set()
    for path in DISTINCT:
        corners, theirs = read_mesh(path).reshape(-1, 3).T.copy(), visual_mesh(path, (1, 1, 1)).getBoundingBox()
        ours = np.array([corners.min(axis=1), corners.max(axis=1)])
        if np.abs(ours - [theirs.getMin(), theirs.getMax()]).max() > SINGLE_PRECISION * np.ptp(ours, axis=0).max():
            differing.add(path.relative_to(ROBOTS).as_posix())
            assert ours == pytest.approx(trimesh.load_scene(path, process=False).bounds, abs=1e-6)
    assert differing == MISREAD_BY_DART
