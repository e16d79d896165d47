import pytest

from contactreach_dart import InputError, load_scenario
from contactreach_dart.scenario import scenario_to_dict
from contactreach_dart.scenario.changes import parse_changes
from contactreach_dart.scenario.names import check_names
from contactreach_dart.scenario.spec import Goal, JointLimits, Output, Sphere

LINKS, JOINTS = ["body", "foot"], ["base_x", "base_z", "base_pitch", "hip", "knee", "ankle"]


def changed(*assignments):
    return load_scenario("draco", parse_changes(assignments))


@pytest.mark.parametrize(
    ("assignment", "read", "expected"),
    [
        ("contacts.sole.friction=6e-1", lambda s: s.contacts[0].friction, 0.6),
        ("goal.position.0=0.4", lambda s: s.goal.position, (0.4, 0.52)),
        ("goal.offset=[0, 0.1]", lambda s: s.goal, Goal(offset=(0, 0.1))),
        ("keep_out[0].box.size=[1, 2]", lambda s: s.keep_out[0].size, (1, 2)),
        ("keep_out.1.box.size[1]=3", lambda s: s.keep_out[1].size, (0.16, 3)),
        ("keep_out[2]={sphere: {center: [0, 0], radius: 1}}", lambda s: s.keep_out[2], Sphere((0, 0), 1)),
        ("keep_out[0].sphere={center: [0, 0], radius: 1}", lambda s: s.keep_out[0], Sphere((0, 0), 1)),
        ("keep_out[0]=null", lambda s: [region.center for region in s.keep_out], [(0.52, 0.475)]),
        ("keep_out=null", lambda s: s.keep_out, ()),
        ("planner.duration=null", lambda s: s.planner.duration, None),
        ("contacts.sole=null", lambda s: s.contacts, ()),
        ("output.position.2=0.1", lambda s: s.output.position, (0, 0, 0.1)),
        ("output.center_of_mass=true", lambda s: s.output, Output(None, axes=(0, 2))),
        ("output.center_of_mass=false", lambda s: s.output.link, "body"),
        ("start.joints.leg.1.knee=1", lambda s: s.start.joints["leg.1.knee"], 1),
        ("robot.limits.leg.1.effort=5", lambda s: s.robot.limits, {"leg.1": JointLimits(effort=5)}),
        ("robot.limits.leg.1={power: 5}", lambda s: s.robot.limits, {"leg.1": JointLimits(power=5)}),
        ("robot.locked.0=010", lambda s: s.robot.locked, ("010",)),
        ("ground=-1", lambda s: s.ground, -1),
        ("ground=off", lambda s: s.ground, False),
    ],
)
def test_a_change_sets_its_value(assignment, read, expected):
    assert read(changed(assignment)) == expected


def test_later_changes_win():
    scenario = changed("goal.position=[1, 1]", "goal.offset=[2, 2]", "goal.position=[3, 3]")
    assert scenario.goal == Goal(position=(3, 3))


@pytest.mark.parametrize(
    ("assignment", "words"),
    [
        ("goal", "KEY=VALUE"),
        ("planner.duration=", "KEY=VALUE"),
        ("planner.duration=#1", "found nothing"),
        ("goal.positon=[1, 2]", "Did you mean 'position'"),
        ("robot.limits.knee.efort=1", "Did you mean 'effort'"),
        ("goal.position=[1, 2", "not valid YAML"),
        ("goal.position=[1]", "has 1 value, not 2"),
        ("goal.position.2=1", "no such entry"),
        ("goal.position.x=1", "index"),
        ("goal.tolerance.0=1", "single value"),
        ("keep_out[5].box.size=[1, 1]", "no such entry"),
        ("contacts.sole.friction=-1", "not positive"),
        ("contacts.sole.friction=null", "is missing"),
        ("contacts.sol.friction=1", "contacts.sol.link: is missing"),
        ("start.joints.kne=null", "Did you mean 'knee'"),
        ("start.joints.kne=1", "Did you mean 'knee'"),
        ("robot.limits.kne.effort=1", "Did you mean 'knee'"),
        ("robot.passive=[kne]", "Did you mean 'knee'"),
        ("goal.position=null", "needs position or offset"),
        ("output.link=null", "names no point"),
        ("output.axes=[x]", "not 1"),
        ("contacts.sole.normal=[0, 0, 1]", "cannot go with"),
    ],
)
def test_a_bad_change_is_blamed_on_the_flag(assignment, words):
    with pytest.raises(InputError) as caught:
        check_names(changed(assignment), LINKS, JOINTS)
    assert (caught.value.file, caught.value.line) == ("--set", None)
    assert words in str(caught.value)


def test_a_mistake_in_the_file_keeps_its_line_beside_a_change():
    scenario = changed("contacts.sole.friction=1")
    with pytest.raises(InputError, match=r"draco\.yaml:\d+: contacts\.sole\.link"):
        check_names(scenario, ["body"], JOINTS)


def test_a_change_leaves_its_source_alone():
    scenario = load_scenario("draco")
    data = scenario_to_dict(scenario)
    assert load_scenario(data, {"goal.position.0": 1}) == load_scenario(scenario, {"goal.position.0": 1}) != scenario
    assert data == scenario_to_dict(scenario) == scenario_to_dict(load_scenario("draco"))


def test_a_change_to_an_alias_leaves_the_anchor_alone(tmp_path):
    (tmp_path / "task.yaml").write_text(
        "{robot: {urdf: a}, output: {link: a}, goal: {offset: [0, 0, 0]},"
        " contacts: {left: &foot {link: a, friction: 1}, right: *foot}}"
    )
    scenario = load_scenario(tmp_path / "task.yaml", {"contacts.right.friction": 2})
    assert [contact.friction for contact in scenario.contacts] == [1, 2]
