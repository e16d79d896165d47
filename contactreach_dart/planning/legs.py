"""From a route to a first guess of the whole motion, leg by leg (the paper's sections 5 and 6)."""

from __future__ import annotations

import itertools
import logging
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Array
from ..gravity import GRAVITY
from .budget import Budget
from .program import Solution
from .reach import DEFAULT_DRAWS, reach_towards
from .scene import Scene
from .spline import Motion, Path, Point, fit
from .sqp import solve_sqp
from .transcription import MotionProgram, Target

LEG_SPANS = 6
LEG_TOLERANCE = 5e-3  # of a row's scale; a leg is only a guess for the solve over the whole motion
LEG_ROWS = 13  # of the path that a leg hands on
PACE = 4.0  # times sqrt(length / g): the first guess of the time for a unit move of z
IK_STEPS = 4
IK_DAMPING = 0.05  # robot lengths
IK_SPACING = 0.05  # robot lengths

log = logging.getLogger(__name__)


@dataclass
class Legs:
    """The legs that were solved, as one ``path``, and the states that their reachable sets hold.

    Attributes:
        failed: The index of the leg that could not be solved, with its ``solution``.
    """

    path: Path
    failed: int | None = None
    solution: Solution | None = None
    outputs: list[Array] = field(default_factory=list)
    times: list[Array] = field(default_factory=list)


def solve_legs(
    scene: Scene, start: Point, waypoints: Array, target: Target, cell: float, rng: np.random.Generator, budget: Budget
) -> Legs:
    """For each leg, take the horizon and the first guess from its reachable set, and solve its program.

    A leg's program ends at rest, which proves that the robot can brake. The next leg takes over at the horizon,
    before the braking, so the robot does not stop.
    """
    draws = scene.robot.scenario.planner.input_samples or DEFAULT_DRAWS
    legs = Legs(Path(np.zeros(1), start.z[None], start.internal[None], start.q[None]))
    for index, waypoint in enumerate(waypoints[1:]):
        last = index == len(waypoints) - 2
        end = replace(target, goal=waypoint, tolerance=cell / 2)
        log.info("Leg %d of %d", index + 1, len(waypoints) - 1)
        with budget.stage("reach"):
            reach = reach_towards(scene, start, end, draws, rng, budget)
        legs.outputs += [layer.output for layer in reach.layers]
        legs.times += [np.full(len(s.z), legs.path.times[-1] + k * reach.step) for k, s in enumerate(reach.layers)]
        with budget.stage("legs"):
            witness, end = reach.witness(), replace(end, tolerance=cell if last else 1.5 * cell)
            spans = max(LEG_SPANS, len(reach.layers) // 2)
            program = MotionProgram(scene, start, end, fit(witness, start, spans, witness.times[-1]), timed=False)
            solution = solve_sqp(program, budget, optimise=False, tolerance=LEG_TOLERANCE)
            if not solution.feasible:
                return replace(legs, failed=index, solution=solution)
            handover = reach.horizon / witness.times[-1] if reach.arrived and not last else 1.0
            piece, start = _until(scene, program.motion(solution.at), handover)
        legs.path = legs.path.then(piece)
    return legs


def straight_path(scene: Scene, start: Point, end: Point) -> Path:
    """A guess that needs no reachable set: a straight line in z to a pose, from rest to rest."""
    shares = np.linspace(0, 1, LEG_ROWS)[:, None]
    ends = ((start.z, end.z), (start.internal, end.internal), (start.q, end.q))
    z, internal, q = (first + shares * (last - first) for first, last in ends)
    return paced(scene, z, internal, scene.manifold.lift(z, q).q)


def traced_path(scene: Scene, start: Point, waypoints: Array) -> Path:
    """Another such guess: follow the waypoints by damped inverse kinematics, heeding no constraint."""
    manifold, length = scene.manifold, scene.robot.length
    z, poses = [start.z], [manifold.lift(start.z[None], start.q[None])]
    for begin, end in itertools.pairwise(waypoints):
        for aim in np.linspace(begin, end, int(np.linalg.norm(end - begin) / (IK_SPACING * length)) + 2)[1:]:
            here, pose = z[-1], poses[-1]
            for _ in range(IK_STEPS):
                output, jacobian = pose.output[0], pose.output_jacobian[0]
                gram = jacobian @ jacobian.T + (IK_DAMPING * length) ** 2 * np.eye(len(aim))
                here = here + jacobian.T @ np.linalg.solve(gram, aim - output)
                pose = manifold.lift(here[None], pose.q)
            z.append(here)
            poses.append(pose)
    return paced(scene, np.array(z), np.tile(start.internal, (len(z), 1)), np.vstack([pose.q for pose in poses]))


def paced(scene: Scene, z: Array, internal: Array, q: Array) -> Path:
    """Time poses so that the motion speeds up and slows down smoothly."""
    covered = np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(z, axis=0), axis=1) + 1e-9)])
    duration = PACE * np.sqrt(scene.robot.length / GRAVITY * (covered[-1] + 0.1))
    return Path(duration * np.arccos(1 - 2 * covered / covered[-1]) / np.pi, z, internal, q)


def _until(scene: Scene, motion: Motion, phase: float) -> tuple[Path, Point]:
    phases = np.linspace(0, phase, LEG_ROWS)
    z, rate, change, internal = motion.at(phases)
    q = scene.manifold.lift(z, motion.guide.at(phases, motion.guide.q)).q
    return Path(phases * motion.duration, z, internal, q), Point(z[-1], rate[-1], change[-1], internal[-1], q[-1])
