"""One solve over a whole motion with steps."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...task.custom import Constraint
from ...task.phases import Task
from ...task.scene import Scene
from ...task.swings import SwingHeight
from ..budget import Budget
from ..motion.optimise import Attempt, Optimiser
from ..statics.poses import AIMED_SHARE
from .guess import first_guess
from .outset import Outset
from .timeline import Timeline
from .timing import nominal_durations, share_out, timed_phases
from .warm import following, kept_times, track_poses

log = logging.getLogger(__name__)


@dataclass
class Stepping:
    """Solves timelines for the robot of a scene with fixed contacts. The scene with movable ones is made once."""

    fixed: Scene
    custom: Sequence[Constraint]
    _scene: Scene | None = None

    def scene(self, visited: Array | None = None) -> Scene:
        """The scene with movable contacts. The poses that the first motion ``visited`` choose its coordinates."""
        self._scene = self._scene or Scene(
            self.fixed.robot, self.fixed.scenario, self.custom, movable=True, visited=visited
        )
        return self._scene

    def solve(
        self,
        timeline: Timeline,
        q: Array,
        outset: Outset,
        duration: float | None,
        budget: Budget,
        patient: bool = True,
    ) -> Attempt:
        """The motion through the poses q at a timeline's joins, or else the best try.

        It keeps the nominal timing if it can. If it is ``patient``, it then frees the timing and gives up margin.
        """
        scene, schedule, margins = self.scene(q), timeline.schedule, outset.margins
        start, kept = outset.state(scene), kept_times(timeline)
        if outset.track is not None:
            q[1 : len(kept)] = track_poses(outset.track, kept[1:])
        with budget.stage("optimise"):
            middles = np.arange(len(timeline.phases)) + 0.5
            unbalanced = np.array([len(rows) for rows in scene.contacts.unbalanced(q[1:], schedule.support(middles))])
            phases = timed_phases(scene, timeline, nominal_durations(scene, timeline, q, unbalanced, outset))
            origins = {
                name: [frame[:3, 3], outset.lifted.get(name, frame[:3, 3])] for name, frame in outset.frames.items()
            }
            swings = SwingHeight(schedule, scene.terrain, origins)
            goals = [goal for phase in phases for goal in phase.goals]
            path = scene.path(scene.outputs(q[[0, *(join for join, phase in enumerate(phases, 1) if phase.goals)]]))
            task = Task(phases, (*path, swings), scene.posture(goals), 0.0, schedule=schedule)
            tight = (
                replace(p, goals=tuple(replace(g, tolerance=AIMED_SHARE * g.tolerance) for g in p.goals))
                for p in phases
            )
            # Away from obstacles links seldom meet, so their distances are imposed only once the check finds that they
            # do.
            lean = [each for each in task.path if each is not scene.clearance or scene.collision.has_obstacles]
            aim = replace(task, phases=tuple(tight), path=tuple(lean), margin=margins[0])
            free = np.array([p.duration is None for p in phases])
            nominal = np.array([phase.nominal for phase in phases])
            durations = share_out(nominal, free, duration) if duration else nominal
            followed = 0 if outset.track is None else len(kept) - 1
            guess = first_guess(scene, aim, start, q, nominal if durations is None else durations, unbalanced, followed)
            if outset.track is not None and followed:
                guess = following(scene, aim, guess, outset.track, kept)
        optimiser = Optimiser(scene, start, task, margins, scene.settings.solver, budget)
        log.info("Solving for the whole motion: %d step(s) in %.2f s", len(timeline.steps), guess.duration)
        attempt = optimiser.solve(guess, aim, timed=True)
        if attempt.verdict or not patient:
            return attempt
        log.info("Solving again with the timing free")
        loose = optimiser.relax(
            guess if duration is None else first_guess(scene, aim, start, q, nominal, unbalanced),
            aim,
            timed=not free.any(),
        )
        if not (
            loose.verdict and duration and (durations := share_out(loose.motion.durations, free, duration)) is not None
        ):
            return loose
        attempt = optimiser.relax(replace(loose.motion, durations=durations), loose.aim, timed=True)
        return attempt if attempt.verdict else replace(loose, solution=attempt.solution)
