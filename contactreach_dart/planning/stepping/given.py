"""A scenario's own steps: the footholds that it leaves open, and the stances in which its vias are met."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from ...arrays import Array
from ...errors import Advice, Diagnosis, NoPlanError
from ...model.pose import surface_frame
from ...scenario.spec import ZERO, Contact, Output, Step
from ...task.goals import PointGoal, scaled_errors
from ...task.phases import Waypoint
from ...task.places import contact_frames
from ...task.poses import unconstrained
from ...task.scene import Scene
from .footholds import nearest_foothold
from .keyframes import GOAL, HARD, Wish, contact_wishes, solve_keyframes
from .landings import place_steps
from .outset import Outset
from .stance import stand
from .timeline import Frames, PlacedStep

PICK_REACH = 0.5  # of the height of the centre of mass: how far from the wished place an open foothold may be
ROUNDED = 8e-4  # m by which a landing that is given to the millimetre may lie inside its support
MISS_WEIGHT = 100.0  # of a via's scaled miss, beside the preferences among poses


def with_waypoints(
    scene: Scene, placed: Sequence[PlacedStep], outset: Outset, waypoints: Sequence[Waypoint]
) -> list[PlacedStep | Waypoint]:
    """Some steps with the vias among them, each in the stance that suits it best, and the goal after them."""
    stances = _stances_of_vias(scene, placed, outset.q, outset.frames, set(outset.down), waypoints[:-1])
    events: list[PlacedStep | Waypoint] = []
    for index in range(len(placed) + 1):
        events += [via for via, stance in zip(waypoints, stances, strict=False) if stance == index]
        events += placed[index : index + 1]
    return [*events, waypoints[-1]]


def place_given(scene: Scene, steps: Sequence[Step], outset: Outset, goal: Waypoint) -> list[PlacedStep]:
    """The steps with every landing placed.

    An open landing covers its share of the way that its contact has left, to where the goal's pose would have it.
    """
    robot, contacts = scene.robot, {contact.name: contact for contact in scene.scenario.contacts}
    start, frames = outset.q, outset.frames
    landings = {
        name: [(index, step.move[name]) for index, step in enumerate(steps) if name in step.move] for name in contacts
    }
    loose = {
        name
        for name, own in landings.items()
        for index, landing in own
        if not (landing.position or landing.offset) and not any(later.position for at, later in own if at > index)
    }
    unpicked = place_steps(steps, contacts, frames, lambda _index, _contact, frame: frame)
    ends = {**frames, **{name: frame for step in unpicked for name, frame in step.landings.items()}}
    if loose:
        down = set(outset.down)
        for step in steps:
            down = (down | set(step.move)) - set(step.lift)
        wishes = [Wish(part, np.full(1, GOAL)) for part in goal.goals]
        wishes += [
            wish for name in down - loose for wish in contact_wishes(contacts[name], ends[name][None], np.full(1, HARD))
        ]
        if scene.output.link is None or 2 not in scene.output.axes or not scene.scenario.terrain:
            heights = (
                PointGoal("", "", ends[n][2:3, 3], 0.0, Output(contacts[n].link, contacts[n].position, (2,)))
                for n in loose
            )
            wishes += [Wish(height, np.full(1, GOAL)) for height in heights]
        pose = solve_keyframes(robot, scene.posture(goal.goals), start[None], wishes)
        ends |= {name: contact_frames(robot, contacts[name], pose)[0] for name in loose}

    def pick(index: int, contact: Contact, frame: Array) -> Array:
        earlier, later = (
            [(at, each) for at, each in landings[contact.name] if (at > index) == side] for side in (False, True)
        )
        known = next((n for n, (_, each) in enumerate(later) if each.position), len(later))
        end = np.array(later[known][1].position) if known < len(later) else ends[contact.name][:3, 3]
        end = end - np.sum([np.array(each.offset or ZERO) for _, each in later[:known]], axis=0)
        # A stay is best centred under the body halfway through it.
        since = (earlier[-2][0] + index + 1) / 2 if len(earlier) > 1 else 0.0
        last = later[known][0] + 1 if known < len(later) else len(steps)
        share = ((index + later[0][0] + 1) / 2 - since) / (last - since) if later else 1.0
        wished = frame.copy()
        wished[:3, 3] += share * (end - frame[:3, 3])
        if contact.size and contact.name in loose and steps[index].move[contact.name].turn is None:
            wished[:3, :3] = Slerp([0, 1], Rotation.from_matrix([frame[:3, :3], ends[contact.name][:3, :3]]))(
                share
            ).as_matrix()
        if (found := nearest_foothold(scene.terrain, contact, wished, PICK_REACH * scene.height, scene.height)) is None:
            key, place = f"steps[{index}].move.{contact.name}", wished[:3, 3].round(3).tolist()
            reason = f"{key} leaves its place open, but no ground or terrain near {place} has room for that contact."
            advice = Advice("Give it a position or an offset, or add terrain there.", {f"{key}.position": place})
            raise NoPlanError(Diagnosis("gave_up", "foothold", key, None, "", reason, (advice,)))
        return found

    return [
        replace(step, landings={name: _surfaced(scene, step, contacts[name]) for name in step.landings})
        for step in place_steps(steps, contacts, frames, pick)
    ]


def _surfaced(scene: Scene, step: PlacedStep, contact: Contact) -> Array:
    """A landing's frame, raised onto the ground or the terrain if rounding has put it a hair inside."""
    frame, key = step.landings[contact.name].copy(), f"{step.key}.move.{contact.name}"
    sole = surface_frame(frame, contact)[:3, 3]
    if scene.collision.obstructs(sole[None], ROUNDED)[0]:
        solid = scene.collision.nearest_obstacle(sole, ROUNDED)
        reason = f"{key} lands on {solid}, and no link may touch an obstacle."
        advice = Advice("List a solid that may be stepped on under 'terrain'.", {})
        raise NoPlanError(Diagnosis("ruled_out", "foothold", key, None, "", reason, (advice,)))
    distance, normal = scene.terrain.distances(sole)
    frame[:3, 3] += (depth := max(-float(distance), 0.0)) * normal
    if depth > ROUNDED:
        reason = f"{key} lands {depth:.3g} m inside the ground or the terrain."
        advice = Advice("Move it onto their surface.", {f"{key}.position": frame[:3, 3].round(4).tolist()})
        raise NoPlanError(Diagnosis("ruled_out", "foothold", key, depth, "m", reason, (advice,)))
    return frame


def _stances_of_vias(
    scene: Scene, steps: Sequence[PlacedStep], start: Array, frames: Frames, down: set[str], vias: Sequence[Waypoint]
) -> list[int]:
    """For each via, how many steps come before it: in order, and so that the poses at the vias are the best in all."""
    if not vias:
        return []
    stances, standing = [dict(frames)], [down]
    for step in steps:
        stances.append({**stances[-1], **step.landings})
        standing.append((standing[-1] | set(step.landings)) - set(step.lift))
    names = [contact.name for contact in scene.scenario.contacts]
    by_contact = [np.array([each[name] for each in stances]) for name in names]
    touching = np.array([[name in each for name in names] for each in standing])
    totals, choices = np.zeros(len(stances)), []
    for via in vias:
        poses = unconstrained(scene.robot, stand(scene, start, by_contact, touching, touching, {None: via.goals}))
        costs = np.sum(scene.posture(via.goals).residuals(poses) ** 2, axis=1) + MISS_WEIGHT * np.linalg.norm(
            scaled_errors(via.goals, poses), axis=1
        )
        choices.append([int(totals[: index + 1].argmin()) for index in range(len(totals))])
        totals = totals[choices[-1]] + costs
    chosen = [int(totals.argmin())]
    for before in choices[:0:-1]:
        chosen.insert(0, before[chosen[0]])
    return chosen
