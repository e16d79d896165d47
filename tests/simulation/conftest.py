"""Small robots, and plans for them that owe nothing to the planner."""

import dataclasses

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import contactreach_dart as cr
from contactreach_dart.evidence import Evidence
from contactreach_dart.model.pose import movable_joints, set_start
from contactreach_dart.model.skeleton import build_skeleton
from contactreach_dart.model.urdf import load_description
from contactreach_dart.scenario.paths import data_folder


def link(name, mass, center="0 0 0", shape=""):
    moment = mass * min(mass, 1.0) * 0.005
    collision = f'<collision><origin xyz="{center}"/><geometry>{shape}</geometry></collision>' if shape else ""
    return (
        f'<link name="{name}"><inertial><origin xyz="{center}"/><mass value="{mass}"/>'
        f'<inertia ixx="{moment}" iyy="{moment}" izz="{moment}" ixy="0" ixz="0" iyz="0"/></inertial>{collision}</link>'
    )


def joint(name, parent, child, at, extra=""):
    return (
        f'<joint name="{name}" type="revolute"><parent link="{parent}"/><child link="{child}"/><origin xyz="{at}"/>'
        f'<axis xyz="0 1 0"/><limit lower="-3.1" upper="3.1" effort="100" velocity="50"/>{extra}</joint>'
    )


def arm(shoulder="", elbow="", wrist="", hand_mass=0.5):
    """Three links of 0.3 m along x, each of which turns about y, on a base at the origin."""
    bar = '<box size="0.26 0.02 0.02"/>'
    return (
        link("base", 1)
        + link("upper", 1, "0.15 0 0", bar)
        + link("lower", 1, "0.15 0 0", '<cylinder radius="0.02" length="0.04"/>')
        + link("hand", hand_mass, f"{min(0.15, 3 * hand_mass)} 0 0", bar)
        + joint("shoulder", "base", "upper", "0 0 0", shoulder)
        + joint("elbow", "upper", "lower", "0.3 0 0", elbow)
        + joint("wrist", "lower", "hand", "0.3 0 0", wrist)
    )


@pytest.fixture
def hand_plan(tmp_path):
    """Moves joints smoothly by ``travel``, with torques and least-squares wrenches from inverse dynamics."""

    def make(links, travel, duration=0.3, robot=None, **sections):
        (tmp_path / "robot.urdf").write_text(f'<robot name="small">{links}</robot>')
        scenario = cr.load_scenario(
            {
                "robot": {"urdf": str(tmp_path / "robot.urdf"), "base": "fixed", **(robot or {})},
                "output": {"link": "hand"},
                "goal": {"offset": [0, 0, 0]},
                **sections,
            }
        )
        description = load_description(scenario.robot.urdf, tmp_path, {})
        skeleton = build_skeleton(description, scenario.robot.floating)
        set_start(skeleton, scenario.start, description.mimics)
        joints, start = movable_joints(skeleton), skeleton.getPositions()
        free = len(start) - len(joints)
        change = np.r_[np.zeros(free), [travel.get(name, 0.0) for name in joints]]
        time = np.arange(round(duration * 1000) + 1) / 1000
        phase = np.pi * time[:, None] / duration
        position = start + change * (1 - np.cos(phase)) / 2
        velocity = change * np.sin(phase) * np.pi / duration / 2
        acceleration = change * np.cos(phase) * (np.pi / duration) ** 2 / 2
        rows = [
            _inverse_dynamics(skeleton, scenario, *state)
            for state in zip(position, velocity, acceleration, strict=True)
        ]
        effort, wrenches, output = map(np.array, zip(*rows, strict=True))
        coupling = np.zeros_like(effort)
        for column, each in enumerate(joints.values()):
            speed = velocity[:, free + column]
            effort[:, column] += each.getDampingCoefficient(0) * speed
            effort[:, column] += each.getCoulombFriction(0) * np.tanh(speed / 0.001)
        for name, mimic in description.mimics.items():
            column = list(joints).index(name)
            coupling[:, column], effort[:, column] = effort[:, column], 0.0
            effort[:, list(joints).index(mimic.leader)] += mimic.multiplier * coupling[:, column]
        base = np.c_[position[:, 3:6], Rotation.from_rotvec(position[:, :3]).as_quat()] if free else None
        goal = dataclasses.replace(scenario.goal, offset=tuple(output[-1] - output[0]))
        return cr.Plan(
            scenario=dataclasses.replace(scenario, goal=goal),
            robot=description,
            joint_names=tuple(joints),
            time=time,
            base=base,
            position=position[:, free:],
            velocity=velocity[:, free:],
            effort=effort,
            coupling=coupling,
            wrenches={contact.name: wrenches[:, index] for index, contact in enumerate(scenario.contacts)},
            output=output,
            margins=(),
            evidence=Evidence(output[0], output[-1]),
        )

    make.arm, make.link, make.joint = arm, link, joint
    return make


def _inverse_dynamics(skeleton, scenario, position, velocity, acceleration):
    skeleton.setPositions(position)
    skeleton.setVelocities(velocity)
    forces = skeleton.getMassMatrix() @ acceleration + skeleton.getCoriolisAndGravityForces()
    free, wrenches = 6 * scenario.robot.floating, np.zeros(0)
    if scenario.contacts:
        blocks = []
        for contact in scenario.contacts:
            jacobian = skeleton.getWorldJacobian(skeleton.getBodyNode(contact.link), contact.position)
            blocks += [jacobian[3:], jacobian[:3] * (contact.size is not None)]
        support = np.vstack(blocks).T
        wrenches = np.linalg.lstsq(support[:free], forces[:free], rcond=None)[0]
        forces -= support @ wrenches
    output = skeleton.getBodyNode(scenario.output.link).getWorldTransform().multiply(scenario.output.position)
    return forces[free:], wrenches.reshape(-1, 6), output


@pytest.fixture
def stand(hand_plan):
    """A floating 10 kg block that swings a 1 kg pendulum, on a sole or on the given contacts."""

    def make(contacts=None, swing=0.1, friction=0.5, shape="", robot=None, **sections):
        links = link("block", 10, shape=shape) + link("hand", 1, "0 0 0.2") + joint("neck", "block", "hand", "0 0 0")
        sole = {"sole": {"link": "block", "position": [0, 0, -0.1], "size": [0.3, 0.2], "friction": friction}}
        robot = {"base": "floating", **(robot or {})}
        return hand_plan(links, {"neck": swing}, 0.2, robot, contacts=contacts or sole, **sections)

    return make


@pytest.fixture
def draco_urdf(tmp_path):
    """Writes Draco's URDF with its body's mass scaled."""

    def write(scale):
        text = (data_folder("urdf") / "draco.urdf").read_text()
        assert text.count('"11.313"') == 1
        path = tmp_path / f"draco_{scale}.urdf"
        path.write_text(text.replace('"11.313"', f'"{11.313 * scale}"'))
        return path

    return write


@pytest.fixture
def changed():
    """Gives a plan another task than it was made for, by the dotted keys of a scenario."""
    return lambda plan, changes: dataclasses.replace(plan, scenario=cr.load_scenario(plan.scenario, changes))
