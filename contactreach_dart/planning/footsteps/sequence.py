"""Which footholds along a path the feet take, by a beam search over the steps in their order."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, field

import numpy as np

from ...arrays import Array, Indices
from ..budget import Budget
from ..stepping.footholds import EDGES, outline
from ..stepping.landings import on_face
from ..stepping.timeline import Frames
from .chart import GRIP, HIGHEST
from .path import POSES_PER_CYCLE
from .walker import Walker

SHIFTS = np.array([0, 1, -1, 2, -2, 3, -3, 4, -4, 5, -5, 6, -6]) * 0.05  # heights to the left of a foot's usual place
SHIFT_COST = 25.0  # per squared height; all costs are in steps
EDGE_COSTS = (0.0, 0.5, 2.0)  # of a foothold with each of the rooms from its face's edge
FAILURE_COST, FAILURE_RADIUS = 4.0, 0.1  # of a foothold that is within so many heights of one that failed
LENGTH_COST = 0.6  # of a usual step's length, squared; with the cost of its lead, that length is then about the best
LEAD_COST = 2.0  # of a foot at its longest lead
LUNGE_COST = 2.0  # of the share by which a lead is longer than usual, squared; it makes the steps even
CLIMB_COST = 1.5  # of a step's length in cycles, for each highest rise that it climbs
USUAL_COST = 2.0  # of a usual step in all, from which the beam guesses what is still to come
EAGER_COST = 12.0  # the same in the second search
WAIT_COST = 0.9  # of feet that miss their turn
LONGEST_CYCLES = 2.3  # of one step
KEPT_APART = 0.6  # share of the usual gap that feet on opposite sides keep, and of the usual distance for the others
BEHIND = 0.04  # heights by which feet lag behind their usual place when it is their turn
BEAM = 250


@dataclass
class Lessons:
    """What failed steps have taught: places to avoid, and the share of its longest lead that a foot may have."""

    places: list[Array] = field(default_factory=list)
    lead: float = 0.9


@dataclass(frozen=True)
class Sequence:
    """The landings of each step, and how many of the path's poses they get the body to: all, unless it is stuck."""

    steps: list[Frames]
    reached: int


class Footholds:
    """For each foot and each body pose of a path, the best foothold beside its usual place.

    Attributes:
        places: Of the foot's centre, (feet, poses, 3).
        costs: (feet, poses); infinite where there is none.
    """

    def __init__(
        self, walker: Walker, path: Array, floors: Array, ends: tuple[Frames, Frames], lessons: Lessons
    ) -> None:
        self._walker, self._ends, self.path, height = walker, ends, path, walker.scene.height
        self._nominal = walker.nominal(path, floors)
        self.places = self._nominal[..., :3, 3].copy()
        self.costs = np.full(self._nominal.shape[:2], np.inf)
        self._normals = np.zeros((*self._nominal.shape[:2], 3))
        across = np.column_stack([-np.sin(path[:, 2]), np.cos(path[:, 2])])
        aside, poses = height * SHIFTS[: 1 if walker.planar else None, None, None] * across, np.arange(len(path))
        for index, foot in enumerate(walker.feet):
            moves = aside if walker.planar else np.vstack([aside, self._to_middles(index, across)[None]])
            shifts = np.linalg.norm(moves, axis=2) / height
            outlines = outline(foot, self._nominal[index]) + moves[:, :, None]
            centers = self._nominal[index, :, :2, 3] + moves
            failures = sum(
                (np.linalg.norm(centers - place, axis=2) < FAILURE_RADIUS * height for place in lessons.places),
                np.zeros(centers.shape[:2]),
            )
            for edge, edge_cost in zip(EDGES, EDGE_COSTS, strict=True):
                under = walker.scene.terrain.under(outlines, edge * height, floors)
                holds = (under.face >= 0) & (under.normal[..., 2] > np.cos(np.arctan(GRIP * foot.friction)))
                costs = np.where(holds, edge_cost + SHIFT_COST * shifts**2 + FAILURE_COST * failures, np.inf)
                best = (costs.argmin(0), poses)
                better = costs[best] < self.costs[index]
                self.costs[index, better] = costs[best][better]
                self._normals[index, better] = under.normal[best][better]
                self.places[index, better] = np.column_stack([centers[best], under.height[best]])[better]
            self.places[index] += (foot.radius or 0.0) * self._normals[index]
            self.places[index, [0, -1]], self.costs[index, [0, -1]] = [end[foot.name][:3, 3] for end in ends], 0.0

    def _to_middles(self, foot: int, across: Array) -> Array:
        """For each pose, the move from a foot's usual place to the middle of a face beside it, or else no move."""
        usual, scene = self._nominal[foot, :, :2, 3], self._walker.scene
        if not len(middles := scene.terrain.middles):
            return 0 * usual
        moves = middles[:, None] - usual
        aside, spacing = np.vecdot(moves, across), np.linalg.norm(np.gradient(usual, axis=0), axis=1)
        beside = np.linalg.norm(moves - aside[..., None] * across, axis=2) <= spacing / 2
        distances = np.where(beside & (np.abs(aside) <= SHIFTS.max() * scene.height), np.abs(aside), np.inf)
        return np.asarray(moves[distances.argmin(0), np.arange(len(usual))] * np.isfinite(distances.min(0))[:, None])

    def hindmost(self, groups: list[list[int]]) -> int:
        """The group whose turn it is in the middle of a gait: that farthest behind. It is the first if none is."""
        ahead = self._nominal[:, min(POSES_PER_CYCLE, len(self.path) - 1), :2, 3]
        lags = np.linalg.norm(ahead - self.places[:, 0, :2], axis=1) - np.linalg.norm(
            ahead - self._nominal[:, 0, :2, 3], axis=1
        )
        behind = np.array([lags[group].mean() for group in groups])
        return int(behind.argmax()) if behind.max() > BEHIND * self._walker.scene.height else 0

    def frame(self, foot: int, pose: int) -> Array:
        """Of a foot at one of its footholds."""
        contact, normal = self._walker.feet[foot], self._normals[foot, pose]
        if pose == len(self.path) - 1:
            return self._ends[1][contact.name]
        return on_face(
            contact, self._nominal[foot, pose], self.places[foot, pose] - (contact.radius or 0.0) * normal, normal
        )


def find_sequence(
    walker: Walker, footholds: Footholds, groups: list[list[int]], lessons: Lessons, budget: Budget
) -> Sequence:
    """The cheapest steps that a beam search finds.

    Where every foothold is a poor one, cheap steps that lead nowhere can fill the beam. A second search then values
    progress more than cost.
    """
    found = _search(walker, footholds, groups, lessons, budget, USUAL_COST)
    if found.reached == len(footholds.path):
        return found
    return max(found, _search(walker, footholds, groups, lessons, budget, EAGER_COST), key=lambda each: each.reached)


def _search(
    walker: Walker, footholds: Footholds, groups: list[list[int]], lessons: Lessons, budget: Budget, to_come: float
) -> Sequence:
    """The groups take turns, and a state is the pose at which each stands. Each step ``to_come`` counts so much."""
    last, ahead = len(footholds.path) - 1, np.arange(int(LONGEST_CYCLES * POSES_PER_CYCLE) + 1)
    states, costs, history = np.zeros((1, len(groups)), np.intp), np.zeros(1), []
    best: tuple[float, int, int] | None = None
    farthest, stalled = 0, 0
    for turn in itertools.cycle(range(len(groups))):
        budget.check()
        parent, move = np.repeat(np.arange(len(states)), len(ahead)), np.tile(ahead, len(states))
        parent, move = (each[states[parent, turn] + move <= last] for each in (parent, move))
        before, after = states[parent], states[parent] + move[:, None] * (np.arange(len(groups)) == turn)
        totals = costs[parent] + np.where(
            move > 0,
            _step_costs(walker, footholds, groups, turn, before, after, lessons.lead),
            WAIT_COST * (after[:, turn] < last),
        )
        promise = totals + to_come * np.sum(last - after, axis=1) / POSES_PER_CYCLE
        order = np.argsort(promise, kind="stable")
        order = order[promise[order] < (best[0] + len(groups) if best else np.inf)]
        order = order[np.sort(np.unique(after[order], axis=0, return_index=True)[1])[:BEAM]]
        states, costs = after[order], totals[order]
        history.append((turn, states, parent[order]))
        for index in np.flatnonzero((states == last).all(1)).tolist():
            best = min(best or (np.inf, 0, 0), (float(costs[index]), len(history), index))
        reached = int(states.sum(1).max(initial=0))
        farthest, stalled = max(farthest, reached), 0 if reached > farthest else stalled + 1
        if not len(states) or stalled > 3 * len(groups):
            break
    if best is None:
        return Sequence([], max(int(each.max()) for _, each, _ in history if len(each)))
    steps, index = list[Frames](), best[2]
    for depth in range(best[1] - 1, -1, -1):
        turn, states, parents = history[depth]
        pose, index = int(states[index, turn]), parents[index]
        if pose > (history[depth - 1][1][index, turn] if depth else 0):
            steps.append({walker.feet[foot].name: footholds.frame(foot, pose) for foot in groups[turn]})
    return Sequence(steps[::-1], last + 1)


def _step_costs(
    walker: Walker,
    footholds: Footholds,
    groups: list[list[int]],
    turn: int,
    before: Indices,
    after: Indices,
    lead: float,
) -> Array:
    """Of moving one group from each state to the next; infinite if the new stance is overstretched or crossed."""
    places, headings, longest = footholds.places, footholds.path[:, 2], lead * walker.longest
    cycles, costs = (after - before)[:, turn] / POSES_PER_CYCLE, np.ones(len(after))
    usual_lead = walker.usual(len(groups))[0] * (1 - 1 / max(len(groups), 2))
    for foot in groups[turn]:
        place = places[foot, after[:, turn]]
        moved = place - places[foot, before[:, turn]]
        climbed = np.abs(moved[:, 2]) / (HIGHEST * walker.longest[3])
        costs += np.where(
            climbed > 1, np.inf, footholds.costs[foot, after[:, turn]] + CLIMB_COST * climbed * cycles
        ) / len(groups[turn])
        if len(groups) == 1:
            costs[np.linalg.norm(moved[:, :2], axis=1) > longest[0]] = np.inf
        for other, group in (
            (other, index) for index, members in enumerate(groups) for other in members if index != turn
        ):
            heading = (headings[after[:, turn]] + headings[after[:, group]]) / 2
            turned = headings[after[:, turn]] - headings[after[:, group]]
            apart = ((place - places[other, after[:, group]])[:, :2] @ [1, 1j]) * np.exp(-1j * heading)
            usual = walker.offsets[foot] - walker.offsets[other]
            stretch = (
                ((apart - usual).real / longest[0]) ** 2
                + ((apart - usual).imag / longest[1]) ** 2
                + (turned / longest[2]) ** 2
            )
            if len(walker.feet) == 2:
                stretch += ((place - places[other, after[:, group]])[:, 2] / walker.longest[3]) ** 4 / 2
            crossed = _crossed(walker, foot, other, apart, turned)
            lunge = np.maximum(np.abs((apart - usual).real) / usual_lead - 1, 0)
            pairs = (len(walker.feet) - len(groups[turn])) * len(groups[turn])
            costs += np.where((stretch > 1) | crossed, np.inf, (LEAD_COST * stretch + LUNGE_COST * lunge**2) / pairs)
    return np.asarray(costs + LENGTH_COST * cycles**2)


def _crossed(walker: Walker, foot: int, other: int, apart: Array, turned: Array) -> np.ndarray:
    usual = walker.offsets[foot] - walker.offsets[other]
    sizes = [walker.feet[each].size or (0.0, 0.0) for each in (foot, other)]
    if walker.offsets[foot].imag * walker.offsets[other].imag >= 0:
        return np.asarray(apart.real * np.sign(usual.real) < (1 - KEPT_APART) * abs(usual.real))
    width, length = sum(min(size) for size in sizes) / 2, sum(max(size) for size in sizes) / 2
    gap = apart.imag * np.sign(usual.imag) - width - length * np.abs(np.sin(turned / 2))
    return np.asarray(gap < KEPT_APART * (abs(usual.imag) - width) - 1e-9)
