"""What all commands share, and robots and scenes from files through the whole of ``plan``."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
import trimesh

import contactreach_dart as cr
from contactreach_dart.cli import main

INERTIAL = '<inertial><mass value="2"/><inertia ixx="0.01" iyy="0.01" izz="0.01"/></inertial>'
SLIDER = f"""<robot name="$(arg name)" xmlns:xacro="http://www.ros.org/wiki/xacro">
<xacro:arg name="name" default="slider"/><xacro:arg name="shape" default="post.dae"/>
<link name="rail">{INERTIAL}</link>
<link name="cart">{INERTIAL}<collision><geometry><mesh filename="$(arg shape)"/></geometry></collision></link>
<joint name="slide" type="prismatic"><parent link="rail"/><child link="cart"/>
<limit lower="-1" upper="1" effort="100" velocity="2"/></joint></robot>"""
WALL = {"box": {"center": [0.65, 0, 0], "size": [0.1, 0.06, 0.06]}}


@pytest.fixture
def plan_to(tmp_path, monkeypatch):
    """Plan for a cart that reaches 0.1 m ahead of its origin, towards an obstacle that begins at 0.6 m."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "slider.xacro").write_text(SLIDER)
    in_mm = trimesh.creation.box((200, 40, 40)).export(file_type="dae")
    (tmp_path / "cart.dae").write_bytes(in_mm.replace(b"<asset>", b'<asset><unit name="mm" meter="0.001"/>'))

    def plan(goal, obstacle):
        robot = {"urdf": "slider.xacro", "base": "fixed", "arguments": {"shape": "cart.dae"}}
        task = {"robot": robot, "output": {"link": "cart", "axes": ["x"]}, "goal": {"position": [goal]}}
        (tmp_path / "task.yaml").write_text(json.dumps(task | {"obstacles": [obstacle], "planner": {"samples": 300}}))
        return main(["plan", "task.yaml"])

    return plan


def test_a_link_in_millimetres_stops_short_of_a_wall(plan_to):
    assert [plan_to(goal, WALL) for goal in (0.48, 0.52)] == [0, 1]


def test_an_obstacle_of_quads_is_in_the_way(plan_to, tmp_path):
    (tmp_path / "wall.obj").write_text(
        "v .6 -1 -1\nv .6 1 -1\nv .6 1 1\nv .6 -1 1\nv .6 0 2\nf 1 2 3 4\nf 4 3 5\n",
    )
    assert [plan_to(goal, {"mesh": {"file": "wall.obj"}}) for goal in (0.48, 0.52)] == [0, 1]


def test_a_large_cloud_is_planned_up_to_and_is_refused_if_it_is_cut_short(plan_to, tmp_path, capsys):
    angles, heights = np.random.default_rng(0).uniform(-np.pi, np.pi, (2, 100_000))
    post = np.column_stack([0.663 + 0.06 * np.cos(angles), 0.06 * np.sin(angles), heights / 20])
    trimesh.PointCloud(post).export("post.ply")
    cloud = {"points": {"file": "post.ply", "radius": 0.003}}
    assert plan_to(0.49, cloud) == 0
    os.truncate(tmp_path / "post.ply", 600_000)
    assert plan_to(0.48, cloud) == 2
    assert "obstacles[0].points.file: 'post.ply' is cut short" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "name"), [(["--json"], "slider"), (["name:=a", "--json"], "a"), (["--json", "name:=b:=c"], "b:=c")]
)
def test_xacro_arguments_follow_the_file(plan_to, capsys, words, name):
    assert main(["inspect", "slider.xacro", *words]) == 0
    assert json.loads(capsys.readouterr().out)["name"] == name


def test_init_reads_the_robot_with_its_arguments(plan_to, capsys):
    assert main(["init", "slider.xacro", "--json", "shape:=cart.dae"]) == 0
    assert not any("not found" in warning for warning in json.loads(capsys.readouterr().out)["warnings"])


@pytest.mark.parametrize(
    ("words", "status", "said"),
    [(["--version"], 0, f"contactreach {cr.__version__}\n"), (["inspect", "a.xacro", "name=b"], 2, "ur_type:=ur10e")],
)
def test_the_command_line_itself_is_answered(capsys, words, status, said):
    with pytest.raises(SystemExit, match=str(status)):
        main(words)
    assert said in "".join(capsys.readouterr())


@pytest.mark.parametrize("flags", [[], ["-u"]], ids=["buffered", "unbuffered"])
def test_a_closed_pipe_ends_the_command_in_silence(flags):
    reader, writer = os.pipe()
    os.close(reader)
    command = [
        sys.executable,
        *flags,
        "-m",
        "contactreach_dart",
        "inspect",
        "package://contactreach_dart/urdf/draco.urdf",
    ]
    ended = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (ended.returncode, ended.stderr) == (141, b"")


def test_a_missing_collection_of_robots_is_answered_with_how_to_install_it(monkeypatch, capsys):
    monkeypatch.setattr("contactreach_dart.scenario.paths._candidates", lambda *_: ())
    assert main(["plan", "humanoid"]) == 2
    assert "pip install example-robot-data" in capsys.readouterr().err
