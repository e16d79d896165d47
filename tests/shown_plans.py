"""Plans with steps and with goals of every kind, for the tests of what draws and exports them. Each is made once."""

import functools
from dataclasses import replace

import numpy as np

import contactreach_dart as cr
from contactreach_dart.simulation.mechanism import planned_coordinates, shapeless_skeleton

HOP = {
    "robot.limits": None,
    "keep_out": None,
    "planner": None,
    "start.joints": {"base_z": 0.78855, "hip": -0.75, "knee": 1.7, "ankle": -0.95},
    "steps": [{"move": {"sole": {"offset": [0.15, 0, 0]}}, "duration": 0.2}],
    "goal": {"offset": [0.15, 0]},
}
ERRAND = {
    "obstacles": None,
    "robot.payloads": [{"link": "tool0", "mass": 1.5, "position": [0, 0, 0.05]}],
    "keep_level": {"tool0": 0.2},
    "via": [{"offset": [0, 0, 0.1], "stop": 0.1}],
    "goal": {"offset": [0, 0.15, 0], "turn": [0, 0, 0.3], "joints": {"wrist_2_joint": -1.57}, "angle_tolerance": 0.02},
}


@functools.cache
def hop():
    """Draco jumps 0.15 m forward."""
    return cr.Planner(cr.load_scenario("draco", HOP)).plan()


@functools.cache
def errand():
    """An arm carries a load level, through a via to a position, an orientation and a joint's angle."""
    return cr.Planner(cr.load_scenario("arm", ERRAND)).plan()


def flawless(plan):
    """The replay of a simulator that follows the plan exactly."""
    skeleton, rows = shapeless_skeleton(plan.robot, plan.base is not None), np.arange(len(plan.time))
    coordinates = planned_coordinates(plan, skeleton, rows)
    return cr.Replay(True, "", 0.0, 0.0, 0.0, 0.0, plan.time, coordinates, plan.output, plan.wrenches, plan.effort)


def repeated(plan, times):
    """Draco's hop over and over, each from where the last one ended."""
    lap, stride = np.arange(times).repeat(len(plan.time) - 1), plan.output[-1, 0] - plan.output[0, 0]

    def tiled(values):
        return np.concatenate([values[:-1]] * times)

    def later(stay, count):
        frame = stay.frame.copy()
        frame[0, 3] += count * stride
        return replace(
            stay, start=stay.start + count * plan.duration, end=stay.end + count * plan.duration, frame=frame
        )

    motion = {name: tiled(getattr(plan, name)) for name in ("position", "velocity", "effort", "coupling", "output")}
    motion["position"][:, plan.joint_names.index("base_x")] += lap * stride
    motion["output"][:, 0] += lap * stride
    return replace(
        plan,
        time=np.arange(len(lap)) * 1e-3,
        wrenches={"sole": tiled(plan.wrenches["sole"])},
        touching={"sole": tiled(plan.touching["sole"])},
        footholds=tuple(later(stay, count) for count in range(times) for stay in plan.footholds),
        steps=plan.steps * times,
        **motion,
    )
