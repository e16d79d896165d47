"""From a scenario to a plan, or to the reason that there is none."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array, Skeleton
from ..errors import InputError, NoPlanError
from ..evidence import Evidence
from ..model.loading import load_robot
from ..scenario import load_scenario
from ..scenario.names import check_names
from ..scenario.spec import Goal, Scenario, Step
from ..task.custom import Constraint
from ..task.feet import check_feet, support_warnings
from ..task.goals import PointGoal, absolute_goal, read_goal
from ..task.phases import Waypoint
from ..task.poses import unconstrained
from ..task.scene import Scene
from . import diagnosis
from .budget import Budget, OutOfTimeError
from .cautions import SINGULAR_START, crossed_supports
from .in_place import InPlace
from .motion.tabulate import tabulate
from .on_foot import OnFoot
from .plan import STEP, Plan
from .replanning.lead_in import led_in, past_landing
from .replanning.reading import read_state
from .replanning.remainder import Remainder, vias_ahead
from .replanning.start import begin_at
from .replanning.state import RobotState
from .sampling.survey import Survey
from .statics.poses import MARGINS
from .stepping.outset import Outset

AnyGoal = Sequence[float] | Array | Mapping[str, Any]

log = logging.getLogger(__name__)


class Planner:
    """Plans motions for one robot in one scene.

    Args:
        scenario: The robot, its contacts and its task.
        skeleton: A DART skeleton to plan for in place of the scenario's URDF. It is read once and left untouched.
        constraints: More constraints, of the user's own.

    Raises:
        InputError: The scenario does not fit the robot.
    """

    def __init__(
        self, scenario: Scenario, skeleton: Skeleton | None = None, constraints: Sequence[Constraint] = ()
    ) -> None:
        self._scenario = load_scenario(scenario)
        self.robot = load_robot(self._scenario, skeleton)
        self.scene = scene = Scene(self.robot, self._scenario, constraints)
        for index, distance in enumerate(scene.regions.distances(scene.origin[None])[0]):
            if distance <= 0:
                problem = f"the start's output {scene.origin.round(4).tolist()} lies {abs(distance):.3g} m inside it"
                raise self._scenario.error(f"keep_out[{index}]", problem, "Move the region, or start elsewhere.")
        self.in_place = InPlace(scene)
        self.on_foot = OnFoot(self.in_place, constraints)

    def plan(self, goal: AnyGoal | None = None, start: RobotState | None = None) -> Plan:
        """A motion to the scenario's goal or to another, from the scenario's start or from a state.

        Raises:
            NoPlanError: There is none; it says why.
        """
        scenario = self._scenario if goal is None else self._with_goal(goal)
        if start is None:
            return self._plan(scenario, None)
        here, home = unconstrained(self.robot, read_state(self.robot, scenario, start).q[None]), self.scene.home
        later = past_landing(start, scenario) or start
        via = tuple(absolute_goal(each, scenario.output, home) for each in vias_ahead(later, scenario))
        end = absolute_goal(scenario.goal, scenario.output, home if goal is None else here)
        plan = self._plan(replace(scenario, via=via, goal=end), later)
        return plan if later is start else led_in(start, later, plan)

    def _plan(self, scenario: Scenario, start: RobotState | None) -> Plan:
        scene = self.scene
        budget, duration = Budget(scenario.planner.time_budget), scenario.planner.duration
        evidence = Evidence(scene.origin, scene.origin, timings=budget.timings, notes=self.robot.notes)
        evidence.notes += self._warnings
        try:
            begun = self._begin(start, evidence, budget) if start else None
            duration = None if scenario.steps and start and start.plan else duration  # those steps keep their timing
            waypoints = [
                Waypoint(read_goal(key, each, scene.output, scene.home), each.stop)
                for key, each in scenario.goals.items()
            ]
            targets = [g.target for g in waypoints[-1].goals if isinstance(g, PointGoal) and g.point == scene.output]
            evidence.goal, steps = [*targets, evidence.start][0], tuple[Step, ...]()
            if scenario.steps or (scenario.gait and (begun or not self._in_place_will_do(waypoints, budget))):
                walk = self.on_foot.plan(waypoints, duration, evidence, budget, begun)
                scene, attempt, steps = self.on_foot.stepping.scene(), walk.attempt, walk.steps
            else:
                attempt = self.in_place.plan(waypoints, duration, evidence, budget, begun[0] if begun else None)
            if duration and abs(attempt.motion.duration - duration) > STEP:
                raise NoPlanError(diagnosis.explain_duration(duration, attempt))
        except OutOfTimeError:
            raise NoPlanError(diagnosis.out_of_time(budget), evidence) from None
        except NoPlanError as refusal:
            with contextlib.suppress(OutOfTimeError):  # the report shows the goal among the samples
                if not (evidence.sample_counts or scenario.steps or scenario.gait):
                    self.in_place.atlas(budget).survey.record(evidence)
            raise NoPlanError(refusal.diagnosis, evidence) from None
        assert attempt.verdict is not None
        if scenario.planner.margin is None and attempt.aim.margin < MARGINS[0]:
            evidence.notes.append(f"The task leaves a margin of only {attempt.aim.margin:.0%} on cones and limits.")
        evidence.notes += _logged(crossed_supports(scene, attempt.verdict.table.q))
        evidence.goal = [*targets, scene.outputs(attempt.verdict.table.q[-1:])[0]][0]
        evidence.notes = list(dict.fromkeys(evidence.notes))
        return replace(tabulate(scene, scenario, attempt.verdict, evidence, attempt.aim.schedule), steps=steps)

    @cached_property
    def _warnings(self) -> list[str]:
        """Those that hold whatever the goal is. They are logged once."""
        scene, skeleton = self.scene, self.robot.posed(self.robot.home)
        feet = [misfit.sentence for misfit in check_feet(skeleton, self._scenario)]
        singular = [SINGULAR_START] * scene.manifold.singular
        return _logged([*feet, *support_warnings(skeleton, self._scenario), *scene.collision.warnings, *singular])

    def _begin(self, start: RobotState, evidence: Evidence, budget: Budget) -> tuple[Outset, Remainder]:
        scene = self.on_foot.stepping.scene() if self._scenario.steps or self._scenario.gait else self.scene
        with budget.stage("screen"):
            outset, ahead, notes = begin_at(scene, start, budget)
        evidence.start, evidence.notes = scene.outputs(outset.q[None])[0], evidence.notes + notes
        return outset, ahead

    def _in_place_will_do(self, waypoints: list[Waypoint], budget: Budget) -> bool:
        return self._scenario.gait == "auto" and self.on_foot.needs_no_step(waypoints, budget)

    def survey(self) -> Survey:
        """The samples and their ellipsoid, made on first use and shared by every goal."""
        return self.in_place.atlas(Budget()).survey

    def _with_goal(self, goal: AnyGoal) -> Scenario:
        if isinstance(goal, Mapping):
            scenario = load_scenario(self._scenario, {"goal": goal})
            check_names(scenario, self.robot.trace.tree.links, self.robot.joints.names)
            return scenario
        try:
            values = np.array(goal, float)
        except (TypeError, ValueError):
            values = np.zeros(0)
        if values.shape != self.scene.origin.shape or not np.isfinite(values).all():
            remedy = f"Give {len(self.scene.origin)} finite number(s), one for each axis of the output, or a dict."
            raise InputError(f"{goal!r} is not a position of the output", remedy, field="goal")
        return replace(self._scenario, goal=Goal(tuple(values.tolist()), None, self._scenario.goal.tolerance))


def _logged(sentences: list[str]) -> list[str]:
    for sentence in sentences:
        log.warning("Warning: %s", sentence)
    return sentences
