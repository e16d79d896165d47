"""Points beyond a reached set towards which its witnesses are stretched, each with the row to begin from."""

from __future__ import annotations

import numpy as np

from ...arrays import Array, Indices
from .frontier import outline

AHEAD = 0.7  # a target's distance from the set, in the set's half-diagonals
OUTWARD = 0.4  # the same for a target that fills a gap, as a share of the gap's distance from the middle
GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def extreme_targets(outputs: Array, count: int) -> tuple[Indices, Array]:
    """Ahead of the farthest outputs, in directions that are even for the set's own shape."""
    index, dimension = np.arange(count), outputs.shape[1]
    if dimension == 1:
        directions = np.array([[-1.0], [1.0]])
    else:
        height = (2 * index + 1) / count - 1 if dimension == 3 else 0.0 * index
        angle = index * (GOLDEN_ANGLE if dimension == 3 else 2 * np.pi / count)
        directions = np.column_stack([np.cos(angle), np.sin(angle), height / np.sqrt(1 - height**2)])[:, :dimension]
    widths = np.ptp(outputs, axis=0)
    directions /= np.sqrt(np.maximum(widths, 1e-2 * widths.max()))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    rows = (directions @ outputs.T).argmax(1)
    return rows, outputs[rows] + AHEAD * np.linalg.norm(widths) / 2 * directions


def gap_targets(outputs: Array, count: int) -> tuple[Indices, Array]:
    """Beyond the hull's largest faces, which is where it is known least, and where it bends around an obstacle."""
    faces = outline(outputs).faces
    sizes = np.linalg.norm(np.ptp(outputs[faces], axis=1), axis=1)
    faces = faces[np.argsort(-sizes, kind="stable")[:count]]
    middle, centers = (outputs.min(0) + outputs.max(0)) / 2, outputs[faces].mean(1)
    outermost = np.linalg.norm(outputs[faces] - middle, axis=2).argmax(1)
    return faces[np.arange(len(faces)), outermost], centers + OUTWARD * (centers - middle)
