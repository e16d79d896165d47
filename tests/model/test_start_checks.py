import pytest

from contactreach_dart import InputError, load_scenario
from contactreach_dart.model.skeleton import build_skeleton
from contactreach_dart.model.start import check_start
from contactreach_dart.model.urdf import load_description

JOINTS = {
    "follower": (
        "revolute",
        '<limit lower="-1" upper="1" effort="1" velocity="1"/><mimic joint="hip" multiplier="2"/>',
    ),
    "hip": ("revolute", '<limit lower="-1" upper="1" effort="1" velocity="1"/>'),
    "knee": ("revolute", '<limit lower="0.5" upper="2.5" effort="1" velocity="1"/>'),
    "slide": ("prismatic", '<limit lower="0" upper="1" effort="1" velocity="1"/>'),
    "wheel": ("continuous", ""),
    "mount": ("fixed", ""),
}
INERTIAL = '<inertial><mass value="1"/><inertia ixx="1" iyy="1" izz="1" ixy="0" ixz="0" iyz="0"/></inertial>'


@pytest.fixture(scope="module")
def check(tmp_path_factory):
    folder = tmp_path_factory.mktemp("robot")
    parts = [
        f'<link name="{name}_link">{INERTIAL}</link><joint name="{name}" type="{kind}">'
        f'<parent link="body"/><child link="{name}_link"/>{inside}</joint>'
        for name, (kind, inside) in JOINTS.items()
    ]
    (folder / "a.urdf").write_text(f'<robot name="a"><link name="body">{INERTIAL}</link>{"".join(parts)}</robot>')
    description = load_description("a.urdf", folder, {})
    skeleton = build_skeleton(description, floating=True)
    task = {"robot": {"urdf": "a.urdf"}, "output": {"link": "body"}, "goal": {"offset": [0, 0, 0]}}
    task["start"] = {"joints": {"knee": 1}}
    return lambda changes: check_start(load_scenario(task, changes), skeleton, description)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"start.joints.knee": 2.6}, r"start.joints.knee: 2.6 rad is outside its limits of 0.5 to 2.5 rad. Start"),
        ({"start.joints.knee": 90}, "90 degrees is 1.5708"),
        ({"start.joints.hip": 30}, "start.joints.hip: .* 30 degrees is 0.523599"),
        ({"start.joints.wheel": 90}, "90 degrees is 1.5708"),
        ({"start.joints.slide": 30}, "30 m is outside its limits of 0 to 1 m. Start"),
        ({"start.joints.knee": None}, "start.joints.knee: is not given, so 'knee' starts at 0"),
        ({"robot.limits.knee.position": [1.5, 2]}, "outside its limits of 1.5 to 2 rad"),
        ({"robot.limits.knee.position": [0, 120]}, "robot.limits.knee.position: .* 120 degrees is 2.0944"),
        ({"start.joints.hip": 0.2, "start.joints.follower": 0.2}, "mimics 'hip', which puts it at 0.4"),
        ({"start.joints.hip": 0.8}, "start.joints.hip: puts its mimic joint 'follower' at 1.6"),
        ({"robot.passive": ["hip"], "robot.locked": ["knee", "hip"]}, r"robot.locked\[1\]: 'hip' is both"),
        ({"robot.locked": ["mount"]}, "no movable joint 'mount'"),
        ({"output.link": "knee"}, "name of a movable joint.*Did you mean 'knee_link'"),
    ],
)
def test_a_start_that_the_robot_cannot_take_is_refused(check, changes, message):
    with pytest.raises(InputError, match=message):
        check(changes)


@pytest.mark.parametrize(
    "changes",
    [
        {"start.joints.knee": 2.5},
        {"start.joints.wheel": 7},
        {"start.joints.knee": 0, "robot.limits.knee.position": [-1e9, 1e9]},
        {"start.joints.hip": 0.33333, "start.joints.follower": 0.667},
        {"robot.passive": ["follower"], "robot.locked": ["follower"]},
    ],
)
def test_a_harmless_start_is_accepted(check, changes):
    assert check(changes) is None
