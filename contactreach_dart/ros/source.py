"""Where the node's plans come from: a scenario or a plan folder, and then each new goal."""

from __future__ import annotations

import dataclasses
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import ContactReachError, InputError, NoPlanError
from ..model.urdf import scenario_description
from ..planning.plan import Plan
from ..planning.replanning.state import RobotState
from ..results.folder import load_plan
from ..results.ros_messages import description_text
from ..scenario import load_scenario
from .goals import Goal

if TYPE_CHECKING:
    from ..planning.planner import Planner


@dataclass(frozen=True)
class Answer:
    """A status with the fields of the status topic, and the plan if it passed its replay."""

    status: dict[str, Any]
    plan: Plan | None = None


class Source:
    """A scenario, by name or file, or else a plan folder. Exactly one of the two is not empty."""

    def __init__(self, scenario: str, folder: str) -> None:
        if bool(scenario) == bool(folder):
            remedy = "For example: --ros-args -p scenario:=draco"
            raise InputError("give exactly one of the parameters 'scenario' and 'plan'", remedy)
        self._saved = load_plan(folder) if folder else None
        self._planner: Planner | None = None
        if self._saved is not None:
            self.scenario, self.robot = self._saved.scenario, self._saved.robot
        else:
            self.scenario = load_scenario(scenario)
            self.robot = scenario_description(self.scenario)

    def urdf(self) -> str:
        """The robot's description, as robot_state_publisher and RViz need it on this machine."""
        return description_text(self.robot, local=True)

    def prepare(self) -> Answer:
        """Load the robot, so that the first goal need not wait for that."""
        try:
            self._planner = self._planner or self._load_planner()
        except ContactReachError as error:
            return Answer({"status": "bad_input", "reason": str(error)})
        return Answer({"status": "ready", "reason": ""})

    def answer(self, goal: Goal | None, start: RobotState | None = None) -> Answer:
        """Plan to a goal or to the source's own, from a state or from the start pose, and replay the result."""
        from ..simulation.replay import replay

        try:
            plan = self._saved if goal is None and self._saved is not None else self._plan(goal, start)
            result = replay(plan)
        except NoPlanError as error:
            return Answer({"status": "no_plan", "reason": str(error), "diagnosis": dataclasses.asdict(error.diagnosis)})
        except ContactReachError as error:
            return Answer({"status": "bad_input", "reason": str(error)})
        if not result.passed:
            return Answer({"status": "replay_failed", "reason": result.reason})
        status = {"status": "validated", "reason": "", "duration": plan.duration, "notes": list(plan.evidence.notes)}
        return Answer(status, plan)

    def _plan(self, goal: Goal | None, start: RobotState | None) -> Plan:
        self._planner = self._planner or self._load_planner()
        return self._planner.plan(goal, start)

    def _load_planner(self) -> Planner:
        """The planner of the robot that was published, whatever has become of its URDF since."""
        from ..planning.planner import Planner

        with tempfile.TemporaryDirectory(prefix="contactreach-node-") as folder:
            urdf = Path(folder, "robot.urdf")
            urdf.write_text(self.robot.xml, "utf-8")
            packages = {**self.scenario.robot.packages, **self.robot.packages}
            robot = dataclasses.replace(self.scenario.robot, urdf=str(urdf), packages=packages, arguments={})
            return Planner(dataclasses.replace(self.scenario, robot=robot))
