import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from urdf_samples import ARM, BALL, BOX, INERTIA, added, build, changed, joint, load, shapes

from contactreach_dart.errors import InputError
from contactreach_dart.model.description import Mimic
from contactreach_dart.model.skeleton import build_skeleton
from contactreach_dart.model.urdf import load_description
from contactreach_dart.model.urdf.document import MAX_DEPTH, MAX_ELEMENTS
from contactreach_dart.model.urdf.reader import MAX_LINKS, MAX_MOVABLE_JOINTS

LIMIT = '<limit lower="-1" upper="2" effort="30" velocity="3"/>'
ELBOW = '<origin xyz="0.3 0 0"/>'


def of_version(version):
    return changed('<robot name="arm"', f'<robot name="arm" version="{version}"')


SAME_ROBOT = {
    "a later version": of_version("1.2"),
    "attributes that ask for nothing": changed("<axis ", '<axis rpy="0 0 0" name="a" drake:b="1" '),
    "a vendor's figures": changed("<limit ", '<limit current="9" spring_stiffness="0" '),
    "utf-16": ARM.encode("utf-16"),
    "utf-16 declared as utf-8": changed("?>", ' encoding="utf-8"?>').encode("utf-16-be"),
    "byte-order mark and Windows line ends": ARM.replace("\n", "\r\n").encode("utf-8-sig"),
    "comment before the declaration": "<!-- licence -->\n" + ARM,
    "tab and newline in xyz": changed("0 0 0.3", "0\t0\n 0.3"),
    "commas in xyz": changed("0 0 0.3", "0, 0,0.3"),
    "blank after the mass": changed('"1.5"', '"1.5 "'),
    "exponent": changed('"1.5"', '"+15E-1"'),
    "typeset minus": changed('"-1"', '"\N{MINUS SIGN}1"'),
    "simulator extensions": added('<gazebo><link name="x"/><a:b c="$(find d)"/></gazebo>'),
}

REFUSED = {
    "unknown version": (of_version("2.0"), 2, "version"),
    "quaternion in 1.0": (changed('rpy="0 0.4 0"', 'quat_xyzw="0 1 0 1"'), 16, 'version="1.1"'),
    "quaternion and angles": (
        changed('rpy="0 0.4 0"', 'rpy="0 0 0" quat_xyzw="0 1 0 1"', of_version("1.1")),
        16,
        "both",
    ),
    "quaternion of zeros": (changed('rpy="0 0.4 0"', 'quat_xyzw="0 0 0 0"', of_version("1.1")), 16, "no length"),
    "unknown attribute": (changed('rpy="0 0.4 0"', 'quat_wxyz="1 0 1 0"'), 16, "'quat_wxyz' is not known"),
    "unit": (changed('"1.5"', '"1.5" unit="g"'), 8, "'unit' is not known"),
    "misspelt limit": (changed("upper=", "uper="), 18, "Did you mean 'upper'"),
    "acceleration limit": (changed("<limit ", '<limit acceleration="5" ', of_version("1.2")), 18, "acceleration"),
    "spring": (changed("<dynamics ", '<dynamics spring_stiffness="5" '), 19, "spring_stiffness"),
    "misspelt element": (changed(ELBOW, '<orign xyz="0.3 0 0"/>'), 21, "Did you mean <origin>"),
    "pose": (changed(ELBOW, "<pose>0.3 0 0 0 0 0</pose>"), 21, "SDF"),
    "closed loop": (added('<loop_joint name="rod"/>'), 23, "loop"),
    "xacro with no namespace": (added('<xacro:include filename="a"/>'), 23, "xmlns:xacro"),
    "empty": ("", 1, "empty"),
    "unclosed": (changed("</collision>", ""), 12, "<collision> of line 10"),
    "not a URDF": ("<sdf/>", 1, "not a URDF"),
    "decimal comma": (changed('"1.5"', '"1,5"'), 8, "link 'upper' <mass>"),
    "decimal commas in xyz": (changed("0 0 0.3", "0,1 0,3"), 16, "joint 'shoulder' <origin>"),
    "two numbers": (changed("0 0 0.3", "0 0.3"), 16, "3 numbers"),
    "not a number": (changed('"1.5"', '"nan"'), 8, "not a number"),
    "infinite": (changed('"1.5"', '"1e999"'), 8, "finite"),
    "negative mass": (changed('"1.5"', '"-1.5"'), 8, "negative"),
    "negative inertia": (changed('ixx="0.01"', 'ixx="-0.01"'), 9, "link 'upper' <inertia>"),
    "negative size": (changed("0.2 0.1 0.1", "0.2 -0.1 0.1"), 10, "<box>"),
    "unknown shape": (changed(BOX, "<bocks/>"), 10, "Did you mean 'box'"),
    "two roots": (added('<link name="stray"/>'), 23, "link 'stray'"),
    "two parents": (added(joint("again", "base", "tool")), 23, "joint 'again'"),
    "cycle through the root": (added(joint("loop", "tool", "base")), 23, "cycle"),
    "cycle apart": (added('<link name="a"/>' + joint("self", "a", "a")), 23, "joint 'self'"),
    "unknown link": (changed('<child link="tool"/>', '<child link="tol"/>'), 22, "Did you mean 'tool'"),
    "control character": (added('<link name="a&#10;b"/>'), 23, "control character"),
    "repeated link": (added('<link name="tool"/>'), 23, "twice"),
    "unknown type": (changed("continuous", "continous"), 21, "Did you mean 'continuous'"),
    "planar": (changed("continuous", "planar"), 21, "two prismatic joints"),
    "floating in the middle": (changed("continuous", "floating"), 21, "joint 'elbow'"),
    "no axis": (changed("0 2 0", "0 0 0"), 17, "<axis>"),
    "crossed limits": (changed('lower="-1"', 'lower="3"'), 18, "<limit>"),
    "negative damping": (changed('damping="0.2"', 'damping="-0.2"'), 19, "<dynamics>"),
    "mimic cycle": (changed(ELBOW, '<mimic joint="elbow"/>'), 21, "cycle"),
    "no mass at all": ('<robot>\n<link name="a"/></robot>', 2, "<inertial>"),
    "entity": (changed("<robot", '<!DOCTYPE robot [<!ENTITY a "aa">]>\n<robot'), 2, "ENTITY"),
    "long value": (changed("0 0 0.3", "1" * 20_000 + "x 0 0"), 16, "longer"),
    "nesting": (added("<a>" * MAX_DEPTH + "</a>" * MAX_DEPTH), 23, "nested"),
    "elements": (added("<a/>" * MAX_ELEMENTS), 23, "elements"),
    "links": (added("".join(f'<link name="l{n}"/>' for n in range(MAX_LINKS))), 23, "links"),
    "joints": (
        added(
            "".join(
                f'<link name="l{n}"/>' + joint(f"z{n}", "base", f"l{n}", "continuous")
                for n in range(MAX_MOVABLE_JOINTS)
            )
        ),
        23,
        "movable joints",
    ),
}


@pytest.mark.parametrize("way", SAME_ROBOT)
def test_a_file_saved_another_way_is_the_same_robot(tmp_path, way):
    assert load(tmp_path, SAME_ROBOT[way]) == load(tmp_path)


@pytest.mark.parametrize("fault", REFUSED)
def test_a_fault_is_refused_with_its_element_and_line(tmp_path, fault):
    text, line, words = REFUSED[fault]
    with pytest.raises(InputError) as caught:
        load(tmp_path, text)
    assert str(caught.value).startswith(f"{tmp_path / 'arm.urdf'}:{line}: ")
    assert words in str(caught.value)
    assert caught.value.remedy


@pytest.mark.parametrize("declaration", ["?>", ' encoding="ISO-8859-1"?>'])
def test_a_latin_1_name_is_kept(tmp_path, declaration):
    text = changed("?>", declaration).replace('upper"', 'épaule"')
    assert build(tmp_path, text.encode("latin-1")).getBodyNode("épaule").getMass() == 1.5


def test_the_file_may_be_named_in_any_way(tmp_path):
    clean = load(tmp_path, name="odd #1?/arm.urdf")
    for reference in (tmp_path / "odd #1?/arm.urdf", "odd #1?\\arm.urdf", "package:///p/arm.urdf"):
        assert load_description(reference, tmp_path, {"p": "odd #1?"}) == clean


def test_joints_carry_the_limits_and_losses_of_the_file(tmp_path):
    skeleton = build(tmp_path)
    shoulder = skeleton.getJoint("shoulder")
    assert list(shoulder.getAxis()) == [0, 1, 0]
    assert list(skeleton.getPositionLowerLimits()) == [-1, -math.inf]
    assert list(skeleton.getPositionUpperLimits()) == [2, math.inf]
    assert list(skeleton.getForceLowerLimits()) == [-30, -math.inf]
    assert list(skeleton.getVelocityUpperLimits()) == [3, math.inf]
    assert (shoulder.getDampingCoefficient(0), shoulder.getCoulombFriction(0)) == (0.2, 0.1)
    assert skeleton.getMass() == 6


@pytest.mark.parametrize(
    ("limit", "upper"),
    [("", math.inf), ('<limit lower="-1" upper="2"/>', 2), ('<limit effort="0" velocity="-1"/>', 0)],
)
def test_limits_that_are_not_given_are_warned_of(tmp_path, limit, upper):
    description = load(tmp_path, changed(LIMIT, limit))
    shoulder = build_skeleton(description, False).getJoint("shoulder")
    assert shoulder.getPositionUpperLimit(0) == upper
    assert shoulder.getForceUpperLimit(0) == shoulder.getVelocityUpperLimit(0) == math.inf
    assert description.warnings[0].startswith("joint 'shoulder'")


def test_a_capsule_is_a_cylinder_and_two_balls(tmp_path):
    skeleton = build(tmp_path, changed(BOX, '<capsule radius="0.05" length="0.4"/>'))
    assert [shape.getType() for shape in shapes(skeleton)] == ["CylinderShape", "SphereShape", "SphereShape"]
    assert [node.getRelativeTranslation()[2] for node in skeleton.getBodyNode("upper").getShapeNodes()] == [
        0,
        -0.2,
        0.2,
    ]


def test_a_shape_of_no_size_is_left_out(tmp_path):
    description = load(tmp_path, changed(BALL, '<sphere radius="0"/>', changed(BOX, '<box size="0 0 0"/>')))
    assert shapes(build_skeleton(description, False, visuals=True)) == []
    assert len(description.warnings) == 2


def test_visual_shapes_come_only_when_asked_for(tmp_path):
    assert [len(shapes(build(tmp_path, visuals=asked))) for asked in (False, True)] == [1, 2]


def test_a_massless_moving_link_moves_and_the_total_mass_is_kept(tmp_path):
    description = load(tmp_path, changed(f'<mass value="0.5"/>{INERTIA}', '<mass value="0"/>'))
    skeleton = build_skeleton(description, False)
    assert np.linalg.eigvalsh(skeleton.getMassMatrix())[0] > 0
    assert skeleton.getMass() == pytest.approx(5.5, abs=1e-14)
    skeleton.setForces([0, 1e-6])
    skeleton.computeForwardDynamics()
    assert skeleton.getAcceleration(1) > 1
    assert "link 'lower' (line 13)" in description.warnings[-1]
    assert load(tmp_path, description.xml).xml == description.xml


@pytest.mark.parametrize(("old", "new"), [('izz="0.025"', 'izz="0.5"'), ('025" ixy="0"', '025" ixy="0.1"')])
def test_an_impossible_inertia_is_warned_of_and_never_negative(tmp_path, old, new):
    description = load(tmp_path, changed(old, new))
    assert "link 'upper' <inertia> (line 9)" in description.warnings[0]
    moment = build_skeleton(description, False).getBodyNode("upper").getInertia().getMoment()
    assert np.linalg.eigvalsh(moment)[0] > 0


def test_a_chain_of_mimic_joints_follows_its_first(tmp_path):
    text = changed(ELBOW, '<mimic joint="shoulder" multiplier="2" offset="0.1"/>')
    text = added(
        '<link name="a"/>' + joint("b", "base", "a", "continuous", '<mimic joint="elbow" multiplier="-3"/>'), text
    )
    description = load(tmp_path, text)
    assert description.mimics == {"elbow": Mimic("shoulder", 2, 0.1), "b": Mimic("shoulder", -6, -3 * 0.1)}
    assert build_skeleton(description, False).getJoint("elbow").getActuatorType().name == "FORCE"


def test_a_mimic_of_no_joint_is_warned_of(tmp_path):
    description = load(tmp_path, changed(ELBOW, '<mimic joint="gone"/>'))
    assert not description.mimics
    assert "'gone'" in description.warnings[0]


@pytest.mark.parametrize("floating", [False, True])
def test_a_root_named_world_is_a_body_like_any_other(tmp_path, floating):
    skeleton = build(tmp_path, added('<link name="world"/>' + joint("root_joint", "world", "base")), floating)
    assert skeleton.getRootBodyNode().getName() == "world"
    assert skeleton.getJoint(0).getNumDofs() == 6 * floating
    assert skeleton.getJoint("root_joint").getChildBodyNode().getName() == "base"


def test_a_world_that_carries_moving_joints_cannot_float(tmp_path):
    with pytest.raises(InputError, match="base: fixed"):
        build(tmp_path, added('<link name="world"/>' + joint("turn", "world", "base", "continuous")), floating=True)


def test_a_floating_joint_from_an_empty_root_becomes_the_base(tmp_path):
    assert (
        load(tmp_path, added('<link name="map"/>' + joint("free", "map", "base", "floating"))).xml == load(tmp_path).xml
    )


@settings(max_examples=80)
@given(st.integers(0, len(ARM)), st.integers(0, 40), st.text('<>/"&-,.019e \n$\x01é', max_size=3))
def test_a_damaged_file_is_refused_or_gives_a_robot_that_can_move(tmp_path_factory, start, length, put):
    try:
        skeleton = build(tmp_path_factory.getbasetemp(), ARM[:start] + put + ARM[start + length :], floating=True)
    except InputError as error:
        assert error.line
    else:
        assert np.linalg.eigvalsh(skeleton.getMassMatrix())[0] > 0


@pytest.mark.parametrize("rpy", [(0.3, -0.4, 2.5), (0, math.pi / 4, 0), (0.2, math.pi / 2, -0.7)])
def test_a_quaternion_turns_a_joint_an_inertia_and_a_shape_as_its_angles_do(tmp_path, rpy):
    def turned(attribute):
        text = changed('rpy="0.3 0.2 0.1"', attribute, changed('rpy="0 0.4 0"', attribute, of_version("1.1")))
        skeleton = build(tmp_path, changed("<collision>", f"<collision><origin {attribute}/>", text))
        body = skeleton.getBodyNode("upper")
        frames = (frame.getWorldTransform().rotation() for frame in (body, body.getShapeNodes()[0]))
        return np.array([*frames, body.getInertia().getMoment()])

    quaternion = 2 * Rotation.from_euler("xyz", rpy).as_quat()
    by_angles = turned('rpy="{} {} {}"'.format(*rpy))
    assert turned('quat_xyzw="{} {} {} {}"'.format(*quaternion)) == pytest.approx(by_angles, abs=1e-9)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        (
            'ixx="0.01" iyy="0.02" izz="0.025"',
            'ixx="50" iyy="50" izz="50"',
            "link 'upper' <inertia> (line 6): a moment",
        ),
        ('lower="-1"', 'lower="-70"', "joint 'shoulder' <limit> (line 15): -70 rad"),
        ('effort="30"', 'effort="30" acceleration="5"', "acceleration is ignored"),
        ('"continuous">', '"prismatic"><limit upper="400" effort="1" velocity="1"/>', "joint 'elbow' <limit>"),
    ],
)
def test_a_figure_that_cannot_be_meant_is_warned_of(tmp_path, old, new, said):
    (warning,) = load(tmp_path, changed(old, new)).warnings
    assert said in warning
