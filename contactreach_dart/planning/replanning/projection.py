"""From what is known of a robot to the nearest state that keeps its contacts and its limits."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...arrays import Array, Mask
from ...task.dynamics import Instants
from ...task.manifold import State
from ...task.places import place, scaled_wrench
from ...task.poses import Poses
from ...task.scene import Scene
from ..budget import Budget
from ..solvers.chain import FIXED, Chain, Dependence
from ..solvers.program import Evaluation, Solution
from ..solvers.sqp import solve_sqp
from .reading import Reading

# Weights in the fits of the velocity and of the acceleration. Joints are measured best, and their loads must not jump.
BASE_WEIGHT, UNKNOWN_WEIGHT = 0.03, 1e-6
WRENCH_WEIGHT, STILL_WEIGHT = 0.03, 1e-5
STIFFNESS = (1e6, 1e3, 0.1, 1.0)  # of z, its velocity, its acceleration and the internal wrench, against a correction
BACKOFF = 3e-3  # of a limit's scale; a corrected state has this much room to move on in
ROLLING = 3e-3  # units of a place per second, or about 1 mm/s; balls that slip by less are left as they are
MOMENT = 1e-6  # s over which a derivative is taken by a difference


def fit_state(scene: Scene, reading: Reading, q: Array, supports: Mapping[str, Array], support: Array) -> State | None:
    """The state on some supports that explains a reading best; None if the joints cannot reach those supports."""
    manifold, z = scene.manifold, scene.manifold.coordinates(q)
    for each in (each for each in scene.contacts.supports if scene.contacts.movable and each.contact.name in supports):
        own = z[manifold.body_size :][each.places]
        own[:] = place(each, supports[each.contact.name][None], (q - scene.robot.home)[3:6])[0]
    if not (poses := manifold.lift(z[None], q[None])).closed[0]:
        return None
    slip = _slip(scene, poses, supports)
    dz = _velocity(scene, reading, poses, slip)
    bias = (_slip(scene, manifold.lift((z + MOMENT * dz)[None], poses.q), supports) - slip) @ dz / MOMENT
    state = State(z, dz, 0 * z, np.zeros(scene.dynamics.internal_size), poses.q[0])
    return _accelerated(scene, reading, state, support, slip, bias)


def corrected(scene: Scene, state: State, support: Array, margin: float, budget: Budget) -> tuple[State, Solution]:
    """The state near a given one that is inside every limit and path constraint."""
    program = StartProgram(scene, state, support, margin)
    solution = solve_sqp(program, budget, optimise=False)
    return program.state(solution.at.x, solution.at.poses.q[0]), solution


def instant(scene: Scene, state: State, support: Array, margin: float) -> Instants:
    """A state with its inverse dynamics."""
    poses = scene.manifold.lift(state.z[None], state.q[None])
    return scene.dynamics.instants(poses, state.dz[None], state.ddz[None], state.internal[None], margin, support[None])


class StartProgram:
    """The least change of a state that meets the constraints. Contacts that are down stay as they are."""

    def __init__(self, scene: Scene, state: State, support: Array, margin: float) -> None:
        self._scene, self._state, self._support, self._margin = scene, state, support, margin
        self._whole = np.concatenate([state.z, state.dz, state.ddz, state.internal])
        self._free = np.concatenate([*[~_held(scene, support)] * 3, np.ones(len(state.internal), bool)])
        sizes = [len(state.z)] * 3 + [len(state.internal)]
        self._scale = np.repeat(STIFFNESS, sizes)[self._free] ** -0.5
        self.x: Array = np.zeros(len(self._scale))
        columns = np.where(self._free, np.cumsum(self._free) - 1, FIXED)
        entries = np.arange(len(columns))
        scales = np.repeat(STIFFNESS, sizes) ** -0.5
        parts = [
            Dependence(entries[scales == scale][None], np.full((1, 1, 1), scale), columns[scales == scale][None, None])
            for scale in np.unique(scales)
        ]
        self._chain = Chain(len(self.x), len(columns), np.zeros(1, np.intp), parts)
        self._kept = np.append(support[3::4] > 0, True)[scene.limits.owners if len(support) else -1] * 1.0

    def state(self, x: Array, near: Array) -> State:
        """That of some variables, with a pose near its own."""
        whole = self._whole.copy()
        whole[self._free] += self._scale * x
        z, dz, ddz, internal = np.split(whole, len(self._state.z) * np.arange(1, 4))
        return State(z, dz, ddz, internal, near)

    def evaluate(self, x: Array, near: Evaluation | None = None) -> Evaluation:
        """See `Program`."""
        scene, state = self._scene, self.state(x, self._state.q if near is None else near.poses.q[0])
        at = instant(scene, state, self._support, self._margin)
        shares = np.append(self._support[3::4], 1.0)[scene.limits.owners if len(self._support) else -1]
        parts = [scene.dynamics.inequalities(at, BACKOFF * shares, self._kept)]
        parts += [each.inequalities(at.poses) for each in scene.path() if not each.allows(at.poses)[0]]
        return Evaluation(x, float(x @ x) / 2, lambda: (x, np.eye(len(x))), at.poses, parts, self._chain)


def _held(scene: Scene, support: Array) -> Mask:
    """The entries of z that are the places of contacts on a support."""
    places = scene.contacts.shares(support) > 0 if scene.contacts.movable else np.zeros(0, bool)
    return np.concatenate([np.zeros(scene.manifold.body_size, bool), places])


def _slip(scene: Scene, poses: Poses, supports: Mapping[str, Array]) -> Array:
    """The matrix from the velocity of z to that with which the movable contacts slip on their supports."""
    manifold, rows = scene.manifold, [np.zeros((0, scene.manifold.size))]
    for each in (each for each in scene.contacts.supports if scene.contacts.movable and each.contact.name in supports):
        travel = each.travel @ np.eye(manifold.size)[manifold.body_size :][each.places]
        if radius := each.contact.radius:
            spin = poses.angular_jacobian(each.contact.link)[0]
            travel[:3] -= radius * np.cross(spin.T, supports[each.contact.name][:3, 2]).T
        rows.append(np.linalg.pinv(each.travel) @ travel)
    return np.vstack(rows)


def _least_squares(rows: Array, wanted: Array, fixed: Array, values: Array) -> Array:
    """The x that brings ``rows @ x`` nearest to what is wanted, while ``fixed @ x`` has some values."""
    basis = np.linalg.qr(fixed.T, mode="complete")[0]
    x = basis[:, : len(fixed)] @ np.linalg.solve(fixed @ basis[:, : len(fixed)], values)
    return np.asarray(x + basis[:, len(fixed) :] @ np.linalg.lstsq(rows @ basis[:, len(fixed) :], wanted - rows @ x)[0])


def _velocity(scene: Scene, reading: Reading, poses: Poses, slip: Array) -> Array:
    """That of z which fits the joints' velocities best while no contact slips."""
    robot = scene.robot
    weights = np.where(np.arange(len(reading.v)) < robot.joints.base_axes, BASE_WEIGHT, 1.0)
    weights = np.where(np.isnan(reading.v), UNKNOWN_WEIGHT, weights) / robot.unit
    rows, wanted = weights[:, None] * poses.tangent[0], weights * np.nan_to_num(reading.v)
    slipping = slip @ np.linalg.lstsq(rows, wanted)[0]
    rolls = all(each.contact.radius for each in scene.contacts.supports) and np.abs(slipping).max(initial=0) < ROLLING
    return _least_squares(rows, wanted, slip, slipping * rolls)


def _accelerated(scene: Scene, reading: Reading, state: State, support: Array, slip: Array, bias: Array) -> State:
    """The state with the acceleration and the internal wrench that give the known loads and wrenches, or the least.

    No contact begins to slip: ``slip @ ddz + bias`` is zero.
    """
    robot, size, at = scene.robot, len(state.z), instant(scene, state, support, 0.0)
    by_load = ~np.isnan(reading.load) / (robot.weight * robot.length)
    by_wrench = WRENCH_WEIGHT * bool(reading.wrenches)
    wrench = scaled_wrench(scene.contacts, state.q, reading.wrenches, support)
    still = STILL_WEIGHT * np.diag([scene.beat**2] * size + [1.0] * len(state.internal))
    rows = np.vstack([by_load[:, None] * at.by_state.load[0], by_wrench * at.by_state.wrench[0]])[:, 2 * size :]
    wanted = [by_load * np.nan_to_num(reading.load - at.load[0]), by_wrench * (wrench - at.wrench[0]), 0 * still[0]]
    fixed = np.pad(slip, ((0, 0), (0, len(state.internal))))
    found = _least_squares(np.vstack([rows, still]), np.concatenate(wanted), fixed, -bias)
    return replace(state, ddz=found[:size], internal=found[size:])
