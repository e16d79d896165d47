"""What a sound plan, or a refusal, may still hide from its user."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..task.scene import Scene

CHECKED_POSES = 50
BEHIND = 0.01  # robot lengths beyond a support's plane at which a link is said to cross it
BESIDE = 0.5  # robot lengths from its contact, within which a support is likely to go on
LEVEL = 1e-3  # m, and the same for a normal's tilt; a support this close to the ground is the ground

SINGULAR_START = (
    "The start is a singular pose, as with straight knees: the motors cannot set how the contacts share the load, so "
    "planning or the replay may fail. Bend those joints by 0.1 rad or more."
)


def crossed_supports(scene: Scene, poses: Array) -> list[str]:
    """A sentence for each slope or wall whose plane a link crosses, since a support has no extent to collide with."""
    if scene.collision.has_obstacles or scene.contacts.movable:  # the wall may well be one of them
        return []
    robot, ground, cautions = scene.robot, scene.collision.ground_height, []
    for support in scene.contacts.supports:
        normal, center = support.frame[:3, 2], support.frame[:3, 3]
        if ground is not None and normal[2] > 1 - LEVEL and abs(center[2] - ground) < LEVEL:
            continue
        offsets = robot.transforms(poses[:: len(poses) // CHECKED_POSES + 1])[..., 3] - center
        heights = offsets @ normal
        near = np.linalg.norm(offsets, axis=2) < BESIDE * robot.length
        depths = np.where(near & (heights[0] > 0), -heights, 0).max(0)
        if depths.max() > BEHIND * robot.length:
            link, name = list(robot.trace.tree.links)[depths.argmax()], support.contact.name
            cautions.append(
                f"Link '{link}' goes {depths.max():.3g} m behind the plane of the support of '{name}'. If that is a "
                "wall or a slope, add it to the obstacles."
            )
    return cautions
