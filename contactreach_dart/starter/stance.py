"""A pose to walk from: feet apart and level on one plane, knees bent, and the weight well inside the feet."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..scenario.spec import ZERO, Contact
from .figure import CENTER_OF_MASS, Figure, Marker, corners, on_a_line, on_contact
from .legs import UP, WISH, Leg, sprawls
from .soles import roll_on
from .statics import EFFORT_SHARE, Holder, dexterity

LEVEL = 1e-4  # rad, and shares of the leg's length; how far from the ground's plane a foot may end up
LEAST_DEXTERITY = 0.04  # a straight leg has 0, and one bent as people walk about 0.1
CROUCHES = {True: (0.92, 0.87, 0.95, 0.8), False: (0.75, 0.85, 0.6, 0.92, 0.45)}  # of the tallest, by flat feet
TALLEST = 0.96  # of the tallest; higher hips leave a leg no room to reach out for a step
SPRAWL = 0.55  # of the leg's length; the furthest out from its hip that a round foot is put
STRIDE_GAP = 0.06  # of the leg's length; the room between two feet that lets one swing past the other
NARROWEST = 0.5  # of the room between two feet that is wished for, which they must have
STRADDLE = 0.3  # of the leg's length; two feet this much further apart than wished are no stance to walk from
SUNK = 0.01  # of the leg's length; a joint further under the ground than this spoils a stance
BEND = 0.6  # rad, of a knee in a seed
ONE_WAY = 0.3  # rad; a knee that can bend this much further one way is meant to bend that way
BENT_AT_ZERO = 0.1  # rad from straight; a knee that is built so bent is meant to bend further that way
ON_GROUND = 10.0  # weight of the feet's heights and tilts, against the wishes for the rest of the pose
AT_HEIGHT = 5.0  # the same for the hips' height, which a nearly straight knee changes only slowly
POLISH = 1e-4  # weight of staying near a seed when only the ground is left to meet
BALL_FITS = 2  # a ball is fitted to the pose and the pose to the ball, this many times


@dataclass(frozen=True)
class Stance:
    """A pose on the ground.

    Attributes:
        effort: The share of a limit that holding it takes; infinite if it does not stand.
        cramp: 0 if the legs are bent, apart, off the ground and free to move, and more the less they are.
    """

    pose: Array
    contacts: tuple[Contact, ...]
    effort: float
    cramp: float

    @property
    def shortfall(self) -> float:
        """0 for a stance that is good enough, and more the worse it is."""
        return max(self.effort / EFFORT_SHARE - 1, 0) + self.cramp


class Stander:
    """Stands a figure on some ``feet``. In the pose ``upright`` its legs point down and its soles are level.

    Args:
        lift: The entry of the figure's vector that raises the trunk: a floating base's height, or a rig's slider.

    Attributes:
        length: Of a leg, in m.
        ground: The height of the supports: 0, unless a rig cannot bring the feet there.
    """

    def __init__(
        self, holder: Holder, legs: Sequence[Leg], feet: Sequence[Contact], upright: Array, forward: Array, lift: int
    ) -> None:
        self.figure: Figure = holder.figure
        self._holder, self._legs, self._feet, self._upright = holder, legs, tuple(feet), upright
        self._forward, self._lift, figure = forward, lift, self.figure
        self.length = max(leg.length for leg in legs)
        self._entries = [leg.entries(figure) for leg in legs]
        self._moving = np.isin(np.arange(len(upright)), [lift, *itertools.chain(*self._entries)])
        self._hips = [leg.hip for leg in legs]
        self._shins = figure.solids_of({name for leg in legs for name in leg.shins})
        figure.put(upright)
        self._sprawls = sprawls(figure, legs)
        self._rise = float((figure.slopes(*legs[0].hip) @ figure.spread)[2, lift])
        lowest, highest = np.sort(self._hip_height() + self._rise * (np.array(figure.range(lift)) - upright[lift]))
        reaches_zero = lowest < self.length / 2 and highest > self.length
        self.ground = (
            0.0
            if reaches_zero
            else round(float(min(lowest + highest, 2 * lowest + self.length) / 2 - CROUCHES[False][0] * self.length), 3)
        )
        self._corners = [corner for foot in feet for corner in corners(foot)]
        self._places = self._foot_places()
        self._seeds = list(self._bent())
        self._crouch(self._seeds[0], 2 * self.length)
        self._tallest = self._hip_height() - self._supports(feet).mean()

    def settle(self, given: Array) -> Stance:
        """The stance nearest to a given pose, with its weight centred only if it has to be."""
        stance = self.finish(given)
        return stance if stance.effort < math.inf else self.finish(given, centered=True)

    def search(self, given: Array | None) -> Stance:
        """The first crouch that is good enough, from a given pose and several ways to bend the legs; or the best."""
        tried, seeds = [], self._seeds if given is None else [given, *self._seeds]
        for share, seed in itertools.product(CROUCHES[all(foot.size for foot in self._feet)], seeds):
            tried.append(self.finish(self._crouch(seed, share * self._tallest), centered=True))
            if not tried[-1].shortfall:
                break
        return min(tried, key=lambda stance: round(stance.shortfall, 2))

    def finish(self, pose: Array, centered: bool = False) -> Stance:
        """The stance with the feet exactly on the ground that is nearest to a pose."""
        figure, feet = self.figure, self._feet
        for _ in range(1 if all(foot.size for foot in feet) else BALL_FITS):
            figure.put(pose)
            feet = tuple(roll_on(figure, leg, foot) for leg, foot in zip(self._legs, self._feet, strict=True))
            pose = self._dropped(pose, feet)
            pose = figure.fit(*self._on_ground(feet, centered or on_a_line(feet)), pose, self._moving, POLISH)
        markers, errors = self._on_ground(feet, False)
        points = figure.points(markers)
        upright = (points[len(feet) :, 2] > self.ground).all() and self._hip_height() > self.ground
        knees = figure.points([(joint.child, ZERO) for leg in self._legs for joint in leg.joints])[:, 2] - self.ground
        if not upright or knees.min() < -SUNK * self.length or np.abs(errors(points)).max() > LEVEL:
            return Stance(pose, feet, math.inf, 1.0)
        cramp = self._cramp(feet)
        return Stance(pose, feet, float(self._holder.effort_shares(pose[None], feet)[0]), cramp)

    def _cramp(self, feet: Sequence[Contact]) -> float:
        figure = self.figure
        legs = [
            figure.contact_jacobian(foot) @ figure.spread[:, [entry for entry in entries if figure.free[entry]]]
            for foot, entries in zip(feet, self._entries, strict=True)
        ]
        least = min((dexterity(leg, self.length) for leg in legs if leg.size), default=0.0)
        straight = ((self._hip_height() - self.ground) / self._tallest - TALLEST) / (1 - TALLEST)
        close = wide = 0.0
        if len(feet) == 2:
            gap, wished = self._gap(figure.points(self._corners)[:, :2])[0], self._gap(self._places)[0]
            close, wide = 1 - gap / (NARROWEST * wished), (gap - wished) / (STRADDLE * self.length) - 1
        dragging = (self.ground - figure.bottoms(self._shins).min(initial=math.inf)) / (SUNK * self.length)
        return float(sum(np.clip([1 - least / LEAST_DEXTERITY, straight, close, wide, dragging], 0, 1)))

    def _gap(self, places: Array) -> tuple[float, Array]:
        """The room between two feet with corners at ``places``, and the way outward for each corner."""
        if len(self._feet) != 2:
            return math.inf, np.zeros_like(places)
        left = np.cross(UP, self._forward)[:2]
        side = math.copysign(1, left @ np.subtract(*self.figure.points(self._hips))[:2]) * left
        first, second = np.split(places @ side, [len(corners(self._feet[0]))])
        return float(first.min() - second.max()), np.repeat([side, -side], [len(first), len(second)], axis=0)

    def _foot_places(self) -> Array:
        """Where the feet's corners should be, (corners, 2): as in the present pose, but not too close or too wide."""
        places = self.figure.points(self._corners)[:, :2]
        if not any(foot.size for foot in self._feet):
            hips = self.figure.points(self._hips)[:, :2]
            out, most = places - hips, SPRAWL * self.length
            places = hips + out * most / np.maximum(np.linalg.norm(out, axis=1, keepdims=True), most)
        gap, outward = self._gap(places)
        return places + outward * max(STRIDE_GAP * self.length - gap, 0) / 2

    def _bent(self) -> Iterator[Array]:
        """Seeds: the knees bent the likelier way, then the other way, and then every joint in mid-range."""
        figure, upright = self.figure, self._upright
        bend = np.zeros_like(upright)
        for leg in self._legs:
            if leg.knee.name not in figure.names or leg.knee.kind != "revolute":
                continue
            knee = figure.entry(leg.knee.name)
            motion = figure.slopes(*leg.end) @ figure.spread[:, knee]
            # Knees point forward on two legs and backward on more; a foot that sticks out goes down and inward.
            out = (figure.point(*leg.end) - figure.point(*leg.hip)) / self.length
            way = -np.sign(
                motion @ (out + UP if self._sprawls else self._forward * (1 if len(self._legs) <= 2 else -1))
            )
            if not (leg.has_ankle or self._sprawls) and abs(upright[knee]) > BENT_AT_ZERO:
                way = -np.sign(upright[knee])
            lower, upper = np.clip(np.array(figure.range(knee)) - upright[knee], -math.pi, math.pi)
            bend[knee] = BEND * (np.sign(lower + upper) if abs(lower + upper) > ONE_WAY and not self._sprawls else way)
        for side in (1, -1):
            yield np.clip(upright + side * bend, figure.lower, figure.upper)
        yield np.where(self._moving, figure.middle(upright), upright)

    def _supports(self, feet: Sequence[Contact]) -> Array:
        """The height of each foot's support."""
        centers = self.figure.points([(foot.link, foot.position) for foot in feet])
        return centers[:, 2] - np.array([foot.radius or 0.0 for foot in feet])

    def _hip_height(self) -> float:
        return float(self.figure.points(self._hips)[:, 2].mean())

    def _on_ground(self, feet: Sequence[Contact], centered: bool) -> tuple[list[Marker], Callable[[Array], Array]]:
        """Markers, and from them the feet's heights and tilts and, if asked, how far the weight is off their middle."""
        flat = [index for index, foot in enumerate(feet) if foot.size]
        markers: list[Marker] = [(foot.link, foot.position) for foot in feet]
        across = np.eye(3)[: 2 * centered]
        if len(feet) == 2 and centered:  # along the line between two feet there is room
            x, y, _ = np.subtract(*self.figure.points(markers))
            across = np.array([[y, -x, 0]]) / max(math.hypot(x, y), LEVEL)
        markers += [*(on_contact(feet[index], (0, 0, 1)) for index in flat), CENTER_OF_MASS]
        heights = self.ground + np.array([foot.radius or 0.0 for foot in feet])

        def errors(points: Array) -> Array:
            centers, tops = points[: len(feet)], points[len(feet) : len(markers) - 1]
            off_center = across @ (points[len(markers) - 1] - centers.mean(axis=0))
            lengths = np.append(centers[:, 2] - heights, off_center)
            return np.append(lengths / self.length, (tops - centers[flat])[:, :2])

        return markers, errors

    def _crouch(self, seed: Array, hip_height: float) -> Array:
        """On the ground with the hips at a height over it, and the feet as near as may be to their places."""
        seed = self._dropped(seed, self._feet)
        markers, ground_errors = self._on_ground(self._feet, True)
        first, hips = len(markers), len(self._hips)

        def errors(points: Array) -> Array:
            height, places = points[first : first + hips, 2].mean() - self.ground, points[first + hips :, :2]
            wishes = np.append(places - self._places, AT_HEIGHT * (height - hip_height)) / self.length
            return np.append(ON_GROUND * ground_errors(points), wishes)

        return self.figure.fit([*markers, *self._hips, *self._corners], errors, seed, self._moving, WISH)

    def _dropped(self, pose: Array, feet: Sequence[Contact]) -> Array:
        self.figure.put(pose)
        drop = (self._supports(feet).mean() - self.ground) / self._rise
        return np.asarray(pose - np.eye(len(pose))[self._lift] * drop)
