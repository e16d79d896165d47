"""Where to stand to meet a goal."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...scenario.spec import Output
from ...task.goals import Goal, PointGoal, RotationGoal, scaled_errors
from ...task.places import contact_frames, scaled_wrench
from ...task.poses import unconstrained
from ...task.scene import Scene
from ..budget import Budget
from ..statics.poses import PoseSearch
from ..stepping.footholds import nearest_foothold
from ..stepping.keyframes import GOAL, Wish, carried_along, solve_keyframes
from ..stepping.stance import stand
from ..stepping.timeline import Frames
from .walker import Walker

HEADINGS = (0.0, 0.8, -0.8, 1.57, -1.57, 2.4, -2.4, 3.14)  # rad from the way to the goal, tried in turn
BACKINGS = (0.0, 0.2, 0.4, 0.6)  # heights by which the robot stands back from a goal that a limb reaches for
HEADING_WEIGHT = 0.5  # gives way to a goal's own orientation
FOOT_SHIFT = 0.45  # heights by which a foot may be from its usual place in the last stance
MOST_TURN = 4.7  # rad from the start's heading; the base's coordinates are singular at a whole turn
MET = 0.01  # robot lengths or rad by which inverse kinematics may miss a goal that can be met
MOST_CHECKED = 12  # stances in which a pose that can be held is searched


@dataclass(frozen=True, eq=False)
class Stance:
    """The frames of the feet, the body pose that fits them, and a pose q on them."""

    frames: Frames
    body: Array
    q: Array


def pose_on(walker: Walker, frames: Frames, goals: tuple[Goal, ...], near: Array) -> Array | None:
    """A pose on some footholds that meets the goals, by inverse kinematics alone."""
    by_contact, down = walker.with_hands(np.array([frames[foot.name][None] for foot in walker.feet]))
    q = stand(walker.scene, near, by_contact, down, down, {0: goals})
    miss = np.abs(scaled_errors(goals, unconstrained(walker.scene.robot, q))).max()
    return q[0] if miss < MET + max(goal.tolerance for goal in goals) else None


def held_pose(
    walker: Walker, scene: Scene, frames: Frames, goals: tuple[Goal, ...], margin: float, near: Array, budget: Budget
) -> Array | None:
    """A pose on some footholds that meets the goals and can be held; ``scene`` is the one with movable contacts."""
    if (q := pose_on(walker, frames, goals, near)) is None:
        return None
    by_contact, down = walker.with_hands(np.array([frames[foot.name][None] for foot in walker.feet]))
    support = np.column_stack([np.array(by_contact)[:, 0, :3, 2], down[0]]).ravel()
    start = scene.manifold.at_rest(q, scaled_wrench(scene.contacts, q, {}, support))
    search = PoseSearch(scene, start, budget, support)
    end, solution = search.hold(search.aim(goals, margin), q)
    return end.q if solution.feasible else None


def goal_stances(
    walker: Walker, scene: Scene, here: Stance, goals: tuple[Goal, ...], margin: float, budget: Budget
) -> Iterator[Stance]:
    """Stances on the terrain from which some goals can be held, the one that is soonest reached first."""
    checked, tried = 0, list[Array]()
    for body, floor in wished_bodies(walker, here, goals):
        if any(np.abs(body - other).max() < 0.05 * walker.scene.height for other in tried):
            continue
        tried.append(body)
        wished = walker.nominal(body[None], floor)[:, 0]
        reach, height = FOOT_SHIFT * walker.scene.height, walker.scene.height
        found = [
            nearest_foothold(scene.terrain, foot, frame, reach, height)
            for foot, frame in zip(walker.feet, wished, strict=True)
        ]
        frames = {foot.name: frame for foot, frame in zip(walker.feet, found, strict=True) if frame is not None}
        if len(frames) < len(walker.feet):
            continue
        if (q := held_pose(walker, scene, frames, goals, margin, carried(walker, here, body), budget)) is not None:
            yield Stance(frames, body, q)
        if (checked := checked + 1) >= MOST_CHECKED:
            return


def wished_bodies(walker: Walker, here: Stance, goals: tuple[Goal, ...]) -> Iterator[tuple[Array, float]]:
    """Body poses, each with the height of its floor, from which the goals would be met at ease on level ground."""
    scene, robot, poses = walker.scene, walker.scene.robot, unconstrained(walker.scene.robot, here.q[None])
    points = [goal for goal in goals if isinstance(goal, PointGoal)]
    ways = [np.eye(3)[list(goal.point.axes)].T @ -goal.error(poses)[0] for goal in points]
    way = np.mean(ways or [np.zeros(3)], axis=0)
    straight = way[:2] @ [1, 1j] * np.exp(-1j * here.body[2])
    forward, backward, sideways, around = walker.usual(2)
    sidling = np.hypot(straight.real / (forward if straight.real > 0 else backward), straight.imag / sideways)
    turns = [0.0, *(np.angle(straight) + np.array(HEADINGS))]
    if abs(straight) / forward + abs(np.angle(straight)) / around < sidling:
        turns[:2] = turns[1::-1]
    headings = here.body[2] + np.angle(np.exp(1j * np.array(turns[:1] if walker.planar else turns)))
    headings -= 2 * np.pi * np.sign(headings - walker.heading) * (np.abs(headings - walker.heading) > MOST_TURN)
    bodies = np.column_stack([np.tile(here.body[:2] + way[:2], (len(headings), 1)), headings])
    q = np.array([carried(walker, here, body, way[2]) for body in bodies])
    floors = np.full(len(q), walker.floor_of(here.frames) + way[2])
    for on_floor in (False, True):
        nominal = walker.nominal(bodies, floors)
        wishes = [Wish(goal, np.full(len(q), GOAL)) for goal in goals] + _standing_freely(walker, nominal, on_floor)
        q = solve_keyframes(robot, scene.posture(goals), q, wishes)
        feet = np.array([contact_frames(robot, foot, q) for foot in walker.feet])
        names = [foot.name for foot in walker.feet]
        bodies = np.array(
            [walker.body_of(dict(zip(names, feet[:, n], strict=True)), heading) for n, heading in enumerate(headings)]
        )
        under = scene.terrain.under(feet[:, :, None, :2, 3], 0.0, feet[..., 2, 3])
        known = under.face >= 0
        floors = np.where(known.any(0), np.where(known, under.height, 0).sum(0) / np.maximum(known.sum(0), 1), floors)
    reaching = (
        any(robot.trace.tree.links[goal.point.link].body > 1 for goal in points if goal.point.link)
        and not walker.planar
    )
    for body, floor in zip(bodies, floors.tolist(), strict=True):
        for backing in BACKINGS if reaching else BACKINGS[:1]:
            yield body - backing * scene.height * np.array([np.cos(body[2]), np.sin(body[2]), 0]), floor


def carried(walker: Walker, here: Stance, body: Array, rise: float = 0.0) -> Array:
    """The robot's home pose, carried to a body pose and raised from the floor of a stance."""
    by_contact, down = walker.with_hands(walker.nominal(body[None], walker.floor_of(here.frames) + rise))
    robot = walker.scene.robot
    return np.asarray(
        carried_along(robot, robot.home, walker.scene.scenario.contacts, by_contact, down, body[2] - walker.heading)[0]
    )


def _standing_freely(walker: Walker, nominal: Array, on_floor: bool) -> list[Wish]:
    """That the robot keeps its heading if it can. Its feet may be anywhere, or anywhere ``on_floor``."""
    robot, wishes, ones = walker.scene.robot, [], np.ones(nominal.shape[1])
    for foot, frames in zip(walker.feet, nominal, strict=True):
        height = PointGoal("", "", frames[:, 2:3, 3], 0.0, Output(foot.link, foot.position, (2,)))
        wishes += [Wish(height, GOAL / 3 * ones * on_floor)]
    if robot.base_rotation is not None:
        turn = nominal[0, :, :3, :3] @ walker.nominal(np.array([[0, 0, walker.heading]]), 0.0)[0, 0, :3, :3].T
        root = next(iter(robot.trace.tree.links))
        wishes.append(Wish(RotationGoal("", "", turn @ robot.base_rotation, 0.0, root), HEADING_WEIGHT * ones))
    return wishes
