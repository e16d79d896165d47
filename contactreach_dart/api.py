"""The public `Plan` and `Planner`: the planner's own, with what needs the simulator and the results added on top."""

from __future__ import annotations

import os

from .planning import plan as data
from .planning import planner
from .planning.replanning.state import RobotState, state_at
from .results import folder as files


class Plan(data.Plan):
    """A motion with a row every millisecond."""

    def at(self, time: float) -> RobotState:
        """The state at the nearest millisecond, from which a new plan can start. After the end, it is the last."""
        return state_at(self, time)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Replay the plan and write its folder."""
        from .workflow import save_plan  # only now, since it loads the simulator

        save_plan(self, folder)

    def _repr_html_(self) -> str:
        """The planned motion in 3-D, which a notebook shows when the plan is a cell's result."""
        from .results.report.view import notebook_html

        return notebook_html(self)


def load_plan(folder: str | os.PathLike[str]) -> Plan:
    """Read a plan folder, on this machine or another.

    Raises:
        InputError: Naming the file that is missing, damaged or of a newer format.
    """
    return Plan(**vars(files.load_plan(folder)))


class Planner(planner.Planner):
    """Plans motions for one robot in one scene."""

    def plan(self, goal: planner.AnyGoal | None = None, start: RobotState | None = None) -> Plan:
        """A motion to the scenario's goal or to another, from the scenario's start or from a state.

        A goal is a position of the output, or a dict as in a scenario; its offsets and turns count from ``start``.

        Raises:
            NoPlanError: There is none; it says why.
        """
        return Plan(**vars(super().plan(goal, start)))
