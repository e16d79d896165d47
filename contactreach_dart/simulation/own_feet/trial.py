"""Running a plan on the robot's own feet, and judging how it ends."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import dartpy as dart
import numpy as np
from scipy.spatial.transform import Rotation

from ...arrays import Array, Skeleton
from ...planning.plan import STEP, Plan
from ...scenario.spec import Contact, Output
from ..lumping import lumped
from ..mechanism import planned_coordinates, stacked_jacobian
from ..result import OwnFeet
from ..rollout import RUNAWAY_SPEED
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
TILT = 0.1  # rad by which its base may end tilted against the plan
FALLEN = 0.5  # share of its size by which its centre of mass is farther off than is allowed when it has fallen
FALL_STEPS = 25  # between looks at whether it has
LONGEST_STEP, SHORTEST_STEP = 2e-3, 1e-4  # s
DRIFT_ALLOWED = 2e-3  # share of the robot's size that the integrator alone may move a contact in one stance
LAG_ALLOWED = 0.15  # share of its damping time by which the motor board may lag on a foot that is down
CENTER_OF_MASS = Output(None)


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
    skeleton = lumped(robot, [*(contact.link for contact in scenario.contacts), scenario.output.link or ""])
    ends = Track(skeleton, planned_coordinates(plan, skeleton, np.array([0, len(plan.time) - 1])))
    points = np.array([ends.point(Output(contact.link, contact.position)) for contact in scenario.contacts])
    center = ends.point(CENTER_OF_MASS)
    size = float(np.linalg.norm(center[0] - points[:, 0].mean(axis=0)))
    travel = np.linalg.norm(np.diff([*points, center], axis=1), axis=2).max()
    allowed = float(MISS * size + MISS_PER_METRE * travel)
    board = MotorBoard(plan, skeleton, size)
    world = create_world(_time_step(plan, skeleton, stances, size))
    world.addSkeleton(skeleton)
    configure(world, STEP)
    moved = stand(plan, skeleton, world, stances, shapes, friction_coefficients(plan, friction), allowed + size)
    fell_at, pose = _run(plan, skeleton, world, board, allowed + FALLEN * size)
    miss, tilt = _errors(plan, Track(skeleton, np.array([ends.coordinates[1], pose])), moved)
    ended, faults = "it ended", []
    if fell_at is not None:
        ended = f"it fell, and at {max(fell_at, 0.0):.1f} s it was"
    if miss > allowed or fell_at is not None:
        faults.append(f"{miss * 1e3:.1f} mm from its planned end ({allowed * 1e3:.1f} mm is allowed)")
    if tilt > TILT:
        faults.append(f"tilted by {tilt:.2f} rad ({TILT:g} is allowed)")
    reason = f"On the robot's own feet {ended} {' and '.join(faults)}." if faults else ""
    return Trial(OwnFeet(not faults, miss), reason, notes)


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
        inertia = foot.getInertia()
        moments, axes = np.linalg.eigh(inertia.getMoment())
        moments = np.maximum(moments, gain * step**2 / LAG_ALLOWED)
        foot.setInertia(dart.dynamics.Inertia(inertia.getMass(), inertia.getLocalCOM(), axes * moments @ axes.T))
    return step


def _mobility(skeleton: Skeleton, contact: Contact, mass_matrix: Array) -> float:
    """The largest inverse inertia that the joints meet in moving a contact."""
    jacobian = stacked_jacobian(skeleton, (contact,))[:3]
    pushes = np.linalg.svd(jacobian[:, 6 * (skeleton.getJoint(0).getNumDofs() == 6) :], full_matrices=False)[2]
    pushes = np.pad(pushes, ((0, 0), (len(mass_matrix) - pushes.shape[1], 0)))
    return float(np.linalg.eigvalsh(pushes @ np.linalg.solve(mass_matrix, pushes.T)).max())


def _run(plan: Plan, skeleton: Skeleton, world: World, board: MotorBoard, fallen: float) -> tuple[float | None, Array]:
    """When the robot fell, if it did, and its last pose."""
    step = world.getTimeStep()
    times = step * np.arange(0 if begins_moving(plan) else -round(SETTLE / step), round((plan.duration + HOLD) / step))
    rows = np.clip((times[::FALL_STEPS] / STEP).round().astype(np.intp), 0, len(plan.time) - 1)
    centers = Track(skeleton, planned_coordinates(plan, skeleton, rows)).point(CENTER_OF_MASS)
    set_start_pose(plan, skeleton)
    pose = skeleton.getPositions()
    for index, time in enumerate(times.tolist()):
        if not math.hypot(*skeleton.getVelocities().tolist()) < RUNAWAY_SPEED:
            return time, pose
        if index % FALL_STEPS == 0:
            pose = skeleton.getPositions()
            if math.dist(skeleton.getCOM(), centers[index // FALL_STEPS]) > fallen:
                return time, pose
        board.apply(time)
        world.step()
    return None, skeleton.getPositions()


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
