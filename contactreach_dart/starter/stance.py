"""A standing pose: soles level and at one height, knees bent, and the weight well inside the feet."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..scenario.spec import ZERO, Contact
from .figure import CENTER_OF_MASS, Figure, Marker, corners, on_a_line, on_contact
from .limbs import Limb
from .soles import guess_contact, lower_to_ground
from .statics import EFFORT_SHARE, dexterity, effort_shares

LEVEL = 1e-4  # rad, and shares of the leg's length; how far from the ground's plane a foot may end up
LEAST_DEXTERITY = 0.04  # a straight leg has 0, and one bent as people walk about 0.1
CROUCHES = {True: (0.93, 0.88, 0.96, 0.8), False: (0.75, 0.85, 0.6, 0.92, 0.45)}  # of the tallest, by flat feet
SPRAWL = 0.55  # of the leg's length; the furthest out from its hip that a round foot is put
SUNK = 0.01  # of the leg's length; a joint further under the ground than this spoils a stance
BEND = 0.6  # rad, of each joint in a seed
ON_GROUND = 10.0  # weight of the feet's heights and tilts, against the wishes for the rest of the pose
WISH = 0.05  # weight of staying near a seed, against a miss of one leg's length
POLISH = 1e-4  # the same, when only the ground is left to meet


@dataclass(frozen=True)
class Stance:
    """A pose on the ground, at z = 0. ``effort`` is the share of a limit that holding it takes."""

    pose: Array
    contacts: tuple[Contact, ...]
    effort: float
    dexterity: float

    @property
    def shortfall(self) -> float:
        """0 for a stance that is good enough, and more the worse it is."""
        return max(self.effort / EFFORT_SHARE - 1, 0) + max(1 - self.dexterity / LEAST_DEXTERITY, 0)


class Stander:
    """Stands a figure on its legs, which point down in the pose ``upright``.

    Attributes:
        length: Of a leg, in m.
        bases: What each contact was guessed from.
    """

    def __init__(self, figure: Figure, legs: Sequence[Limb], upright: Array) -> None:
        self.figure, self.legs = figure, legs
        figure.put(upright)
        shared = set.intersection(*({joint.name for joint in leg.joints} for leg in legs))
        own = [[j for j in leg.joints if j.name not in shared and j.name in figure.names] for leg in legs]
        self._entries = [[figure.entry(joint.name) for joint in joints] for joints in own]
        self._moving = np.isin(np.arange(len(upright)), [2, *itertools.chain(*self._entries)])
        self._hips = [(joints or leg.joints)[0].child for joints, leg in zip(own, legs, strict=True)]
        self.length = max(_length(figure, leg, hip) for leg, hip in zip(legs, self._hips, strict=True))
        guesses = [guess_contact(figure, leg, self.length, len(legs) == 2) for leg in legs]
        self._feet, self.bases = [contact for contact, _ in guesses], [basis for _, basis in guesses]
        self._flat = all(foot.size for foot in self._feet)
        self._corners = [corner for foot in self._feet for corner in corners(foot, 1.0)]
        self._places = figure.points(self._corners)[:, :2]
        if not any(foot.size for foot in self._feet):
            hips = figure.points([(hip, ZERO) for hip in self._hips])[:, :2]
            out, most = self._places - hips, SPRAWL * self.length
            self._places = hips + out * most / np.maximum(np.linalg.norm(out, axis=1, keepdims=True), most)

    def settle(self, given: Array) -> Stance:
        """The stance nearest to a given pose, with its weight centred only if it has to be."""
        stance = self._finish(given)
        return stance if stance.effort < math.inf else self._finish(given, centered=True)

    def search(self, rest: Array) -> Stance:
        """The first crouch that is good enough, from several ways to bend the legs, or else the best."""
        seeds = list(self._seeds(rest))
        self._crouch(seeds[0], 2 * self.length)
        tallest = self._hip_height()
        tried = []
        for share in CROUCHES[self._flat]:
            found = [self._finish(self._crouch(seed, share * tallest), centered=True) for seed in seeds]
            tried += sorted(found, key=lambda stance: (stance.shortfall, round(self._awkward(stance, rest), 1)))
            if not (best := min(tried, key=lambda stance: stance.shortfall)).shortfall:
                break
        return best

    def _seeds(self, rest: Array) -> Iterator[Array]:
        """Mid-range, which shows the way that a knee bends, and then each way for joints that bend both."""
        bounded = np.isfinite(self.figure.upper - self.figure.lower) & self._moving
        middle = rest.copy()
        middle[bounded] = (self.figure.lower[bounded] + self.figure.upper[bounded]) / 2
        self.figure.put(rest)
        bend = np.zeros_like(rest)
        for entries, foot, hip in zip(self._entries, self._feet, self._hips, strict=True):
            if not entries:  # a leg that only mimics another
                continue
            knee = entries[self._knee(entries)]
            motion = self.figure.slopes(foot.link, foot.position) @ self.figure.spread[:, knee]
            out = (self.figure.point(foot.link, foot.position) - self.figure.point(hip, ZERO))[:2] / self.length
            # The same way on every leg: the foot goes down, and inward if it sticks out, or else back.
            away = out if np.linalg.norm(out) > SPRAWL / 2 else (1, 1)
            bend[knee] = -BEND * np.sign(motion @ [*away, 1])
        for side in (1, -1):
            yield np.clip((rest + middle) / 2 + side * bend, self.figure.lower, self.figure.upper)
        yield middle

    def _knee(self, entries: list[int]) -> int:
        """Which of a leg's joints is furthest from both its ends."""
        joints = [self.figure.skeleton.getJoint(self.figure.names[entry - 3]) for entry in entries]
        points = np.array([self.figure.frame(joint.getChildBodyNode().getName())[:3, 3] for joint in joints])
        from_hip = np.linalg.norm(points - points[0], axis=1)
        return int(np.abs(from_hip - self.length / 2).argmin())

    def _awkward(self, stance: Stance, rest: Array) -> float:
        return float(np.abs(stance.pose - rest)[3:].max())

    def _positions(self, feet: Sequence[Contact]) -> Array:
        return self.figure.points([(foot.link, foot.position) for foot in feet])

    def _hip_height(self) -> float:
        return float(np.mean([self.figure.frame(hip)[2, 3] for hip in self._hips]))

    def _ground(self, feet: Sequence[Contact], centered: bool) -> tuple[list[Marker], Callable[[Array], Array]]:
        """Markers, and from them the feet's heights and tilts and, if asked, how far the weight is off their middle."""
        flat = [index for index, foot in enumerate(feet) if foot.size]
        markers: list[Marker] = [(foot.link, foot.position) for foot in feet]
        markers += [*(on_contact(feet[index], (0, 0, 1)) for index in flat), CENTER_OF_MASS]
        across = np.eye(3)[: 2 * centered]
        if len(feet) == 2 and centered:  # along the line between two feet there is room
            x, y, _ = np.subtract(*self._positions(feet))
            across = np.array([[y, -x, 0]]) / max(math.hypot(x, y), LEVEL)

        def errors(points: Array) -> Array:
            centers, tops = points[: len(feet)], points[len(feet) : len(markers) - 1]
            off_center = across @ (points[len(markers) - 1] - centers.mean(axis=0))
            return np.append(np.append(centers[:, 2], off_center) / self.length, (tops - centers[flat])[:, :2])

        return markers, errors

    def _crouch(self, seed: Array, hip_height: float) -> Array:
        """On the ground with the hips at a height, and the feet as near as may be to where they are when upright."""
        seed = self._dropped(seed, self._feet)
        markers, ground_errors = self._ground(self._feet, True)
        first, hips = len(markers), len(self._hips)

        def errors(points: Array) -> Array:
            height, places = points[first : first + hips, 2].mean(), points[first + hips :, :2]
            wishes = np.append(places - self._places, height - hip_height) / self.length
            return np.append(ON_GROUND * ground_errors(points), wishes)

        every = [*markers, *((hip, ZERO) for hip in self._hips), *self._corners]
        return self.figure.fit(every, errors, seed, self._moving, WISH)

    def _dropped(self, pose: Array, feet: Sequence[Contact]) -> Array:
        self.figure.put(pose)
        return np.asarray(pose - np.eye(len(pose))[2] * self._positions(feet)[:, 2].mean())

    def _finish(self, pose: Array, centered: bool = False) -> Stance:
        figure = self.figure
        figure.put(pose)
        feet = tuple(
            foot if foot.size else lower_to_ground(figure, leg, foot, self.length)
            for leg, foot in zip(self.legs, self._feet, strict=True)
        )
        pose = self._dropped(pose, feet)
        pose = figure.fit(*self._ground(feet, centered or on_a_line(feet)), pose, self._moving, POLISH)
        markers, errors = self._ground(feet, False)
        points = figure.points(markers)
        upright = (points[len(feet) :, 2] > 0).all() and self._hip_height() > 0
        knees = figure.points([(joint.child, ZERO) for leg in self.legs for joint in leg.joints])
        if not upright or knees[:, 2].min() < -SUNK * self.length or np.abs(errors(points)).max() > LEVEL:
            return Stance(pose, feet, math.inf, 0.0)
        legs = [
            figure.contact_jacobian(foot) @ figure.spread[:, [entry for entry in entries if figure.free[entry]]]
            for foot, entries in zip(feet, self._entries, strict=True)
        ]
        least = min((dexterity(leg, self.length) for leg in legs if leg.size), default=0.0)
        return Stance(pose, feet, float(effort_shares(figure, pose[None], feet)[0]), least)


def _length(figure: Figure, leg: Limb, hip: str) -> float:
    """Along the joints from the hip, and on to the far side of the last link's centre of mass."""
    names = [joint.child for joint in leg.joints]
    points = [figure.frame(name)[:3, 3] for name in names[names.index(hip) :]]
    ends = [figure.point(link.name, tuple(2 * part for part in link.center)) for link in leg.links if link.mass]
    beyond = max((float(np.linalg.norm(end - points[-1])) for end in ends), default=0.0)
    return float(np.linalg.norm(np.diff(points, axis=0), axis=1).sum()) + beyond
