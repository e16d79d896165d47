"""Whether the robot did its task: the goal, the vias, the links to keep level and the regions to keep out of."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...arrays import Array
from ...planning.plan import STEP, Plan
from ...scenario.spec import Box
from ...task.goals import Goal, read_goal
from ...task.level import Level
from ..mechanism import start_skeleton
from ..rollout import Rollout
from ..stances import runs
from ..track import Track
from .bounds import ANGLE_TRACKING, TRACKING, Fault, bounds_for, first_above


def goal_error(plan: Plan, track: Track) -> float:
    """The farthest that a point ended from its goal, in m. If no point has one, the output from its planned end."""
    end = track.take(slice(-1, None))
    misses = [part.miss(end)[0] for part in _parts(plan, "goal") if part.unit == "m"]
    return float(max(misses, default=np.linalg.norm(end.point(plan.scenario.output)[0] - plan.output[-1])))


def goal_faults(plan: Plan, rollout: Rollout) -> Iterator[Fault]:
    """Parts of the goal that a motion missed, if it ran to its end."""
    track, last = rollout.track, len(rollout.effort) - 1
    for part in () if rollout.stopped else _parts(plan, "goal"):
        miss = part.miss(track.take(slice(-1, None)))[0]
        allowed = max(bounds_for(plan).place, part.tolerance + TRACKING) if part.unit == "m" else _angle_allowed(part)
        if miss <= allowed:
            continue
        amounts = f"{_amount(miss, part)} from {'the goal' if part.name == 'goal' else part.name}"
        missed = f"ended {amounts} ({_amount(allowed, part)} is allowed)"
        astray = np.linalg.norm(track.point(plan.scenario.output) - plan.output, axis=1)
        if part.name == "goal" and astray.max() > TRACKING:
            yield Fault(first_above(astray, TRACKING), f"the output left its planned path, and it {missed}")
        else:
            yield Fault(last, f"{'the output' if part.name == 'goal' else 'the robot'} {missed}")


def via_faults(plan: Plan, rollout: Rollout) -> Iterator[Fault]:
    """Vias that were missed, met out of turn or not held for their stop, in a motion that ran to its end."""
    begin, slack = 0, bounds_for(plan).slip
    for key, via in () if rollout.stopped else list(plan.scenario.goals.items())[:-1]:
        parts, after = _parts(plan, key), rollout.track.take(slice(begin, None))
        allowed = np.array([part.tolerance + slack if part.unit == "m" else _angle_allowed(part) for part in parts])
        misses = np.column_stack([part.miss(after) for part in parts])
        shares, stop = (misses / allowed).max(axis=1), round((via.stop or 0.0) / STEP)
        visits = runs(shares <= 1)
        if held := [first for first, end in visits if end - first >= stop]:
            begin = min(begin + held[0] + stop, len(rollout.effort) - 1)
        elif visits:
            first, end = max(visits, key=lambda visit: visit[1] - visit[0])
            yield Fault(
                begin + end - 1, f"the robot left {key} after {(end - first) * STEP:.3f} s of its {via.stop:g} s stop"
            )
        else:
            nearest = int(shares.argmin())
            worst = int((misses[nearest] / allowed).argmax())
            miss, most = (_amount(value, parts[worst]) for value in (misses[nearest, worst], allowed[worst]))
            turn = " in its turn" if begin else ""
            yield Fault(begin + nearest, f"the robot missed {parts[worst].name}{turn}, by {miss} ({most} is allowed)")


def level_faults(plan: Plan, track: Track) -> Iterator[Fault]:
    """Links that tilted too far."""
    for link, angle in plan.scenario.keep_level.items():
        tilts, allowed = Level(link, angle, _start(plan)).tilts(track), angle + ANGLE_TRACKING
        if tilts.max() > allowed:
            amount = f"{tilts.max():.3g} rad (keep_level.{link} allows {angle:g})"
            yield Fault(first_above(tilts, allowed), f"link '{link}' tilted too far, by up to {amount}")


def keep_out_faults(plan: Plan, output: Array) -> Iterator[Fault]:
    """Regions that the output entered."""
    for index, region in enumerate(plan.scenario.keep_out):
        gap = output - region.center
        if isinstance(region, Box):
            depth = (np.array(region.size) / 2 - np.abs(gap)).min(axis=1)
            # A thin wall has no depth to speak of, so a path through its middle counts too.
            allowed = min(TRACKING, min(region.size) / 4)
        else:
            depth = region.radius - np.linalg.norm(gap, axis=1)
            allowed = min(TRACKING, region.radius / 2)
        if depth.max() > allowed:
            entered = f"the output entered keep_out[{index}], by {depth.max() * 1e3:.1f} mm"
            yield Fault(first_above(depth, allowed), entered)


def _start(plan: Plan) -> Track:
    skeleton = start_skeleton(plan)
    return Track(skeleton, skeleton.getPositions()[None])


def _parts(plan: Plan, key: str) -> tuple[Goal, ...]:
    return read_goal(key, plan.scenario.goals[key], plan.scenario.output, _start(plan))


def _angle_allowed(part: Goal) -> float:
    return part.tolerance + ANGLE_TRACKING


def _amount(value: float, part: Goal) -> str:
    return f"{round(value * 1e3, 1):g} mm" if part.unit == "m" else f"{value:.3g} rad"
