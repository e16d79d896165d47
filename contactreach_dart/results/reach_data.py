"""The data of a reachability analysis as text: CSV, PLY and the summary."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable
from typing import Any

import numpy as np

from .. import palette
from ..arrays import Array
from ..planning.reach.frontier import outline
from ..planning.reach.result import Reach, ReachedStates, RestingPoses

FORMAT = 1
GENERATOR = "contactreach reach"
RESTING_HEADER, REACHABLE_HEADER = "stability_margin,output.", "state,parent,time,output."  # how the files begin
BASE = ("x", "y", "z", "qx", "qy", "qz", "qw")
PARTS_OF_STEP = ("begin", "middle", "end")


def resting_csv(result: Reach) -> str:
    """A row for each pose that can be held."""
    return _csv({"stability_margin": result.resting.margin, **_pose_columns(result, result.resting)})


def reachable_csv(result: Reach) -> str:
    """A row for each reached state."""
    states = result.reached
    columns = {"state": np.arange(len(states.time)), "parent": states.parent, "time": states.time}
    columns |= _pose_columns(result, states) | _named("velocity", result.joints, states.velocity)
    for index, part in enumerate(PARTS_OF_STEP):
        columns |= _named(f"effort_{part}", result.joints, states.effort[:, index])
    return _csv(columns)


def point_cloud(result: Reach, outputs: Array, name: str, values: Array) -> str:
    """An ASCII PLY of three-dimensional outputs in the world's axes, each with a value and its colour."""
    properties = [f"double {axis}" for axis in "xyz"] + [f"uchar {colour}" for colour in ("red", "green", "blue")]
    lines = ["ply", "format ascii 1.0", f"comment {GENERATOR}", f"element vertex {len(outputs)}"]
    lines += [f"property {entry}" for entry in (*properties, f"double {name}")] + ["end_header"]
    shares = (values - values.min()) / (np.ptp(values) or 1.0)
    points = outputs[:, np.argsort(result.scenario.output.axes)].tolist()
    for point, share, value in zip(points, shares.tolist(), values.tolist(), strict=True):
        lines.append(" ".join(map(str, [*point, *bytes.fromhex(palette.ramp(share)[1:]), value])))
    return "\n".join(lines) + "\n"


def summarise(result: Reach) -> dict[str, Any]:
    """The content of reach.json."""
    poses, states = result.resting, result.reached
    steps = []
    for now, size in zip(result.time.tolist(), result.size.tolist(), strict=True):
        outputs = states.output[states.time <= now]
        steps.append({"time": now, "states": len(outputs), "size": size, **_extent(outputs)})
    resting = {"poses": len(poses.margin), "size": outline(poses.output).measure, **_extent(poses.output)}
    return {
        "generator": GENERATOR,
        "format": FORMAT,
        "axes": ["xyz"[axis] for axis in result.scenario.output.axes],
        "start": poses.output[0].tolist(),
        "resting": {**resting, "start_margin": float(poses.margin[0]), "best_margin": float(poses.margin.max())},
        "steps": steps,
        "warnings": list(result.warnings),
    }


def _extent(outputs: Array) -> dict[str, list[float]]:
    return {"lower": outputs.min(0).tolist(), "upper": outputs.max(0).tolist()}


def _pose_columns(result: Reach, poses: RestingPoses | ReachedStates) -> dict[str, Any]:
    outputs = _named("output", ["xyz"[axis] for axis in result.scenario.output.axes], poses.output)
    base = {} if poses.base is None else _named("base", BASE, poses.base)
    return outputs | base | _named("position", result.joints, poses.position)


def _named(prefix: str, names: Iterable[str], values: Array) -> dict[str, Any]:
    """The prefix also keeps a spreadsheet from taking a joint's name for a formula."""
    return {f"{prefix}.{name}": column for name, column in zip(names, values.T, strict=True)}


def _csv(columns: dict[str, Any]) -> str:
    text = io.StringIO()
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    csv.writer(text, lineterminator="\n").writerows([columns, *rows])
    return text.getvalue()
