"""Running a plan on the robot's own feet, and judging how it ends."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import dartpy as dart
import numpy as np
from scipy.spatial.transform import Rotation

from ...arrays import Array, Skeleton
from ...model.pose import set_start
from ...planning.plan import STEP, Plan
from ...scenario.spec import Contact, Output
from ...task.feet import WAY_OUT, check_feet
from ..lumping import lumped
from ..mechanism import planned_coordinates, stacked_jacobian
from ..result import OwnFeet
from ..rollout import runs_away
from ..stances import Stance, planned_stances
from ..supports import CUSHION_SPEED
from ..time_step import integrator_drift
from ..track import Track
from ..world import World, begins_moving, configure, create_world, friction_coefficients, set_start_pose
from .board import MotorBoard, stiffness
from .footing import stand
from .soles import shape_balls

SETTLE, HOLD = 0.3, 1.0  # s for which the first pose is held before the plan, and the last one after it
MISS = 0.03  # share of the robot's size by which it may end off its plan: what soft motors and real soles cost
MISS_PER_METRE = 0.15  # m more for each metre travelled, since nothing steers the robot back
TRUSTED = 0.95  # share of that distance which passes, since another simulator gives a few percent more or less
SOLE_TURN = 0.06  # rad that a sole may twist or tip in one stance; beyond it, chance decides whether the robot falls
TILT = 0.1  # rad by which its base may end tilted against the plan
FALLEN = 0.5  # share of its size by which its centre of mass is farther off than is allowed when it has fallen
LOOK_STEPS = 10  # between two poses that are kept
LONGEST_STEP, SHORTEST_STEP = 2e-3, 1e-4  # s
DRIFT_ALLOWED = 2e-3  # share of the robot's size that the integrator alone may move a contact in one stance
SOLVER_TOLERANCE = 1e-4  # m/s of contact velocity; a foot that crept so all the time would use little of the bound
LAG_ALLOWED = 0.15  # share of its damping time by which the motor board may lag on a foot that is down
LEAST_INERTIA = 1e-6  # of the mass times the squared size; a motor that turns a point mass on its axis is unstable
CENTER_OF_MASS = Output(None)
SLOWER = "Plan again with a larger planner.margin, or with planner.pace: gentle."


@dataclass(frozen=True)
class Trial:
    """``result`` is None if there was nothing to try. ``reason`` is empty unless it failed."""

    result: OwnFeet | None = None
    reason: str = ""
    notes: tuple[str, ...] = ()


def try_own_feet(plan: Plan, robot: Skeleton, friction: Mapping[str, float] | None = None) -> Trial:
    """Simulate a plan on the shapes of a skeleton's contact links, and hold its last pose for a second."""
    contacts = [contact for contact in plan.scenario.contacts if plan.touching[contact.name].any()]
    if plan.scenario.robot.feet == "declared":
        return Trial()
    shapes = {contact: shape_balls(robot, contact) for contact in contacts}
    notes = tuple(
        f"Link '{contact.link}' has no collision shapes, so contact '{contact.name}' was replayed only as declared."
        for contact in contacts
        if not shapes[contact]
    )
    if not any(shapes.values()):
        return Trial(notes=notes)
    scenario, stances = plan.scenario, planned_stances(plan)
    skeleton = lumped(robot, [*(contact.link for contact in scenario.contacts), scenario.output.link])
    ends = Track(skeleton, planned_coordinates(plan, skeleton, np.array([0, len(plan.time) - 1])))
    points = np.array([ends.point(Output(contact.link, contact.position)) for contact in scenario.contacts])
    center = ends.point(CENTER_OF_MASS)
    size = float(np.linalg.norm(center[0] - points[:, 0].mean(axis=0)))
    travel = np.linalg.norm(np.diff([*points, center], axis=1), axis=2).max()
    allowed = float(TRUSTED * (MISS * size + MISS_PER_METRE * travel))
    for body in (body for body in skeleton.getBodyNodes() if body.getParentJoint().getNumDofs()):
        _raise_inertia(body, LEAST_INERTIA * skeleton.getMass() * size**2)
    board = MotorBoard(plan, skeleton, size)
    world = create_world(_time_step(plan, skeleton, stances, size))
    world.addSkeleton(skeleton)
    configure(world, SOLVER_TOLERANCE)
    moved = stand(plan, skeleton, world, stances, shapes, friction_coefficients(plan, friction), allowed + size)
    times, track, fell = _run(plan, skeleton, world, board, allowed + FALLEN * size)
    miss, tilt = _errors(plan, Track(skeleton, np.array([ends.coordinates[1], track.coordinates[-1]])), moved)
    faults = [f"{miss * 1e3:.1f} mm from its planned end ({allowed * 1e3:.1f} mm is allowed)"] * (miss > allowed)
    faults += [f"tilted by {tilt:.2f} rad ({TILT:g} is allowed)"] * (tilt > TILT)
    if fell:
        reason = f"it fell, {max(times[-1], 0.0):.1f} s after the start"
    elif faults:
        reason = f"it ended {' and '.join(faults)}"
    else:
        reason = next(_turned_soles(stances, times, track), "")
    return Trial(OwnFeet(not reason, miss), reason and _explained(plan, robot, reason), notes)


def _explained(plan: Plan, robot: Skeleton, reason: str) -> str:
    """The failure, and the contacts that do not fit their links' shapes. The way out is told once."""
    set_start(robot, plan.scenario.start, plan.robot.mimics)
    misfits = [misfit.sentence.removesuffix(WAY_OUT).strip() for misfit in check_feet(robot, plan.scenario)]
    advice = [*misfits, WAY_OUT] if misfits else [SLOWER]
    return " ".join([f"On the robot's own feet {reason}.", *advice])


def _time_step(plan: Plan, skeleton: Skeleton, stances: list[Stance], size: float) -> float:
    """The longest that is accurate. Flat feet are given the rotational inertia that it needs.

    The motor board lags by K h² W of its damping time on a foot that is down, where W is that foot's inverse inertia in
    the air. A foot that lies flat does not turn, so more inertia changes nothing but that lag.
    """
    drift, lifting = integrator_drift(plan, skeleton, stances)
    set_start_pose(plan, skeleton)
    step = 1 / max(1 / LONGEST_STEP, drift / (DRIFT_ALLOWED * size), lifting / CUSHION_SPEED)
    gain, mass_matrix = stiffness(skeleton, size), skeleton.getMassMatrix()
    for contact in (contact for contact in plan.scenario.contacts if contact.size is None):
        step = min(step, math.sqrt(LAG_ALLOWED / (gain * _mobility(skeleton, contact, mass_matrix))))
    step = max(step, SHORTEST_STEP)
    step = LONGEST_STEP if step == LONGEST_STEP else STEP / math.ceil(STEP / step)
    for link in {contact.link for contact in plan.scenario.contacts if contact.size}:
        foot = skeleton.getBodyNode(link)
        while foot.getParentBodyNode() and not foot.getParentJoint().getNumDofs():
            foot = foot.getParentBodyNode()
        _raise_inertia(foot, gain * step**2 / LAG_ALLOWED)
    return step


def _raise_inertia(body: Any, least: float) -> None:
    """Give a body at least some moment of inertia about every axis."""
    inertia = body.getInertia()
    moments, axes = np.linalg.eigh(inertia.getMoment())
    if moments[0] < least:
        moment = axes * np.maximum(moments, least) @ axes.T
        body.setInertia(dart.dynamics.Inertia(inertia.getMass(), inertia.getLocalCOM(), moment))


def _mobility(skeleton: Skeleton, contact: Contact, mass_matrix: Array) -> float:
    """The largest inverse inertia that the joints meet in moving a contact."""
    jacobian = stacked_jacobian(skeleton, (contact,))[:3]
    pushes = np.linalg.svd(jacobian[:, 6 * (skeleton.getJoint(0).getNumDofs() == 6) :], full_matrices=False)[2]
    pushes = np.pad(pushes, ((0, 0), (len(mass_matrix) - pushes.shape[1], 0)))
    return float(np.linalg.eigvalsh(pushes @ np.linalg.solve(mass_matrix, pushes.T)).max())


def _run(plan: Plan, skeleton: Skeleton, world: World, board: MotorBoard, fallen: float) -> tuple[Array, Track, bool]:
    """Some times and the poses at them, up to the end or until the robot fell, and whether it did."""
    step = world.getTimeStep()
    times = step * np.arange(
        0 if begins_moving(plan) else -round(SETTLE / step), round((plan.duration + HOLD) / step) + LOOK_STEPS
    )
    rows = np.clip((times[::LOOK_STEPS] / STEP).round().astype(np.intp), 0, len(plan.time) - 1)
    centers = Track(skeleton, planned_coordinates(plan, skeleton, rows)).point(CENTER_OF_MASS)
    set_start_pose(plan, skeleton)
    poses, fell = [], False
    for index, time in enumerate(times.tolist()):
        if fell := runs_away(skeleton):
            break
        if index % LOOK_STEPS == 0:
            poses.append(skeleton.getPositions())
            if fell := math.dist(skeleton.getCOM(), centers[index // LOOK_STEPS]) > fallen:
                break
        board.apply(time)
        world.step()
    return times[::LOOK_STEPS][: len(poses)], Track(skeleton, np.array(poses)), fell


def _turned_soles(stances: list[Stance], times: Array, track: Track) -> Iterator[str]:
    """Rectangles that twisted or tipped too far while they were down."""
    for stance in (stance for stance in stances if stance.contact.size):
        during = slice(*times.searchsorted([stance.first * STEP, stance.end * STEP]))
        if len(rotations := track.take(during).rotation(stance.contact.link)):
            turns = Rotation.from_matrix(rotations @ rotations[0].T).magnitude()
            if turns.max() > SOLE_TURN:
                amount = f"{turns.max():.3f} rad at {times[during][turns.argmax()]:.2f} s ({SOLE_TURN:g} is allowed)"
                yield f"contact '{stance.contact.name}' twisted or tipped, by {amount}"


def _errors(plan: Plan, ends: Track, moved: Array) -> tuple[float, float]:
    """From the planned last pose to the simulated one: the output's distance, and the tilt of a floating base.

    If no goal speaks of the output, the centre of mass counts as well.
    """
    scenario, tilt = plan.scenario, 0.0
    named = any(goal.position or goal.offset or goal.rpy or goal.turn for goal in scenario.goals.values())
    points = [scenario.output] if named else [scenario.output, CENTER_OF_MASS]
    miss = max(np.linalg.norm(np.diff(ends.point(point), axis=0)[0] - moved[list(point.axes)]) for point in points)
    if plan.base is not None:
        planned, simulated = ends.rotation(ends.skeleton.getBodyNode(0).getName())
        turn = Rotation.from_matrix(simulated @ planned.T).as_rotvec()
        tilt = max(math.hypot(*turn[:2]), math.hypot(*(turn @ planned)[:2]))
    return float(miss), tilt
