import re
from dataclasses import replace

import dartpy as dart
import numpy as np
import pytest

import contactreach_dart as cr
from contactreach_dart.evidence import Evidence
from contactreach_dart.model.pose import placement
from contactreach_dart.model.urdf import load_description
from contactreach_dart.scenario.spec import Box, Cylinder, Mesh, Output, Points, Sphere
from contactreach_dart.simulation.pressure import centre_of_pressure, friction_needed
from contactreach_dart.simulation.viewer import solids
from contactreach_dart.simulation.viewer.camera import ASPECT, FIELD_OF_VIEW
from contactreach_dart.simulation.viewer.scene import Scene
from contactreach_dart.simulation.viewer.task import in_world, output_point

FILL = 0.8


@pytest.fixture(scope="module")
def draco(draco_plan):
    return draco_plan, cr.replay(draco_plan)


def shapes(scene):
    return [scene.world.getSimpleFrame(index).getShape().getType() for index in range(scene.world.getNumSimpleFrames())]


def test_a_force_is_traced_back_to_where_it_acts():
    axes, point, force = (
        placement((0, 0, 0), (0.3, -0.5, 2.0))[:3, :3],
        np.array([0.07, -0.02, 0]),
        np.array([3, 4, 10]),
    )
    wrench = np.concatenate([axes @ force, axes @ np.cross(point, force)])
    wrenches = np.array([wrench, 0 * wrench, -wrench])
    assert centre_of_pressure(wrenches, axes)[0] == pytest.approx(point[:2])
    assert friction_needed(wrenches, axes)[0] == pytest.approx(0.5)
    assert np.isnan(centre_of_pressure(wrenches, axes)[1:]).all()


def test_missing_axes_come_from_the_anchor():
    assert in_world(np.array([[1.0, 2.0]]), (2, 0), np.array([7.0, 8.0, 9.0])).tolist() == [[2.0, 8.0, 1.0]]


def test_the_robot_takes_the_simulated_poses_and_the_camera_holds_them_all(draco):
    plan, replay = draco
    scene, farthest = Scene(plan, replay, FILL), 0.0
    for row in range(0, scene.rows, 50):
        scene.pose(row)
        assert output_point(scene.robot, plan.scenario.output)[[0, 2]] == pytest.approx(replay.output[row])
        seen = (solids.extent(scene.robot.getBodyNodes()) - scene.camera.eye) @ scene.camera.axes.T
        on_screen = seen[:, :2] / -seen[:, 2:] / np.tan(np.radians(FIELD_OF_VIEW / 2)) / (ASPECT, 1)
        farthest = max(farthest, np.abs(on_screen).max())
    assert farthest == pytest.approx(FILL, abs=0.03)


def test_every_kind_of_obstacle_is_shown(draco, tmp_path):
    plan, replay = draco
    (tmp_path / "pane.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 0 1\nf 1 2 3\n")
    (tmp_path / "scan.xyz").write_text("0 0 0\n1 0 0\n")
    obstacles = (Box((1, 0, 0), (1, 1, 1)), Sphere((1, 0, 0), 0.1), Cylinder((1, 0, 0), 0.1, 1.0), Mesh("pane.obj"))
    obstacles += (Points("scan.xyz", 0.01),)
    scenario = replace(plan.scenario, obstacles=obstacles, keep_out=(), folder=tmp_path)
    found = shapes(Scene(replace(plan, scenario=scenario), replay, FILL))
    assert found[-5:] == ["BoxShape", "SphereShape", "CylinderShape", "MeshShape", "PointCloudShape"]


@pytest.mark.parametrize(
    ("axes", "ball"), [((2,), "BoxShape"), ((2, 0), "EllipsoidShape"), ((0, 1, 2), "EllipsoidShape")]
)
def test_regions_of_any_dimension_are_shown_with_no_evidence_and_no_contact(draco, axes, ball):
    plan, replay = draco
    output, ones = plan.output[:, np.arange(len(axes)) % 2], (1.0,) * len(axes)
    regions = (Box(ones, ones), Sphere(ones, 0.1))
    scenario = replace(plan.scenario, output=Output(None, axes=axes), keep_out=regions, contacts=())
    scene = Scene(replace(plan, scenario=scenario, output=output, evidence=Evidence(*output[[0, -1]])), replay, FILL)
    assert shapes(scene)[-2:] == ["BoxShape", ball]
    assert list(scene.legend) == ["keep out", "planned path", "goal"]


def test_a_contact_that_has_let_go_shows_no_force(draco):
    plan, replay = draco
    wrench = replay.wrenches["sole"].copy()
    wrench[1] = 0.0
    scene, lines = Scene(plan, replace(replay, wrenches={"sole": wrench}), FILL), []
    for row in range(3):
        scene.pose(row)
        lines.append(sum(overlay.getNumLines() for overlay in scene.overlays))
    assert lines[0] == lines[2] > lines[1]


def test_a_run_that_blew_up_is_shown_until_then(draco):
    coordinates = draco[1].coordinates.copy()
    coordinates[20:], coordinates[30:] = 1e6, np.nan
    scene = Scene(draco[0], replace(draco[1], coordinates=coordinates), FILL)
    assert scene.rows == 30
    assert scene.camera.distance < 5


@pytest.mark.parametrize("removed", ["visual", "visual|collision"])
def test_a_robot_with_no_visual_shapes_is_still_seen(draco, removed):
    plan = draco[0]
    robot = replace(plan.robot, xml=re.sub(f"<({removed})>.*?</\\1>", "", plan.robot.xml, flags=re.DOTALL))
    assert "<visual" not in robot.xml
    skeleton = solids.visible_robot(replace(plan, robot=robot))
    for link in ("thigh", "shank"):
        assert any(node.hasVisualAspect() for node in skeleton.getBodyNode(link).getShapeNodes())


def test_an_stl_mesh_takes_the_colour_in_the_urdf(draco, tmp_path):
    corners = "".join(f"vertex {corner}\n" for corner in ("0 0 0", "1 0 0", "0 1 0"))
    (tmp_path / "a.STL").write_text(
        f"solid a\nfacet normal 0 0 1\nouter loop\n{corners}endloop\nendfacet\nendsolid a\n"
    )
    visual = '<visual><geometry><mesh filename="a.STL"/></geometry></visual></link>'
    (tmp_path / "a.urdf").write_text(draco[0].robot.xml.replace("</link>", visual, 1))
    skeleton = solids.visible_robot(replace(draco[0], robot=load_description("a.urdf", tmp_path, {})))
    found = [node.getShape() for body in skeleton.getBodyNodes() for node in body.getShapeNodes()]
    modes = [shape.getColorMode() for shape in found if shape.getType() == "MeshShape"]
    assert modes == [dart.dynamics.MeshShape.ColorMode.SHAPE_COLOR]
