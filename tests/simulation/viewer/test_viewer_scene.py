from dataclasses import replace

import dartpy as dart
import numpy as np
import pytest
from shown_plans import hop, repeated

import contactreach_dart as cr
from contactreach_dart.model.urdf import load_description
from contactreach_dart.scenario.spec import Box, Cylinder, Mesh, Points, Sphere
from contactreach_dart.simulation.viewer.drawing import draw_plan
from contactreach_dart.simulation.viewer.scene import Scene


def shapes(plan):
    world = Scene(draw_plan(plan), 0.8).world
    frames = [world.getSimpleFrame(index) for index in range(world.getNumSimpleFrames())]
    return [frame.getShape() for frame in frames if frame.getShape()]


def body_at(scene, row):
    scene.pose(row)
    return scene.frames["link", "body"].getWorldTransform().translation()[[0, 2]]


def test_the_robot_takes_the_simulated_poses(draco_plan):
    replay = cr.replay(draco_plan)
    scene = Scene(draw_plan(draco_plan, replay), 0.8)
    for row in range(0, len(replay.time), 100):
        assert body_at(scene, row) == pytest.approx(replay.output[row])


def test_on_a_long_walk_the_scene_moves_past_the_camera():
    plan = repeated(hop(), 60)
    scene = Scene(draw_plan(plan), 0.8)
    assert abs(body_at(scene, len(plan.time) - 1)[0]) < 0.2
    assert scene.frames[None].getWorldTransform().translation()[0] == pytest.approx(-9.0, abs=0.2)


def test_every_kind_of_obstacle_is_shown(draco_plan, tmp_path):
    (tmp_path / "pane.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 0 1\nf 1 2 3\n")
    (tmp_path / "scan.xyz").write_text("0 0 0\n1 0 0\n")
    obstacles = (Box((1, 0, 0), (1, 1, 1)), Sphere((1, 0, 0), 0.1), Cylinder((1, 0, 0), 0.1, 1.0), Mesh("pane.obj"))
    obstacles += (Points("scan.xyz", 0.01),)
    scenario = replace(draco_plan.scenario, obstacles=obstacles, keep_out=(), contacts=(), folder=tmp_path)
    found = [shape.getType() for shape in shapes(replace(draco_plan, scenario=scenario))]
    assert found[-5:] == ["BoxShape", "EllipsoidShape", "CylinderShape", "MeshShape", "PointCloudShape"]


def test_a_foot_in_the_air_shows_no_force():
    scene, lines = Scene(draw_plan(hop()), 0.8), []
    for row in (0, int(np.argmin(hop().touching["sole"])) + 50, len(hop().time) - 1):
        scene.pose(row)
        lines.append(sum(overlay.getNumLines() for overlay in scene.overlays.values()))
    assert lines[0] == lines[2] > lines[1]


def test_an_stl_mesh_takes_the_colour_in_the_urdf(draco_plan, tmp_path):
    corners = "".join(f"vertex {corner}\n" for corner in ("0 0 0", "1 0 0", "0 1 0"))
    (tmp_path / "a.STL").write_text(
        f"solid a\nfacet normal 0 0 1\nouter loop\n{corners}endloop\nendfacet\nendsolid a\n"
    )
    visual = '<visual><geometry><mesh filename="a.STL"/></geometry></visual></link>'
    (tmp_path / "a.urdf").write_text(draco_plan.robot.xml.replace("</link>", visual, 1))
    found = shapes(replace(draco_plan, robot=load_description("a.urdf", tmp_path, {})))
    modes = [shape.getColorMode() for shape in found if shape.getType() == "MeshShape"]
    assert modes == [dart.dynamics.MeshShape.ColorMode.SHAPE_COLOR]
