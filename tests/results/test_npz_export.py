import csv
import json
from dataclasses import replace

import numpy as np
import pinocchio as pin
import pytest
from independent import configurations, link_pose, pinocchio_model
from scipy.spatial.transform import Rotation
from shown_plans import errand, hop

from contactreach_dart.cli import main
from contactreach_dart.results.npz import motion_arrays

NAMES = (
    "time joint_names position velocity effort base base_velocity contact_names touching wrenches link_names link_poses"
)


@pytest.fixture(scope="module")
def folders(planned, tmp_path_factory):
    folders = {name: tmp_path_factory.mktemp(name) for name in ("floating", "hop")}
    planned("quadruped").save(folders["floating"])
    hop().save(folders["hop"])
    return folders


@pytest.mark.parametrize(("name", "flags", "stride"), [("floating", [], 20), ("hop", ["--rate", "200"], 5)])
def test_the_arrays_agree_with_the_csv(folders, name, flags, stride, tmp_path, capsys):
    assert main(["export", str(folders[name]), "--npz", str(tmp_path / "motion.npz"), "--json", *flags]) == 0
    arrays = np.load(tmp_path / "motion.npz", allow_pickle=False)
    with (folders[name] / "trajectory.csv").open() as file:
        rows = list(csv.DictReader(file))[::stride]

    def columns(headings):
        return np.array([[float(row[heading]) for heading in headings] for row in rows])

    assert sorted(arrays) == sorted(NAMES.split())
    assert json.loads(capsys.readouterr().out)["samples"] == len(rows)
    assert arrays["time"] == pytest.approx(columns(["time"])[:, 0], abs=1e-12)
    for kind in ("position", "velocity", "effort"):
        assert np.array_equal(arrays[kind], columns([f"{kind}.{joint}" for joint in arrays["joint_names"]]))
    for index, contact in enumerate(arrays["contact_names"]):
        headings = [f"{kind}.{contact}.{axis}" for kind in ("force", "moment") for axis in "xyz"]
        assert np.array_equal(arrays["wrenches"][:, index], columns(headings))
        assert np.array_equal(arrays["touching"][:, index], columns([f"touching.{contact}"])[:, 0])
    if name == "floating":
        assert arrays["base"] == pytest.approx(
            columns([f"base.{x}" for x in ["x", "y", "z", "qx", "qy", "qz", "qw"]]), abs=1e-14
        )
    else:
        assert not arrays["touching"].all()
        assert (arrays["base"] == [0, 0, 0, 0, 0, 0, 1]).all()
        assert not arrays["base_velocity"].any()


@pytest.mark.parametrize("name", ["floating", "hop", "arm"])
def test_the_link_poses_agree_with_pinocchio(planned, name):
    plan = {"floating": lambda: planned("quadruped"), "hop": hop, "arm": errand}[name]()
    arrays, model = motion_arrays(plan, 30.0), pinocchio_model(plan.scenario)
    data, base = model.createData(), None if plan.base is None else arrays["base"]
    assert set(arrays["link_names"]) == {frame.name for frame in model.frames if frame.type == pin.FrameType.BODY}
    for q, poses in zip(
        configurations(model, plan.joint_names, arrays["position"], base), arrays["link_poses"], strict=True
    ):
        pin.framesForwardKinematics(model, data, q)
        for link, pose in zip(arrays["link_names"], poses, strict=True):
            expected = link_pose(model, data, str(link))
            assert pose[:3] == pytest.approx(expected.translation, abs=1e-9)
            assert Rotation.from_quat(pose[3:]).as_matrix() == pytest.approx(expected.rotation, abs=1e-9)


def test_the_base_velocity_is_in_world_axes_and_outlasts_a_change_of_sign(planned):
    plan, linear, angular = planned("quadruped"), np.array([0.3, -0.2, 0.1]), np.array([1.0, 2.0, 6.0])
    turns = Rotation.from_rotvec(plan.time[:, None] * angular) * Rotation.from_euler("xyz", [0.5, -1.0, 2.0])
    base = np.hstack([plan.time[:, None] * linear, turns.as_quat(canonical=True)])
    assert np.abs(np.diff(base[:, 3:], axis=0)).max() > 1
    arrays = motion_arrays(replace(plan, base=base), 999.0)
    assert np.abs(arrays["base_velocity"] - [*linear, *angular]).max() < 1e-4
    expected = Rotation.from_rotvec(arrays["time"][:, None] * angular) * turns[0]
    assert (Rotation.from_quat(arrays["base"][:, 3:]) * expected.inv()).magnitude().max() < 1e-6
    assert np.abs(np.diff(arrays["link_poses"], axis=0)).max() < 0.01


def test_between_rows_a_contact_in_the_air_has_no_wrench():
    plan = replace(hop(), wrenches={"sole": np.ones((len(hop().time), 6)) * hop().touching["sole"][:, None]})
    arrays = motion_arrays(plan, 997.0)
    assert np.array_equal(arrays["wrenches"].any(2), arrays["touching"])
    assert 0 <= plan.duration - arrays["time"][-1] < 1 / 997


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ([], "--npz FILE or --rosbag BAG"),
        (["--rosbag", "bag", "--rate", "10"], "--rate: is only for"),
        *((["--npz", "new.npz", "--rate", rate], "up to 1000 Hz") for rate in ("0", "-5", "1001", "nan")),
        (["--npz", "mine.npz"], "mine.npz: is not an exported motion"),
        (["--npz", "."], "is not a file"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_lost(folders, flags, said, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.savez("mine.npz", weights=[1.0])
    assert main(["export", str(folders["hop"]), *flags]) == 2
    assert said in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["mine.npz"]
    assert np.load("mine.npz")["weights"] == [1.0]


def test_an_earlier_export_is_replaced_and_a_failed_replay_is_told(draco_plan, tmp_path, capsys):
    replace(draco_plan, effort=0 * draco_plan.effort).save(tmp_path / "plan")
    for rate in ("10", "20"):
        assert main(["export", str(tmp_path / "plan"), "--npz", str(tmp_path / "a.npz"), "--rate", rate]) == 0
    assert np.load(tmp_path / "a.npz")["time"][1] == 0.05
    assert "this plan failed its replay" in capsys.readouterr().err
