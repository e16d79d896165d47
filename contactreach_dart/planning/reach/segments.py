"""From a route to a first guess of the whole motion, segment by segment (the paper's sections 5 and 6)."""

from __future__ import annotations

import logging
from dataclasses import dataclass, field, replace

import numpy as np

from ...arrays import Array
from ...task.goals import PointGoal
from ...task.manifold import State
from ...task.phases import Task
from ...task.scene import Scene
from ..budget import Budget
from ..motion.guesses import PATH_POINTS
from ..motion.motion import Motion, Path, fit
from ..motion.transcription import MotionProgram
from ..solvers.program import Solution
from ..solvers.sqp import solve_sqp
from .directed import reach_towards

DEFAULT_DRAWS = 16  # inputs at each step of a reachable set
SEGMENT_SPANS = 6
SEGMENT_TOLERANCE = 5e-3  # of a constraint's scale; a segment is only a guess for the solve over the whole motion

log = logging.getLogger(__name__)


@dataclass
class Segments:
    """The segments that were solved, as one ``path``, and the ``outputs`` and ``times`` of their reachable sets.

    Attributes:
        failed: The index of the segment that could not be solved, with its ``solution``.
    """

    path: Path
    failed: int | None = None
    solution: Solution | None = None
    outputs: list[Array] = field(default_factory=list)
    times: list[Array] = field(default_factory=list)


def solve_segments(
    scene: Scene, start: State, waypoints: Array, aim: Task, cell: float, rng: np.random.Generator, budget: Budget
) -> Segments:
    """For each segment, take the horizon and the first guess from its reachable set, and solve its program.

    A segment's program ends at rest, which proves that the robot can brake. The next segment takes over at the
    horizon, before the braking, so the robot does not stop.
    """
    draws = scene.settings.input_samples or DEFAULT_DRAWS
    done = Segments(Path(np.zeros(1), start.z[None], start.internal[None], start.q[None]))
    for index, waypoint in enumerate(waypoints[1:]):
        last, goal = index == len(waypoints) - 2, PointGoal("goal", "goal.position", waypoint, cell / 2, scene.output)
        log.info("Segment %d of %d", index + 1, len(waypoints) - 1)
        with budget.stage("reach"):
            reach = reach_towards(scene, start, aim.ending_at(goal), draws, rng, budget)
        done.outputs += [layer.output for layer in reach.layers]
        done.times += [
            np.full(len(layer), done.path.times[-1] + k * reach.step) for k, layer in enumerate(reach.layers)
        ]
        with budget.stage("legs"):  # the released name of this stage in summary.json
            witness, end = reach.witness(), aim.ending_at(replace(goal, tolerance=cell if last else 1.5 * cell))
            guess = fit(witness, start, (max(SEGMENT_SPANS, len(reach.layers) // 2),), witness.times[-1:])
            program = MotionProgram(scene, end, guess, timed=False)
            solution = solve_sqp(program, budget, optimise=False, tolerance=SEGMENT_TOLERANCE)
            if not solution.feasible:
                return replace(done, failed=index, solution=solution)
            handover = reach.step * (len(reach.layers) - 1) / witness.times[-1] if reach.arrived and not last else 1.0
            piece, start = _until(scene, program.motion(solution.at), handover)
        done.path = done.path.then(piece)
    return done


def _until(scene: Scene, motion: Motion, share: float) -> tuple[Path, State]:
    progress = np.linspace(0, share, PATH_POINTS)
    z, dz, ddz, internal, near = motion.at(progress)
    q = scene.manifold.lift(z, near).q
    return Path(progress * motion.duration, z, internal, q), State(z[-1], dz[-1], ddz[-1], internal[-1], q[-1])
