import functools

import numpy as np
import pinocchio as pin
import pytest
import quadprog
from independent import configurations, link_pose, pinocchio_model
from scipy.linalg import block_diag, null_space
from scipy.spatial import ConvexHull

import contactreach_dart as cr
from contactreach_dart.planning.budget import Budget
from contactreach_dart.planning.reach.admissible import admissible_inputs, nearest_inputs, settle
from contactreach_dart.planning.reach.propagation import propagate_boundary, propagate_full
from contactreach_dart.planning.reach.states import join_states, lineage
from contactreach_dart.planning.reach.stepping import Stepper
from contactreach_dart.planning.reach.stretching import stretch
from contactreach_dart.planning.solvers.staged_qp import StagedQPs
from contactreach_dart.planning.statics.poses import hold_start
from contactreach_dart.planning.statics.solver import Statics

WEAK = {"keep_out": None, "robot.limits.knee.effort": 120, "robot.limits.knee.power": 200}


@functools.cache
def scene_of(name):
    changes = {"free": {"keep_out": None}, "weak": WEAK}.get(name)
    return cr.Planner(cr.load_scenario("draco" if changes else name, changes)).scene


def begin(name, step):
    stepper = Stepper(scene_of(name), step, 0.0)
    return stepper, stepper.start(hold_start(stepper.scene, Statics(stepper.scene.limits))[0])


def boundary(stepper, start, steps, draws):
    return [start, *propagate_boundary(stepper, start, steps, draws, np.random.default_rng(0))]


def outputs(layers):
    return join_states(layers).output


def simulate(scene, efforts, step, substeps=4):
    """Pinocchio's robot from rest, with its contacts held and the parabola through each step's three efforts.

    Returns the joint positions after each step, and the contact wrenches at the beginning of every substep.
    """
    robot, scenario, joints = scene.robot, scene.scenario, scene.robot.joints
    model = pinocchio_model(scenario)
    data, start = model.createData(), robot.home[None]
    q, v = (
        configurations(model, joints.names, robot.joint_positions(start), robot.base_poses(start))[0],
        np.zeros(model.nv),
    )
    found = [model.joints[model.getJointId(name)] for name in joints.names]
    motors = [found[index].idx_v for index in joints.drive_joints[joints.motors]]
    frames = []
    for contact in scenario.contacts:
        link = model.frames[model.getFrameId(contact.link, pin.FrameType.BODY)]
        place = link.placement * pin.SE3(np.eye(3), np.array(contact.position))
        frame = pin.Frame(f"contact {contact.name}", link.parentJoint, place, pin.FrameType.OP_FRAME)
        frames.append((model.addFrame(frame), 6 if contact.size else 3))
    data = model.createData()

    def dynamics(q, v, effort):
        force = -pin.nonLinearEffects(model, data, q, v) - model.damping * v
        force[motors] += effort
        mass = pin.crba(model, data, q).copy()
        pin.forwardKinematics(model, data, q, v, 0 * v)
        world = pin.LOCAL_WORLD_ALIGNED
        drift = [pin.getFrameClassicalAcceleration(model, data, f, world).vector[:n] for f, n in frames]
        held = np.vstack(
            [np.zeros((0, model.nv))] + [pin.computeFrameJacobian(model, data, q, f, world)[:n] for f, n in frames]
        )
        free, pushed = np.linalg.solve(mass, force), np.linalg.solve(mass, held.T)
        wrench = np.linalg.pinv(held @ pushed, rtol=1e-12) @ (-np.concatenate([[], *drift]) - held @ free)
        return free + pushed @ wrench, wrench

    positions, wrenches, dt = [], [], step / substeps
    for effort in efforts:
        curve = np.polyfit([0, step / 2, step], effort, 2)
        for time in dt * np.arange(substeps):  # Runge and Kutta's classical method
            first, wrench = dynamics(q, v, np.polyval(curve, time))
            rates = [(v, first)]
            for part in (dt / 2, dt / 2, dt):
                speed = v + part * rates[-1][1]
                pose = pin.integrate(model, q, part * rates[-1][0])
                rates.append((speed, dynamics(pose, speed, np.polyval(curve, time + part))[0]))
            mean = np.average(rates, axis=0, weights=[1, 2, 2, 1])
            q, v = pin.integrate(model, q, dt * mean[0]), v + dt * mean[1]
            wrenches.append(wrench)
        positions.append(q[[joint.idx_q for joint in found]])
    return np.array(positions), np.array(wrenches)


def farthest_witness(layers):
    row = np.linalg.norm(layers[-1].output - layers[0].output, axis=1).argmax()
    return join_states(lineage(layers, np.array([row]))[1:])


@pytest.mark.parametrize("name", ["draco", "arm", "quadruped", "humanoid"])
def test_a_witness_s_torques_take_pinocchio_s_robot_to_its_state(name):
    stepper, start = begin(name, 0.005)
    layers, robot = boundary(stepper, start, 6, 24), stepper.scene.robot
    witness = farthest_witness(layers)
    expected = robot.joint_positions(witness.q)
    moved = np.abs(expected - robot.joint_positions(start.q)).max()
    assert len(witness) == 6 and moved > 0.01
    assert np.abs(simulate(stepper.scene, witness.effort, stepper.step)[0] - expected).max() < 2e-3 * moved
    assert np.abs(simulate(stepper.scene, 1.1 * witness.effort, stepper.step)[0] - expected).max() > 2e-2 * moved


def test_stretched_witnesses_reach_farther_and_keep_limits_and_cone_in_pinocchio():
    stepper, start = begin("weak", 0.01)
    plain, robot = boundary(stepper, start, 10, 36), stepper.scene.robot
    layers = stretch(stepper, plain, 10, 8, Budget())
    assert ConvexHull(outputs(layers)).volume > 1.1 * ConvexHull(outputs(plain)).volume
    states, knee = join_states(layers), robot.joints.names.index("knee")
    assert 119 < np.abs(states.effort[:, :, 1]).max() <= 120
    assert 195 < np.abs(states.effort[:, 2, 1] * states.v[:, knee]).max() <= 200
    for row in range(len(plain[-1]), len(layers[-1]), 3):
        witness = join_states(lineage(layers, np.array([row]))[1:])
        positions, wrenches = simulate(stepper.scene, witness.effort, stepper.step, substeps=2)
        assert np.abs(positions - robot.joint_positions(witness.q)).max() < 1e-4
        assert (np.abs(wrenches[:, 0]) <= 0.4 * wrenches[:, 2] + 0.01).all()
        assert (np.abs(wrenches[:, 4]) <= 0.2 * wrenches[:, 2] + 0.01).all()


def swing(steps, duration=0.16):
    """Steps that follow z = amplitude (1 - cos(10 t)) by holding its acceleration at each one's middle."""
    stepper, state = begin("free", duration / steps)
    amplitude, line = np.array([0.02, -0.015, 0.03]), []
    for time in (np.arange(steps) + 0.5) * stepper.step:
        state, _ = stepper.advance(state, np.zeros(1, int), 100 * np.cos(10 * time) * amplitude[None])
        line.append(state)
    return stepper, join_states(line), amplitude * (1 - np.cos(10 * duration))


def test_the_scheme_is_of_second_order_and_its_three_torques_of_fourth():
    errors = []
    for steps in (4, 8):
        stepper, line, exact = swing(steps)
        simulated = simulate(stepper.scene, line.effort, stepper.step, substeps=8)[0]
        errors.append([np.abs(line.z[-1] - exact).max(), np.abs(simulated[-1] - line.q[-1]).max()])
    orders = np.log2(np.divide(*errors))
    assert orders[0] == pytest.approx(2, abs=0.1) and orders[1] > 3.5


def test_long_steps_keep_the_contact_in_place_and_at_rest():
    stepper, start = begin("free", 0.03)
    states, scenario = join_states(boundary(stepper, start, 6, 60)), stepper.scene.scenario
    model = pinocchio_model(scenario)
    data, soles = model.createData(), []
    for q, v in zip(states.q, states.v, strict=True):
        pin.forwardKinematics(model, data, q, v)
        pin.updateFramePlacements(model, data)
        soles.append(link_pose(model, data, "foot").homogeneous)
        assert np.abs(pin.getFrameVelocity(model, data, model.getFrameId("foot")).vector).max() < 1e-9
    assert np.ptp(states.output, axis=0).min() > 0.1 and np.ptp(soles, axis=0).max() < 1e-9


def test_the_boundary_alone_finds_what_full_propagation_finds_with_far_fewer_states():
    stepper, start = begin("free", 0.01)
    full = [start, *propagate_full(stepper, start, 3, 16, np.random.default_rng(0))]
    few = boundary(stepper, start, 3, 600)
    assert len(full[-1]) > 2000 > 10 * len(few[-1])
    assert ConvexHull(outputs(few)).volume > 0.9 * ConvexHull(np.vstack([outputs(full), outputs(few)])).volume
    assert np.allclose(full[2].z[full[3].parent] + 0.005 * (full[2].dz[full[3].parent] + full[3].dz), full[3].z)


def test_full_propagation_is_refused_before_it_starts_if_it_could_not_fit():
    stepper, start = begin("free", 0.01)
    with pytest.raises(cr.InputError, match=r"100,000\^50 states.*At most 1 step"):
        propagate_full(stepper, start, 50, 100_000, None)


def test_many_draws_keep_no_more_states_and_most_pass_the_check():
    layers = boundary(*begin("free", 0.01), 2, 20_000)
    assert all(800 < len(layer) <= 1001 for layer in layers[1:])


def test_far_draws_land_on_the_edge_of_the_admissible_inputs():
    stepper, start = begin("free", 0.002)
    polytopes, parent = admissible_inputs(stepper, start, np.zeros(1)), np.zeros(50, int)
    x, solved = polytopes.project(parent, 1e4 * np.random.default_rng(0).standard_normal((50, 3)))
    inputs = settle(stepper, start, polytopes, parent, x)
    tightest = np.max([stepper.instants(start.take(parent), inputs, share).limits.max(1) for share in (0, 1)], axis=0)
    assert solved.all() and np.mean((tightest > -0.01) & (tightest <= 0)) > 0.9


def test_an_input_that_would_lift_the_foot_is_mended_and_an_admissible_one_is_kept():
    stepper, start = begin("free", 0.01)
    down, parent = (
        -stepper.instants(start, 0 * start.z, 0).poses.point_jacobian(stepper.scene.output)[0, 1],
        np.zeros(2, int),
    )
    wanted = np.outer([30.0, 1.0], down / (down @ down))  # m/s^2 of the body
    mended = nearest_inputs(stepper, start.take(parent), wanted)
    assert stepper.advance(start, parent, wanted)[1].tolist() == [1]
    assert stepper.advance(start, parent, mended)[1].tolist() == [0, 1] and np.allclose(mended[1], wanted[1])


def test_a_step_cannot_jump_a_thin_region():
    stepper = begin("draco", 0.01)[0]
    paths = [[(0.38, 0.3), (0.38, 0.38), (0.38, 0.46)], [(0.2, 0.3), (0.2, 0.38), (0.2, 0.46)]]
    paths.append([(0.44, 0.38), (0.457, 0.384), (0.47, 0.40)])  # its three points are outside, and it cuts a corner
    assert stepper.keeps_out(*np.transpose(paths, (1, 0, 2))).tolist() == [False, True, False]


def test_no_state_gets_through_a_wall_or_into_an_obstacle():
    stepper, start = begin("draco", 0.01)
    reached = outputs(stretch(stepper, boundary(stepper, start, 6, 200), 6, 4, Budget()))
    assert 0.38 < reached[:, 1].max() < 0.385
    roof = {"keep_out": None, "obstacles": [{"box": {"center": [0.4, 0, 0.62], "size": [2, 1, 0.02]}}]}
    scene = cr.Planner(cr.load_scenario("draco", roof)).scene
    free, under = (boundary(Stepper(each, 0.01, 0.0), start, 14, 120) for each in (scene_of("free"), scene))
    touching = [(~scene.collision.free(scene.robot.transforms(join_states(x).q))).sum() for x in (free, under)]
    assert touching[0] > 0 == touching[1]


def test_staged_programs_agree_with_quadprog():
    rng, steps = np.random.default_rng(0), 5
    transition = np.array([[1, 0.3, 0.05], [0, 1, 0.3]])
    roots, gradients = rng.normal(size=(3, steps, 3, 3)), 5 * rng.normal(size=(3, steps, 3))
    problems = StagedQPs(
        roots @ roots.mT + np.eye(3),
        gradients,
        rng.normal(size=(3, steps, 4, 3)),
        rng.random((3, steps, 4)),
        transition,
    )
    dynamics = np.kron(np.eye(steps), np.eye(2, 3)) - np.kron(np.eye(steps, k=-1), transition)
    basis = null_space(dynamics)
    for index, found in enumerate(problems.solve()):
        hessian, rows = (block_diag(*part[index]) @ basis for part in (problems.hessians, problems.rows))
        linear, bounds = -gradients[index].ravel() @ basis, problems.bounds[index].ravel()
        exact, *_, active = quadprog.solve_qp(basis.T @ hessian, linear, -rows.T, -bounds)
        assert len(active) and np.abs(found.ravel() - basis @ exact).max() < 2e-3
