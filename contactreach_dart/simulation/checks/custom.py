"""Whether the simulated motion kept the user's own constraints."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import casadi as ca
import numpy as np

from ...arrays import Array
from ...gravity import GRAVITY
from ...planning.plan import STEP, Plan
from ...scenario.spec import Output
from ...task.custom import ByName, State
from ..mechanism import gyration_radius
from ..rollout import Rollout
from .bounds import ANGLE_TRACKING, TRACKING, Fault, bounds_for, first_above
from .joints import REST_SPEED, feedback_allowed


class _Quantity(NamedTuple):
    """Something that a constraint may use: its symbol, its simulated rows, and how closely a sound replay tracks it."""

    symbol: ca.SX
    rows: Callable[[], Array]
    tracking: float


def custom_faults(plan: Plan, rollout: Rollout, wrenches: Array) -> Iterator[Fault]:
    """Constraints that were broken by more than tracking errors explain.

    A value may be in any unit, so its allowance is the sum of |d value / d quantity| times each quantity's own.

    Args:
        wrenches: DART's, (rows, contacts, 6).
    """
    if not plan.constraints:
        return
    state, quantities = _state(plan, rollout, wrenches)
    rows = len(rollout.effort)
    for constraint in plan.constraints:
        value = ca.vec(ca.SX(constraint.value(state)))
        used = [quantity for quantity in quantities if ca.depends_on(value, quantity.symbol)] or quantities[:1]
        symbols = ca.vertcat(*(ca.vec(quantity.symbol) for quantity in used))
        tracking = np.concatenate([np.full(quantity.symbol.numel(), quantity.tracking) for quantity in used])
        function = ca.Function("constraint", [symbols], [value, ca.fabs(ca.jacobian(value, symbols)) @ tracking])
        # CasADi lays a matrix out by columns.
        table = np.hstack([quantity.rows().reshape(rows, -1, order="F") for quantity in used])
        values, allowed = (result.full() for result in function.map(rows)(table.T))
        excess = np.maximum(constraint.lower - values, values - constraint.upper)
        broken = ~(excess <= np.nan_to_num(allowed, posinf=0.0))
        if broken.any():
            amount = f"{excess[broken].max():.3g} {constraint.unit}".strip()
            yield Fault(first_above(broken.sum(axis=0), 0), f"constraint '{constraint.name}' was broken, by {amount}")


def unchecked_notes(plan: Plan) -> list[str]:
    """A sentence for each constraint of which the plan has kept only the margin."""
    known = {constraint.name for constraint in plan.constraints}
    names = dict.fromkeys(m.subject for m in plan.margins if m.constraint == "custom" and m.subject not in known)
    return [
        f"Constraint '{name}' was not checked in this replay, because a saved plan holds no code." for name in names
    ]


def _state(plan: Plan, rollout: Rollout, wrenches: Array) -> tuple[State, list[_Quantity]]:
    track, bounds, quantities = rollout.track, bounds_for(plan), list[_Quantity]()
    skeleton, weight = track.skeleton, GRAVITY * track.skeleton.getMass()

    def symbol(rows: Callable[[], Array], tracking: float, *shape: int) -> ca.SX:
        quantities.append(_Quantity(ca.SX.sym(f"x{len(quantities)}", *shape), rows, tracking))
        return quantities[-1].symbol

    def joint_speed(name: str) -> Array:
        return np.asarray(np.gradient(track.joint(name), STEP)) if len(rollout.effort) > 1 else np.zeros(1)

    position, velocity, effort, force, moment, link_position, link_rotation = (ByName() for _ in range(7))
    for name, efforts, allowed in zip(
        plan.joint_names, rollout.effort.T, feedback_allowed(plan, skeleton), strict=True
    ):
        slides = skeleton.getJoint(name).getType() == "PrismaticJoint"
        position[name] = symbol(partial(track.joint, name), TRACKING if slides else ANGLE_TRACKING)
        velocity[name] = symbol(partial(joint_speed, name), REST_SPEED)
        effort[name] = symbol(partial(bounds.averaged, efforts), allowed)
    for contact, wrench in zip(plan.scenario.contacts, wrenches.transpose(1, 0, 2), strict=True):
        allowed = bounds.force_peak * weight
        force[contact.name] = symbol(partial(bounds.averaged, wrench[:, :3]), allowed, 3)
        moment[contact.name] = symbol(partial(bounds.averaged, wrench[:, 3:]), allowed * gyration_radius(skeleton), 3)
    for link in (body.getName() for body in skeleton.getBodyNodes()):
        link_position[link] = symbol(partial(track.point, Output(link)), bounds.slip, 3)
        link_rotation[link] = symbol(partial(track.rotation, link), ANGLE_TRACKING, 3, 3)
    output = symbol(partial(track.point, plan.scenario.output), bounds.slip, len(plan.scenario.output.axes))
    return State(position, velocity, effort, force, moment, link_position, link_rotation, output), quantities
