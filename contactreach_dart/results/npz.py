"""A plan as NumPy arrays at a chosen rate, as imitation learning wants its reference motions."""

from __future__ import annotations

import io
import os
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ..arrays import Array, Skeleton
from ..atomic import write_bytes
from ..errors import InputError
from ..planning.plan import STEP, Plan, base_velocity
from ..simulation.mechanism import planned_coordinates, shapeless_skeleton
from ..simulation.track import Track

DEFAULT_RATE = 50.0  # Hz
NAMES = (
    *("time", "joint_names", "position", "velocity", "effort", "base", "base_velocity"),
    *("contact_names", "touching", "wrenches", "link_names", "link_poses"),
)
FIXED_BASE = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)
ROW_DIGITS = 6  # a sample that lies nearer to a row than this many digits of a row is that row
CHUNK = 4096  # samples whose links are posed at once, which bounds the memory


def check_rate(rate: float) -> None:
    """Refuse a rate at which a plan cannot be sampled."""
    if not 0 < rate <= 1 / STEP:
        remedy = f"Give a rate above 0 and up to {1 / STEP:.0f} Hz, which is the plan's own."
        raise InputError(f"{rate:g} Hz is out of range", remedy, field="--rate")


def write_npz(content: bytes, file: Path) -> None:
    """Write what `npz_content` made, all or nothing. Only an earlier export is replaced."""
    if os.path.isfile(file) and os.path.getsize(file) and not _is_export(file):
        raise InputError("is not an exported motion, and is left as it is", "Choose another name.", str(file))
    write_bytes(file, content)


def npz_content(plan: Plan, rate: float) -> bytes:
    """The file of `motion_arrays`."""
    np.savez(content := io.BytesIO(), **motion_arrays(plan, rate))
    return content.getvalue()


def sample_count(plan: Plan, rate: float) -> int:
    """How many samples a plan has, from time 0 to the last that is not after its end."""
    check_rate(rate)
    return int(round(plan.duration * rate, ROW_DIGITS)) + 1


def motion_arrays(plan: Plan, rate: float) -> dict[str, Any]:
    """The arrays of ``NAMES``. A sample between two of the plan's rows is interpolated linearly."""
    time = np.arange(sample_count(plan, rate)) / rate
    rows = np.minimum((time / STEP).round(ROW_DIGITS), len(plan.time) - 1)
    before, after = np.floor(rows).astype(np.intp), np.ceil(rows).astype(np.intp)

    def between(earlier: Array, later: Array) -> Array:
        return np.asarray(earlier + (rows - before)[:, None] * (later - earlier))

    def sampled(values: Array) -> Array:
        return between(values[before], values[after])

    written = np.tile(FIXED_BASE, (len(plan.time), 1)) if plan.base is None else plan.base
    signs = _continuous_signs(written[:, 3:])
    smooth = np.hstack([written[:, :3], signs * written[:, 3:]])
    base, position = sampled(smooth), sampled(plan.position)
    base[:, 3:] *= signs[before] / np.linalg.norm(base[:, 3:], axis=1, keepdims=True)
    contacts = [contact.name for contact in plan.scenario.contacts]
    touching, wrenches = np.zeros((len(time), len(contacts)), bool), np.zeros((len(time), len(contacts), 6))
    for index, name in enumerate(contacts):
        touching[:, index] = plan.touching[name][before]
        wrenches[:, index] = sampled(plan.wrenches[name]) * touching[:, index, None]
    twists: Array = np.zeros((len(time), 6))
    if plan.base is not None:
        twists = between(base_velocity(plan, before), base_velocity(plan, after))
    skeleton = shapeless_skeleton(plan.robot, plan.base is not None)
    resampled = replace(plan, time=time, base=None if plan.base is None else base, position=position)
    return {
        "time": time,
        "joint_names": np.array(plan.joint_names, str),
        "position": position,
        "velocity": sampled(plan.velocity),
        "effort": sampled(plan.effort),
        "base": base,
        "base_velocity": twists,
        "contact_names": np.array(contacts, str),
        "touching": touching,
        "wrenches": wrenches,
        "link_names": np.array([body.getName() for body in skeleton.getBodyNodes()], str),
        "link_poses": _link_poses(resampled, skeleton),
    }


def _continuous_signs(quaternions: Array) -> Array:
    """The factors, 1 or -1, that keep a series of quaternions, (samples, ..., 4), from jumping to their negatives."""
    flips = np.sum(quaternions[1:] * quaternions[:-1], axis=-1, keepdims=True) < 0
    return np.concatenate([np.ones((1, *flips.shape[1:])), np.cumprod(np.where(flips, -1.0, 1.0), axis=0)])


def _link_poses(plan: Plan, skeleton: Skeleton) -> Array:
    rows = np.arange(len(plan.time))
    poses = np.empty((len(rows), skeleton.getNumBodyNodes(), 7))
    for part in np.split(rows, rows[CHUNK::CHUNK]):
        for body, frames in Track(skeleton, planned_coordinates(plan, skeleton, part)).links():
            turns = Rotation.from_matrix(frames[:, :3, :3]).as_quat()
            poses[part, body.getIndexInSkeleton()] = np.hstack([frames[:, :3, 3], turns])
    poses[..., 3:] *= _continuous_signs(poses[..., 3:])
    return poses


def _is_export(file: Path) -> bool:
    try:
        with zipfile.ZipFile(file) as archive:
            return set(archive.namelist()) == {f"{name}.npy" for name in NAMES}
    except (OSError, zipfile.BadZipFile):
        return False
