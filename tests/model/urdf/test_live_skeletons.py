import dartpy as dart
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from urdf_samples import ARM, BOX, WEDGE, added, changed, joint, shapes, world_transform

from contactreach_dart.errors import InputError
from contactreach_dart.model.description import Mimic
from contactreach_dart.model.pose import base_coordinates, is_floating, movable_joints, placement
from contactreach_dart.model.skeleton import build_skeleton
from contactreach_dart.model.urdf import describe_skeleton

WELDED = added('<link name="world"/>' + joint("bolt", "world", "base", inside='<origin xyz="1 2 3"/>'))


def loaded(text=ARM):
    return dart.utils.DartLoader().parseSkeletonString(changed('"0 2 0"', '"0 1 0"', text), "")


def rebuilt(skeleton, visuals=False):
    return build_skeleton(describe_skeleton(skeleton), is_floating(skeleton), visuals)


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.sampled_from([ARM, WELDED]))
def test_a_changed_skeleton_is_rebuilt_with_the_same_frames_and_dynamics(seed, text):
    random, live = np.random.default_rng(seed), loaded(text)
    slide, payload = live.createPrismaticJointAndBodyNodePair(live.getBodyNode("tool"))
    slide.setAxis(random.normal(size=3))
    payload.setInertia(dart.dynamics.Inertia(2.0, random.normal(size=3), np.diag([0.1, 0.2, 0.25])))
    for each in live.getJoints():
        for setter in (each.setTransformFromParentBodyNode, each.setTransformFromChildBodyNode):
            angles = random.choice([0, np.pi / 2, -np.pi / 2, random.normal()], 3)
            setter(dart.math.Isometry3(placement(random.normal(size=3), angles)))
    state = random.normal(size=(2, live.getNumDofs()))
    state[1, :-3] = 0
    live.setPositions(state[0])
    live.setVelocities(state[1])

    built = rebuilt(live)
    assert np.array_equal([live.getPositions(), live.getVelocities()], state)
    assert list(movable_joints(built)) == list(movable_joints(live))
    if is_floating(live):
        state[0, :6] = base_coordinates(built, world_transform(live, "base"))
    built.setPositions(state[0])
    built.setVelocities(state[1])
    for body in live.getBodyNodes():
        assert world_transform(built, body.getName()) == pytest.approx(world_transform(live, body.getName()), abs=1e-9)
    assert built.getMass() == pytest.approx(live.getMass(), abs=1e-12)
    assert built.getMassMatrix()[-3:, -3:] == pytest.approx(live.getMassMatrix()[-3:, -3:], abs=1e-8)
    assert built.getCoriolisAndGravityForces()[-3:] == pytest.approx(live.getCoriolisAndGravityForces()[-3:], abs=1e-8)


def test_limits_losses_and_mimic_rules_are_carried_over():
    live = loaded(changed('<origin xyz="0.3 0 0"/>', '<mimic joint="shoulder" multiplier="2" offset="0.1"/>'))
    live.getJoint("shoulder").setForceLowerLimit(0, -12)
    live.getJoint("shoulder").setDampingCoefficient(0, 0.7)
    live.getJoint("elbow").setPositionUpperLimit(0, 1.5)
    description = describe_skeleton(live)
    shoulder, elbow = movable_joints(build_skeleton(description, True)).values()
    assert (shoulder.getForceUpperLimit(0), shoulder.getDampingCoefficient(0)) == (12, 0.7)
    assert (elbow.getPositionLowerLimit(0), elbow.getPositionUpperLimit(0)) == (-np.inf, 1.5)
    assert description.mimics == {"elbow": Mimic("shoulder", 2, 0.1)}
    assert any("12 is used for both" in warning for warning in description.warnings)


def test_shapes_are_carried_over_and_one_that_a_urdf_lacks_becomes_its_box(tmp_path):
    (tmp_path / "a.obj").write_text(WEDGE)
    live = loaded(changed(BOX, f'<mesh filename="file://{tmp_path}/a.obj"/>'))
    for solid in (dart.dynamics.CapsuleShape(0.1, 0.3), dart.dynamics.EllipsoidShape([0.1, 0.2, 0.3])):
        live.getBodyNode("tool").createShapeNode(solid).createCollisionAspect()
    built = rebuilt(live, visuals=True)
    assert [shape.getType() for shape in shapes(built)] == ["MeshShape", "SphereShape"]
    assert [shape.getType()[:3] for shape in shapes(built, "tool")] == ["Cyl", "Sph", "Sph", "Box"]
    assert list(shapes(built, "tool")[-1].getSize()) == pytest.approx([0.1, 0.2, 0.3])


def test_a_skeleton_that_was_built_here_is_described_as_itself():
    description = describe_skeleton(loaded(WELDED))
    assert describe_skeleton(build_skeleton(description, False, visuals=True)).xml == description.xml


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda live: live.getJoint("elbow").setSpringStiffness(0, 1), "joint 'elbow': joint springs"),
        (lambda live: live.createBallJointAndBodyNodePair(live.getBodyNode("tool")), "BallJoint"),
        (lambda live: live.createFreeJointAndBodyNodePair(), "FreeJoint"),
        (lambda live: live.getJoint(0).setDampingCoefficient(2, 1), "damping"),
        (lambda live: live.getBodyNode("lower").setGravityMode(False), "link 'lower'"),
        (lambda live: live.getJoint("shoulder").setForceLowerLimit(0, 0), "one direction"),
    ],
)
def test_what_cannot_be_planned_for_is_refused(change, words):
    change(live := loaded())
    with pytest.raises(InputError, match=words):
        describe_skeleton(live)
