"""``contactreach plan`` for an arm among large point clouds and meshes: the time and memory of the whole command."""

from __future__ import annotations

import json
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import trimesh
from harness import command_cost, in_fresh_process, table

from contactreach_dart import load_scenario
from contactreach_dart.scenario import scenario_to_dict

SHARES = (0.01, 0.1, 1.0)  # of the full size
POINTS, TRIANGLES = 1_000_000, 2_000_000  # the full sizes; that many triangles are 100 MB of binary STL
BALL = 0.003  # m, the radius around each point
NOISE = 0.001  # m, the standard deviation of a scanner's error
GOAL = [0.48, 0.38, 0.22]  # m, beyond the post from where the bundled arm starts

Surface = Callable[[np.ndarray, np.ndarray], np.ndarray]  # from two coordinates in [0, 1] to (..., 3) points


def post(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """A smooth cylinder in the arm's way. Every point is a corner of its hull."""
    return np.stack([0.53 + 0.06 * np.cos(2 * np.pi * u), 0.06 * np.sin(2 * np.pi * u), 0.32 * v], axis=-1)


def rough_floor(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """Three metres square of scanned, uneven floor under the arm, with a mound in its way."""
    x, y = 3 * u - 1.5, 3 * v - 1.5
    height = 0.03 * np.sin(9 * x) * np.sin(7 * y) - 0.15 + 0.45 * np.exp(-((x - 0.53) ** 2 + y**2) / 0.1**2)
    return np.stack([x, y, height + np.random.default_rng(1).normal(0, NOISE, x.shape)], axis=-1)


SURFACES = {"post": post, "rough floor": rough_floor}


def write_cloud(surface: Surface, share: float, folder: Path) -> tuple[dict, int]:
    """The obstacle of random points on a surface, and their number."""
    points = surface(*np.random.default_rng(0).random((2, round(share * POINTS))))
    trimesh.PointCloud(points).export(file := folder / "scene.ply")
    return {"points": {"file": str(file), "radius": BALL}}, len(points)


def write_mesh(surface: Surface, share: float, folder: Path) -> tuple[dict, int]:
    """The obstacle of a grid of triangles on a surface, and their number."""
    side = round((share * TRIANGLES / 2) ** 0.5) + 1
    vertices = surface(*np.meshgrid(*[np.linspace(0, 1, side)] * 2)).reshape(-1, 3)
    cells = np.arange(side**2).reshape(side, side)[:-1, :-1].reshape(-1, 1)
    faces = (cells + np.array([0, 1, side + 1, 0, side + 1, side])).reshape(-1, 3)
    trimesh.Trimesh(vertices, faces, process=False).export(file := folder / "scene.stl")
    return {"mesh": {"file": str(file)}}, len(faces)


def measure(shares: Sequence[float] = SHARES) -> dict:
    """A row for each surface, kind of file and size. A run that is not validated raises."""
    rows, task = [], scenario_to_dict(load_scenario("arm"))
    for name, surface in SURFACES.items():
        for kind, write in (("points", write_cloud), ("triangles", write_mesh)):
            for share in shares:
                with tempfile.TemporaryDirectory() as scratch:
                    obstacle, count = write(surface, share, Path(scratch))
                    scenario = Path(scratch, "task.yaml")
                    scenario.write_text(json.dumps(task | {"goal": {"position": GOAL}, "obstacles": [obstacle]}))
                    cost = in_fresh_process(command_cost, "-m", "contactreach_dart", "plan", str(scenario))
                rows.append({"scene": name, "kind": kind, "count": count, **cost})
    return {"runs": rows}


def report(result: dict) -> str:
    """The figures as Markdown."""
    rows = [
        [run["scene"], f"{run['count']:,} {run['kind']}", run["seconds"], run["megabytes"]] for run in result["runs"]
    ]
    return "The command reads the file, plans around it, replays in DART and writes the report.\n\n" + table(
        ["scene", "size", "time (s)", "peak memory (MB)"], rows
    )
