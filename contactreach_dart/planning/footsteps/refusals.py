"""Where and why no steps lead to a goal."""

from __future__ import annotations

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from ...arrays import Array
from ...errors import Advice, Diagnosis
from ...task.phases import Waypoint
from ..diagnosis.words import the
from .chart import HIGHEST, Chart
from .sequence import Footholds
from .stances import Stance, wished_bodies
from .walker import Walker

AT_FAULT = 0.8  # share of the longest or highest step from which one gap or stair gets the blame
LOOKED_AHEAD = 60  # poses of a path beyond where the steps are stuck


def no_stance(walker: Walker, here: Stance, waypoint: Waypoint) -> Diagnosis:
    """No stance was found from which a waypoint can be held."""
    name = waypoint.goals[0].name.partition(".")[0]
    body, floor = next(wished_bodies(walker, here, waypoint.goals))
    place = _place(body[:2])
    under = walker.scene.terrain.under(walker.nominal(body[None], floor)[:, :, :2, 3], 0.0, floor)
    if (under.face < 0).any():
        reason = f"there is nothing to stand on at {place}, where the robot would meet {the(name)}."
        return Diagnosis(
            "gave_up", "foothold", name, None, "", reason, (Advice("Move it over the ground or the terrain.", {}),)
        )
    reason = (
        f"no stance was found from which {the(name)} can be held. The likeliest is at {place}, on a floor at z = "
        f"{floor:.3g} m."
    )
    return Diagnosis(
        "gave_up",
        "reach",
        name,
        None,
        "",
        reason,
        (Advice("Check its height over that floor, and that no solid is in the way there.", {}),),
    )


def no_way(chart: Chart, ends: Array) -> Diagnosis:
    """No open cells join two places. Each kind of hindrance is dropped in turn to see which closes the way."""
    grid, scene = chart.grid, chart.walker.scene
    if route := chart.router_over(chart.standing & ~chart.walls, climbing=True).route(*ends):
        cells = grid.cells(route.centers)
        place = route.centers[chart.obstructed[cells].argmax()]
        names = (
            scene.collision.nearest_obstacle(
                np.append(place, chart.heights[cells].mean() + scene.height / 2), scene.height
            )
            or "keep_out"
        )
        reason = f"there is no way round {names} at {_place(place)} that is wide enough for the robot."
        return Diagnosis(
            "gave_up", "collision", names, None, "", reason, (Advice(f"Move or remove {names}.", {names: None}),)
        )
    if route := chart.router_over(chart.standing, climbing=False).route(*ends):
        rises = np.diff(chart.heights[grid.cells(route.centers)])
        return _too_high(float(np.abs(rises).max()), route.centers[np.abs(rises).argmax()], chart.rise)
    parts = ndimage.label(chart.standing.reshape(grid.shape), np.ones((3, 3)))[0].ravel()
    own = chart.footholds & (parts == parts[grid.cells(ends[:1])[0]])
    beyond = chart.footholds & ~own
    if not (own.any() and beyond.any()):
        return Diagnosis(
            "gave_up",
            "foothold",
            "terrain",
            None,
            "",
            f"no footholds lead from {_place(ends[0])} to {_place(ends[1])}.",
        )
    distances, nearest = KDTree(grid.centers[beyond]).query(grid.centers[own])
    narrowest = np.flatnonzero(distances < distances.min() + 1e-9)
    middles = (grid.centers[own][narrowest] + grid.centers[beyond][nearest[narrowest]]) / 2
    return _too_wide(
        float(distances.min()), middles[np.linalg.norm(middles - ends.mean(0), axis=1).argmin()], chart.walker
    )


def stuck(walker: Walker, footholds: Footholds, reached: int) -> Diagnosis:
    """The steps along a route get no farther than one of its poses: the worst gap or rise for a foot from there on."""
    found = []
    for places, costs in zip(footholds.places, footholds.costs, strict=True):
        poses = np.flatnonzero(np.isfinite(costs))
        near = (poses[1:] >= reached) & (poses[:-1] <= reached + LOOKED_AHEAD)
        moves, middles = np.diff(places[poses], axis=0)[near], ((places[poses[1:]] + places[poses[:-1]]) / 2)[near]
        found += [
            (float(np.hypot(*move[:2])), abs(float(move[2])), middle[:2])
            for move, middle in zip(moves, middles, strict=True)
        ]
    highest = max(found, key=lambda each: each[1])
    widest = max(found, key=lambda each: each[0])
    rise = HIGHEST * walker.longest[3]
    if max(highest[1] / rise, widest[0] / walker.longest[0]) < AT_FAULT:
        reason = (
            f"no order of steps leads past {_place(footholds.path[reached])}: no gap or stair there is too large by "
            "itself, but the feet cannot all find footholds within reach of each other."
        )
        return Diagnosis("gave_up", "foothold", "terrain", None, "", reason, (Advice("Add terrain there.", {}),))
    if highest[1] / rise > widest[0] / walker.longest[0]:
        return _too_high(highest[1], highest[2], rise)
    return _too_wide(widest[0], widest[2], walker)


def _too_high(rise: float, place: Array, most: float) -> Diagnosis:
    reason = (
        f"the stair at {_place(place)} is too high: it is {rise:.2g} m, and this robot's steps climb {most:.2g} m "
        "at most."
    )
    return Diagnosis(
        "gave_up",
        "stair",
        "terrain",
        rise - most,
        "m",
        reason,
        (Advice("Add a lower stair there, or give 'steps' with a jump.", {}),),
    )


def _too_wide(gap: float, place: Array, walker: Walker) -> Diagnosis:
    reason = (
        f"the gap at {_place(place)} is too wide: footholds there are {gap:.2g} m apart, and this robot's feet can "
        f"be {walker.longest[0]:.2g} m ahead of each other at most."
    )
    return Diagnosis(
        "gave_up", "gap", "terrain", gap, "m", reason, (Advice("Add terrain there, or give 'steps' with a jump.", {}),)
    )


def _place(point: Array) -> str:
    return f"x = {point[0]:.2f}, y = {point[1]:.2f}".replace("-0.00", "0.00")
