"""A robot as a set of feet under a body: how it stands, which feet move together, and how far they can step."""

from __future__ import annotations

import itertools
from functools import cached_property

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...model.pose import placement, support_frame
from ...scenario.spec import ZERO, Contact
from ...task.poses import unconstrained
from ...task.scene import Scene
from ..stepping.footholds import nearest_foothold
from ..stepping.landings import on_face
from ..stepping.stance import contact_misses, stand
from ..stepping.timeline import Frames

FOOT_FACING = 0.5  # least upward part of a support's normal; a contact on a steeper one is a hand on a wall
TRIED = np.linspace(0.05, 1.3, 26)  # leads of one foot over the others, in heights of the centre of mass or in rad
STRAIN = 0.6  # the norm of the preferences' residuals, beyond those of posture, at which a stance is too stretched
USUAL_SHARE = 0.55  # of the longest lead that a usual step has at most
# A usual lead forward in heights, and a usual turn in rad.
HOPPING, BIPED, TROTTING, CRAWLING = (0.2, 0.2), (0.33, 0.4), (0.42, 0.3), (0.62, 0.3)
MOST_LEAD = np.array([1.2, 0.7, 1.0, 0.7])  # forward, sideways, around and up; beyond it the trunk would have to lurch
SIDEWAYS, BACKWARD = 0.6, 0.8  # of a forward step
HOP = np.array([0.4, 0.2, 0.4, 0.2])  # the longest hop forward, sideways, around and up


class Walker:
    """A body pose is (x, y, heading): the middle of the feet, and the direction that the robot faces.

    Attributes:
        feet: The contacts that it stands on at the start.
        offsets: Of each foot from the body, ahead and to the left, as complex numbers.
    """

    def __init__(self, scene: Scene) -> None:
        self.scene, robot, up = scene, scene.robot, np.array([0.0, 0.0, 1.0])
        self.home = {
            contact.name: support_frame(robot.posed(robot.home), contact) for contact in scene.scenario.contacts
        }
        self.feet = [c for c in scene.scenario.contacts if c.touching and self.home[c.name][2, 2] > FOOT_FACING]
        if not self.feet:
            raise scene.scenario.error("gait", "no contact stands on a support that faces up", "Add the robot's feet.")
        places = np.array([self.home[foot.name][:2, 3] @ [1, 1j] for foot in self.feet])
        ahead = 1.0 if robot.base_rotation is None else max(robot.base_rotation[:2].T @ [1, 1j] * [1.5, 1, 1], key=abs)
        if len(places) == 2 and not self.feet[0].size:
            ahead = min(
                ((places[0] - places[1]) * side for side in (1j, -1j)), key=lambda each: abs(np.angle(each / ahead))
            )
        self.heading = float(np.angle(ahead))
        self.offsets = (places - places.mean()) * np.exp(-1j * self.heading)
        self._level = [on_face(foot, self.home[foot.name], np.zeros(3), up) for foot in self.feet]
        self.floor = self.floor_of(self.home)
        sideways = [np.abs(each.basis[:3].T @ each.frame[1, :3]).max() for each in scene.contacts.supports]
        self.planar = bool(max(sideways) < 1e-6 * robot.weight)

    def floor_of(self, frames: Frames) -> float:
        """The mean height of the supports of the feet in some frames."""
        return float(np.mean([frames[foot.name][2, 3] - (foot.radius or 0.0) for foot in self.feet]))

    def body_of(self, frames: Frames, near_heading: float) -> Array:
        """The body pose that fits the feet in some frames best, with its heading within half a turn of a given one."""
        own = np.array([frames[foot.name] for foot in self.feet])
        places = own[:, :2, 3] @ [1, 1j]
        turns = [
            (a[:3, :3] @ b[:3, :3].T)[:2, 0] @ [1, 1j]
            for a, b, foot in zip(own, self._level, self.feet, strict=True)
            if foot.size
        ]
        facing = np.sum((places - places.mean()) * self.offsets.conj()) + np.exp(1j * self.heading) * (
            sum(turns) * self.scene.height**2 + 1e-12
        )
        return np.array(
            [places.mean().real, places.mean().imag, near_heading + np.angle(facing / np.exp(1j * near_heading))]
        )

    def nominal(self, bodies: Array, floors: Array | float) -> Array:
        """The frames of the feet under some body poses on level floors, (feet, poses, 4, 4)."""
        turns = np.array([placement(ZERO, (0.0, 0.0, heading - self.heading)) for heading in bodies[:, 2].tolist()])
        frames = turns @ np.array(self._level)[:, None]
        places = bodies[:, :2] @ [1, 1j] + self.offsets[:, None] * np.exp(1j * bodies[:, 2])
        frames[..., 0, 3], frames[..., 1, 3], frames[..., 2, 3] = places.real, places.imag, frames[..., 2, 3] + floors
        return np.asarray(frames)

    def put_down(self, foot: Contact, frame: Array) -> Array:
        """The foothold nearest to a foot that is in the air."""
        level = on_face(foot, frame if foot.size else self.home[foot.name], frame[:3, 3], np.array([0.0, 0.0, 1.0]))
        if (found := nearest_foothold(self.scene.terrain, foot, level, self.scene.height, self.scene.height)) is None:
            problem = f"contact '{foot.name}' is in the air, with nothing to stand on under it"
            raise InputError(problem, "Check the base's pose.", field="start")
        return found

    def groups(self, gait: str, forward: bool = True) -> list[list[int]]:
        """The feet that move together, in their order. A walk goes from the trailing foot to the leading one."""
        order = np.argsort(self.offsets.real * (1 if forward else -1), kind="stable").tolist()
        left, right = ([foot for foot in order if (self.offsets[foot].imag > 0) == side] for side in (True, False))
        if gait == "walk" or len(self.feet) < 4 or len(left) != len(right):
            return [[foot] for foot in (*left, *right)]
        if gait == "trot":
            return [[foot, right[(index + 1) % len(right)]] for index, foot in enumerate(left)]
        return [[*left[first::2], *right[1 - first :: 2]] for first in (0, 1)]

    def usual(self, groups: int) -> Array:
        """How far the body goes in a usual cycle of steps: forward, backward, sideways and around."""
        ahead, around = {1: HOPPING, 2: BIPED}.get(len(self.feet), TROTTING if groups == 2 else CRAWLING)
        cycle = groups / (groups - 1) if groups > 1 else 1.0  # a foot leads the one that moves next by all but one turn
        most = USUAL_SHARE * self.longest
        forward = cycle * min(ahead * self.scene.height, most[0])
        # Two legs side by side cannot pass each other, so only every other step goes sideways or turns.
        beside = 1.0 if len(self.feet) == 2 else cycle
        return np.array(
            [
                forward,
                BACKWARD * forward,
                beside * min(SIDEWAYS * ahead * self.scene.height, most[1]),
                beside * min(around, most[2]),
            ]
        )

    @cached_property
    def longest(self) -> Array:
        """The reachable set of one step: how far a foot can lead the others forward, sideways, around and up."""
        scene, count = self.scene, len(TRIED)
        units = np.array([scene.height, scene.height, 1.0, scene.height])
        if len(self.feet) == 1:
            return np.asarray(HOP * units)
        leader = int(np.argmax(self.offsets.real + 2 * self.offsets.imag))
        leads = np.kron(np.diag(units), TRIED[:, None])
        places = (leads[:, :2] @ [1, 1j]) * np.exp(1j * self.heading)
        frames = self.nominal(np.tile([0, 0, self.heading], (len(leads), 1)), self.floor)
        frames[leader] = self.nominal(
            np.column_stack([places.real, places.imag, self.heading + leads[:, 2]]), self.floor + leads[:, 3]
        )[leader]
        by_contact, down = self.with_hands(frames)
        q = stand(scene, scene.robot.home, by_contact, down, down, {})
        fits = (contact_misses(scene, q, by_contact) * down).max(1) < 1e-3 * scene.height
        fits &= np.linalg.norm(scene.posture(()).strain(unconstrained(scene.robot, q)), axis=1) < STRAIN
        reached = [len(list(itertools.takewhile(bool, each))) for each in fits.reshape(4, count)]
        return np.asarray(units * np.minimum(TRIED[np.maximum(reached, 1) - 1], MOST_LEAD))

    def with_hands(self, frames: Array) -> tuple[list[Array], np.ndarray]:
        """For frames of the feet, (feet, poses, 4, 4): frames for every contact, and which of them are down."""
        contacts, poses = self.scene.scenario.contacts, frames.shape[1]
        by_contact = [
            frames[self.feet.index(c)] if c in self.feet else np.tile(self.home[c.name], (poses, 1, 1))
            for c in contacts
        ]
        return by_contact, np.tile([contact in self.feet for contact in contacts], (poses, 1))
