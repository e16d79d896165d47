"""One case of a sweep: plan, replay, and keep the figures."""

from __future__ import annotations

import dataclasses
import json
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError
from ..scenario import load_scenario
from .parcel import unpack, without_places

if TYPE_CHECKING:
    from ..workflow import Outcome

Result = dict[str, Any]  # by column; a figure that a case does not have is left out
MOTION = "motion"  # the column that names a case's exported file
REPLAY_FIGURES = ("force_rms", "force_peak", "slip", "goal_error")
COLUMNS = ("status", "duration", "peak_effort", *REPLAY_FIGURES, "verdict", "constraint", "subject", "reason")


def run_case(files: dict[str, bytes], packed: str, rate: float | None = None) -> Result:
    """The result of a packed scenario. It holds no timing or path, so that it is the same on every worker.

    With a ``rate``, a validated case also has the content of its exported motion under ``MOTION``.
    """
    from ..results.npz import npz_content
    from ..workflow import run

    with tempfile.TemporaryDirectory(prefix="contactreach-case-") as scratch:
        folder = Path(scratch).resolve()
        unpack(files, folder)
        try:
            outcome = run(dataclasses.replace(load_scenario(json.loads(packed)), folder=folder))
            result = summarise(outcome)
            if rate and outcome.plan and outcome.status == "validated":
                result[MOTION] = npz_content(outcome.plan, rate)
        except InputError as error:
            result = {"status": "bad_input", "reason": str(error)}
    return result | {"reason": without_places(result["reason"], folder)}


def summarise(outcome: Outcome) -> Result:
    """An outcome's columns."""
    result: Result = {"status": outcome.status, "reason": outcome.reason}
    if outcome.plan is not None:
        result["duration"] = outcome.plan.duration
        result["peak_effort"] = float(np.abs(outcome.plan.effort).max(initial=0.0))
        result |= {name: outcome.summary["replay"][name] for name in REPLAY_FIGURES}
    if outcome.refusal is not None:
        result |= {name: getattr(outcome.refusal.diagnosis, name) for name in ("verdict", "constraint", "subject")}
    return result
