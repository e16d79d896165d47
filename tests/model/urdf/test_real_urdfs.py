import json
from pathlib import Path

import numpy as np
import pinocchio as pin
import pytest

from contactreach_dart.cli import main
from contactreach_dart.model.pose import movable_joints
from contactreach_dart.model.skeleton import build_skeleton
from contactreach_dart.model.urdf import load_description
from contactreach_dart.scenario.paths import resolve

ROBOTS = resolve("package://example-robot-data/robots", Path.cwd(), {})
MALFORMED = {"falcon.urdf": ":180: joint 'top_propeller_joint'", "ur3.urdf": ":6: <robot>"}
WELL_FORMED = [path for path in sorted(ROBOTS.rglob("*.urdf")) if path.name not in MALFORMED]
NEGATIVE_MOMENT = "the negative one is taken as 0"


def test_the_collection_is_whole():
    assert len(WELL_FORMED) == 75


@pytest.mark.parametrize("path", WELL_FORMED, ids=lambda path: path.stem)
def test_a_real_urdf_has_pinocchios_mass_joints_and_dynamics(path, capfd):
    status, (printed, errors) = main(["inspect", str(path), "--json"]), capfd.readouterr()
    seen, model = json.loads(printed), pin.buildModelFromUrdf(str(path), pin.JointModelFreeFlyer())
    assert (status, errors) == (0, "")
    assert seen["mass"] == pytest.approx(pin.computeTotalMass(model), rel=1e-12)
    assert [joint["name"] for joint in seen["joints"]] == list(model.names)[2:]

    description = load_description(path, Path.cwd(), {})
    skeleton = build_skeleton(description, floating=True)
    assert not description.missing_collision_meshes
    assert list(movable_joints(skeleton)) == list(model.names)[2:]
    angles = np.concatenate([np.zeros(6), np.random.default_rng(0).uniform(-1, 1, model.nv - 6)])
    skeleton.setPositions(angles)
    assert np.linalg.eigvalsh(skeleton.getMassMatrix())[0] > 0
    if not any(NEGATIVE_MOMENT in warning for warning in description.warnings):
        order = [3, 4, 5, 0, 1, 2, *range(6, model.nv)]
        theirs = pin.crba(model, model.createData(), pin.integrate(model, pin.neutral(model), angles))
        assert np.abs(skeleton.getMassMatrix()[np.ix_(order, order)] - theirs).max() < 1e-6 * seen["mass"]


@pytest.mark.parametrize("name", MALFORMED)
def test_a_malformed_urdf_is_refused_with_its_element_and_line(name, capfd):
    assert main(["inspect", str(next(ROBOTS.rglob(name)))]) == 2
    printed, errors = capfd.readouterr()
    assert name + MALFORMED[name] in errors
    assert not printed


def test_inspect_prints_a_row_for_each_movable_joint(capfd):
    assert main(["inspect", "package://contactreach_dart/urdf/draco.urdf"]) == 0
    heading, table, _ = capfd.readouterr().out.split("\n\n")
    assert heading == "draco: 21.2467 kg, 7 links from 'world', 6 movable joints"
    assert table.splitlines()[5].split() == ["knee", "revolute", "shank", "0.5", "2.6", "10", "1000", "0", "0"]
