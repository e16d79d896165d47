"""summary.json: the verdict and its figures."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from .. import __version__
from ..errors import NoPlanError
from ..evidence import Evidence
from ..planning.plan import Plan
from ..scenario.convert import steps_to_list

if TYPE_CHECKING:
    from ..simulation.result import Replay

FORMAT = 1
GENERATOR = "contactreach plan"  # marks the files that a later run may replace
VALIDATED, REPLAY_FAILED, NO_PLAN = "validated", "replay_failed", "no_plan"
REPLAY_FIGURES = ("force_rms", "force_peak", "slip", "goal_error")


def heading() -> dict[str, Any]:
    """What each JSON file of a plan folder begins with."""
    return {"format": FORMAT, "generator": f"{GENERATOR} {__version__}"}


def summarise_plan(plan: Plan, replay: Replay) -> dict[str, Any]:
    """The summary of a plan and its replay."""
    summary = _summary(VALIDATED if replay.passed else REPLAY_FAILED, replay.reason, plan.evidence, plan.robot.warnings)
    summary |= {"duration": plan.duration, "steps": steps_to_list(plan.steps)}
    return _strict(summary | replay_summary(replay) | {"notes": [*summary["notes"], *replay.notes]})


def replay_summary(replay: Replay) -> dict[str, Any]:
    """The figures of the replay on ideal supports, and of that on the robot's own feet."""
    own_feet = dataclasses.asdict(replay.own_feet) if replay.own_feet else None
    return {"replay": {name: getattr(replay, name) for name in REPLAY_FIGURES}, "own_feet": own_feet}


def summarise_refusal(refusal: NoPlanError, warnings: Sequence[str]) -> dict[str, Any]:
    """The summary of a task with no plan."""
    summary = _summary(NO_PLAN, refusal.diagnosis.reason, refusal.evidence, warnings)
    return _strict(summary | {"diagnosis": dataclasses.asdict(refusal.diagnosis)})


def _summary(status: str, reason: str, evidence: Evidence | None, warnings: Sequence[str]) -> dict[str, Any]:
    return {
        **heading(),
        "status": status,
        "reason": reason,
        "duration": None,
        "replay": None,
        "own_feet": None,
        "steps": [],
        "diagnosis": None,
        "warnings": warnings,
        "notes": evidence.notes if evidence else [],
        "timings": evidence.timings if evidence else {},
        "route": evidence.route if evidence and evidence.route is not None else [],
    }


def _strict(value: Any) -> Any:
    """A copy that any JSON reader takes: no NumPy, and null for a number that is not finite."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping):
        return {name: _strict(entry) for name, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
