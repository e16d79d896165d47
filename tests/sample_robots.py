"""URDFs of small legged robots and arms with shapes, and a scenario's skeleton in its start pose."""

import math

import numpy as np

from contactreach_dart.model.loading import load_robot


def link(name, mass, center="0 0 0", shape=""):
    solid = f'<collision><origin xyz="{center}"/><geometry>{shape}</geometry></collision>' if shape else ""
    moment = f'<inertia ixx="{mass / 200}" iyy="{mass / 200}" izz="{mass / 200}" ixy="0" ixz="0" iyz="0"/>'
    return (
        f'<link name="{name}"><inertial><origin xyz="{center}"/><mass value="{mass}"/>{moment}</inertial>{solid}</link>'
    )


def hinge(parent, child, xyz, axis, limits=(-2, 2), yaw=0.0, effort=200):
    return (
        f'<joint name="{child}_joint" type="revolute"><parent link="{parent}"/><child link="{child}"/>'
        f'<origin xyz="{xyz}" rpy="0 0 {yaw}"/><axis xyz="{axis}"/>'
        f'<limit lower="{limits[0]}" upper="{limits[1]}" effort="{effort}" velocity="6"/></joint>'
    )


def hexapod():
    """Its legs stick straight out at zero, and have no foot frames."""
    parts = [link("body", 2, shape='<cylinder radius="0.1" length="0.04"/>')]
    for n, yaw in enumerate(np.arange(6) * math.tau / 6):
        parts += [
            link(f"coxa{n}", 0.05, "0.02 0 0"),
            hinge("body", f"coxa{n}", f"{0.12 * math.cos(yaw)} {0.12 * math.sin(yaw)} 0", "0 0 1", (-0.7, 0.7), yaw, 3),
            link(f"femur{n}", 0.08, "0.04 0 0", '<box size="0.08 0.02 0.02"/>'),
            hinge(f"coxa{n}", f"femur{n}", "0.04 0 0", "0 1 0", (-1.5, 1.5), effort=3),
            link(f"tibia{n}", 0.08, "0.07 0 0", '<box size="0.14 0.01 0.01"/>'),
            hinge(f"femur{n}", f"tibia{n}", "0.08 0 0", "0 1 0", (-2.4, 2.4), effort=3),
        ]
    return f'<robot name="hexapod">{"".join(parts)}</robot>'


def biped():
    """Straight-legged at zero, and no name in it says what is a leg."""
    parts = [link("a", 20, "0 0 0.2")]
    for side, y in (("l", 0.1), ("r", -0.1)):
        parent = "a"
        for n, (xyz, axis) in enumerate(
            [
                (f"0 {y} 0", "0 0 1"),
                ("0 0 0", "1 0 0"),
                ("0 0 0", "0 1 0"),
                ("0 0 -0.4", "0 1 0"),
                ("0 0 -0.4", "0 1 0"),
            ]
        ):
            parts += [link(f"{side}{n}", 1), hinge(parent, f"{side}{n}", xyz, axis, (0, 2.4) if n == 3 else (-1, 1))]
            parent = f"{side}{n}"
        parts += [link(f"{side}5", 1, "0.03 0 -0.04", '<box size="0.24 0.1 0.02"/>')]
        parts += [hinge(parent, f"{side}5", "0 0 0", "1 0 0", (-0.5, 0.5))]
    return f'<robot name="biped">{"".join(parts)}</robot>'


def arm(first="upper", second="fore", effort=200, limits=(-2, 2), shape=""):
    return (
        f'<robot name="arm">{link("stand", 3, shape=shape)}{link(first, 1, "0.2 0 0")}{link(second, 1, "0.2 0 0")}'
        f"{hinge('stand', first, '0 0 0.5', '0 1 0', limits, effort=effort)}"
        f"{hinge(first, second, '0.4 0 0', '0 1 0')}</robot>"
    )


def posed(scenario):
    return load_robot(scenario).skeleton
