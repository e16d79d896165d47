"""A contact's wrenches, (rows, 6), as its support feels them. ``axes`` is the support's (3, 3) frame in the world."""

from __future__ import annotations

import numpy as np

from ..arrays import Array

UNLOADED = 1e-6  # of the usual load; under less, a ratio to the load is noise


def centre_of_pressure(wrenches: Array, axes: Array) -> Array:
    """From the contact's centre along the support's x and y, (rows, 2); NaN where it carries no load."""
    moment = wrenches[:, 3:] @ axes
    return np.column_stack([-moment[:, 1], moment[:, 0]]) / _load(wrenches, axes)[:, None]


def friction_needed(wrenches: Array, axes: Array) -> Array:
    """The force along the support over that across it, (rows,); NaN where it carries no load."""
    ratio: Array = np.linalg.norm(wrenches[:, :3] @ axes[:, :2], axis=1) / _load(wrenches, axes)
    return ratio


def _load(wrenches: Array, axes: Array) -> Array:
    load = wrenches[:, :3] @ axes[:, 2]
    return np.where(load > UNLOADED * np.median(np.abs(load)), load, np.nan) if len(load) else load
