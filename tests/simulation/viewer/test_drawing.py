"""The description of what to draw, which the viewer and the report's 3-D view share."""

import re
from dataclasses import replace

import numpy as np
import pytest
import trimesh
from shown_plans import errand, flawless, hop, repeated

import contactreach_dart as cr
from contactreach_dart.errors import Advice, Diagnosis
from contactreach_dart.evidence import Evidence
from contactreach_dart.model.pose import normal_frame, placement
from contactreach_dart.scenario.spec import Box, Mesh, Output, Sphere
from contactreach_dart.simulation.pressure import centre_of_pressure, friction_needed
from contactreach_dart.simulation.viewer.drawing import Lines, Solid, Text, draw_plan, draw_refusal, meshes
from contactreach_dart.simulation.viewer.drawing.camera import FIELD_OF_VIEW
from contactreach_dart.simulation.viewer.drawing.poses import in_world


def seen(drawing, label, row, kind=Lines):
    """The points in the world of each form of one kind under a label, without those hidden at that row."""
    placements, found = drawing.placements(np.array([row])), []
    for item in drawing.items:
        if item.label == label and isinstance(item.form, kind):
            frame, scale = (part[0] for part in placements[item.carrier]) if item.carrier else (np.eye(4), 1.0)
            local = item.form.corners() if kind is Solid else item.form.segments.reshape(-1, 3)
            found += [scale * local @ frame[:3, :3].T + frame[:3, 3]] if scale else []
    return found


def middle(points):
    return (points.min(0) + points.max(0)) / 2


def texts(drawing):
    return [item.form.text for item in drawing.items if isinstance(item.form, Text)]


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


def test_a_force_and_a_cone_are_drawn_only_where_and_when_the_foot_touches():
    plan, drawing = hop(), draw_plan(hop())
    airborne = np.flatnonzero(~plan.touching["sole"])
    for label in ("force", "friction cone", "centre of pressure"):
        assert not any(seen(drawing, label, row) for row in airborne[::20])
    for row, stay in zip((0, len(plan.time) - 1), plan.footholds, strict=True):
        (arrow,), wrench = seen(drawing, "force", row), plan.wrenches["sole"][row]
        tip, tail = arrow[:2]
        assert np.cross(tail - stay.frame[:3, 3], wrench[:3]) == pytest.approx(wrench[3:], abs=1e-3)
        assert (tip - tail) / np.linalg.norm(tip - tail) == pytest.approx(wrench[:3] / np.linalg.norm(wrench[:3]))
    slabs = np.array([middle(corners) for corners in seen(drawing, "foothold", 0, Solid)])
    assert slabs[:, :2] == pytest.approx(np.array([stay.frame[:2, 3] for stay in plan.footholds]))


def test_a_cone_stands_under_a_ball_along_the_normal_of_its_present_support():
    plan, normal, last = hop(), np.array([-0.6, 0.0, 0.8]), len(hop().time) - 1
    ball = replace(plan.scenario.contacts[0], size=None, radius=0.05)
    first, second = plan.footholds
    tilted = second.frame.copy()
    tilted[:3, :3] = normal_frame(tuple(normal))
    footholds = first, replace(second, frame=tilted)
    drawing = draw_plan(replace(plan, scenario=replace(plan.scenario, contacts=(ball,)), footholds=footholds))
    for row, stay, up in ((0, first, np.array([0.0, 0.0, 1.0])), (last, second, normal)):
        (cone,) = seen(drawing, "friction cone", row)
        tip, rim = cone[-2], cone[:64]
        assert tip == pytest.approx(stay.frame[:3, 3] - 0.05 * up, abs=1e-5)
        assert (rim - tip) @ up / np.linalg.norm(rim - tip, axis=1) == pytest.approx(np.cos(np.arctan(ball.friction)))


def test_a_contact_that_never_touches_has_no_foothold_and_no_force(draco_plan):
    scenario = draco_plan.scenario
    hand = replace(scenario.contacts[0], name="hand", link="body", touching=False)
    wrenches = draco_plan.wrenches | {"hand": 0 * draco_plan.wrenches["sole"]}
    plan = replace(draco_plan, scenario=replace(scenario, contacts=(*scenario.contacts, hand)), wrenches=wrenches)
    drawing = draw_plan(plan)
    assert len(seen(drawing, "foothold", 0, Solid)) == len(seen(drawing, "force", 0)) == 1


def test_the_marks_on_the_robot_meet_their_targets_when_each_goal_is_met():
    plan, drawing, last = errand(), draw_plan(errand()), len(errand().time) - 1
    at_via = round(1000 * next(margin.time for margin in plan.margins if margin.subject == "via[0]"))
    diamond, dot = seen(drawing, "via", at_via)
    assert middle(diamond) == pytest.approx(plan.output[0] + (0, 0, 0.1))
    assert middle(dot) == pytest.approx(middle(diamond), abs=1e-3)
    diamond, dot, dial, pointer = seen(drawing, "goal", last)
    assert middle(dot) == pytest.approx(middle(diamond), abs=1e-3)
    assert pointer == pytest.approx(dial[:2], abs=2e-3)
    axes_at_the_end, axes_at_the_start = (np.array(seen(drawing, "orientation", row)) for row in (last, 0))
    assert axes_at_the_end[3:] == pytest.approx(axes_at_the_end[:3], abs=3e-3)
    assert np.abs(axes_at_the_start[3:] - axes_at_the_start[:3]).max() > 0.1
    assert np.ptp(seen(drawing, "kept level", 0)[0][:64, 2]) < 1e-9
    assert middle(seen(drawing, "payload", 0)[0]) == pytest.approx(plan.output[0] - (0, 0, 0.05), abs=1e-3)
    assert texts(drawing) == ["1.5 kg", "via[0]", "goal"]


@pytest.mark.parametrize(("axes", "ball"), [((2,), "box"), ((2, 0), "sphere"), ((0, 1, 2), "sphere")])
def test_regions_of_any_dimension_are_shown_with_no_evidence_and_no_contact(draco_plan, axes, ball):
    output, ones = draco_plan.output[:, np.arange(len(axes)) % 2], (1.0,) * len(axes)
    changes = {
        "keep_out": (Box(ones, ones), Sphere(ones, 0.1)),
        "goal": replace(draco_plan.scenario.goal, position=ones),
    }
    scenario = replace(draco_plan.scenario, output=Output(None, axes=axes), contacts=(), **changes)
    drawing = draw_plan(replace(draco_plan, scenario=scenario, output=output, evidence=Evidence(*output[[0, -1]])))
    assert [item.form.kind for item in drawing.items if item.label and isinstance(item.form, Solid)] == ["box", ball]
    assert list(drawing.legend) == ["keep out", "goal", "planned path"]


def test_terrain_differs_from_obstacles_and_an_unreadable_file_is_left_out(draco_plan, tmp_path, caplog):
    solids = {"obstacles": (Sphere((1, 0, 0), 0.1), Mesh("gone.stl")), "terrain": (Box((2, 0, 0), (1, 1, 1)),)}
    drawing = draw_plan(replace(draco_plan, scenario=replace(draco_plan.scenario, folder=tmp_path, **solids)))
    assert [middle(seen(drawing, label, 0, Solid)[-1])[0] for label in ("obstacle", "terrain")] == [1, 2]
    assert "obstacles[1] is not drawn" in caplog.text


@pytest.mark.parametrize(("hops", "travels"), [(1, False), (60, True)])
def test_the_camera_holds_the_robot_and_travels_with_a_long_walk(hops, travels):
    plan = repeated(hop(), hops)
    drawing, rows = draw_plan(plan), np.linspace(0, len(plan.time) - 1, 40).astype(int)
    camera, travel = drawing.shot.camera(0.9, 1.0), drawing.shot.travel(rows)
    links = np.array(
        [placement.frames[:, :3, 3] for (kind, link), placement in drawing.placements(rows).items() if link == "foot"]
    )
    ahead = (links - travel - camera.eye) @ camera.axes.T
    assert np.abs(ahead[..., :2] / ahead[..., 2:]).max() < np.tan(np.radians(FIELD_OF_VIEW / 2))
    assert camera.distance < 5
    assert travel.any() == travels
    assert not draw_plan(plan, travelling=False).shot.travel(rows).any()


def test_a_replay_that_blew_up_keeps_its_last_pose_beside_the_plan(draco_plan):
    replay = flawless(draco_plan)
    coordinates = replay.coordinates[:40].copy()
    coordinates[20:], coordinates[30:] = 1e6, np.nan
    drawing = draw_plan(draco_plan, replace(replay, passed=False, coordinates=coordinates))
    placements = drawing.placements(np.array([29, len(draco_plan.time) - 1]))
    assert np.array_equal(*placements["link", "body"].frames)
    assert placements["planned link", "body"].frames[1, [0, 2], 3] == pytest.approx(draco_plan.output[-1])
    assert drawing.shot.camera(0.8, 1.0).distance < 5
    assert "planned pose" in drawing.legend
    assert "planned pose" not in draw_plan(draco_plan, replay).legend


@pytest.mark.parametrize(("removed", "form"), [("visual", Solid), ("visual|collision", Lines)])
def test_a_robot_with_no_visual_shapes_is_still_seen(draco_plan, removed, form):
    robot = replace(draco_plan.robot, xml=re.sub(f"<({removed})>.*?</\\1>", "", draco_plan.robot.xml, flags=re.DOTALL))
    assert "<visual" not in robot.xml
    shown = {item.carrier for item in draw_plan(replace(draco_plan, robot=robot)).items if isinstance(item.form, form)}
    assert {("link", "thigh"), ("link", "shank")} <= shown


def test_a_refusal_circles_the_step_at_fault_and_shows_only_the_landings_that_are_known():
    steps = [{"move": {"sole": landing}} for landing in ({"offset": [3, 0, 0]}, {}, {"offset": [1, 0, 0]})]
    scenario = cr.load_scenario(hop().scenario, {"steps": steps})
    advice = Advice("", {"steps[0].move.sole.position": [0.4, 0.0, 0.0], "goal.position": [0.5, 0.7], "gait": "auto"})
    drawing = draw_refusal(scenario, cr.NoPlanError(Diagnosis("ruled_out", "reach", "steps[0]", 2, "m", "", (advice,))))
    first, second = (middle(corners) for corners in seen(drawing, "foothold", 0, Solid))
    assert second - first == pytest.approx([3, 0, 0])
    assert middle(seen(drawing, "at fault", 0)[0]) == pytest.approx(second, abs=0.01)
    assert np.array([middle(each) for each in seen(drawing, "advised place", 0)]) == pytest.approx(
        np.array([[0.4, 0, 0], [0.5, 0, 0.7]])
    )
    assert texts(drawing) == ["steps[0]"]


@pytest.mark.parametrize("subject", ["robot.payloads[0]", "via[0]", "goal.turn", "elbow_joint", "keep_level.tool0"])
def test_a_refusal_finds_each_kind_of_subject(subject):
    drawing = draw_refusal(errand().scenario, cr.NoPlanError(Diagnosis("gave_up", "conflict", subject, None, "", "")))
    assert len(seen(drawing, "at fault", 0)) == 1
    assert texts(drawing)[-1] == subject


def test_a_simplified_mesh_keeps_its_shape():
    ball = trimesh.creation.icosphere(5)
    whole, light = meshes.simplify(ball.triangles, 10**6), meshes.simplify(ball.triangles, 2000)
    assert (len(whole.vertices), len(whole.faces)) == (len(ball.vertices), len(ball.faces))
    assert 1000 < len(light.faces) <= 2000
    assert trimesh.Trimesh(light.vertices, light.faces).volume == pytest.approx(ball.volume, rel=0.03)


def test_a_mesh_is_read_again_only_if_it_or_its_cache_entry_changed(tmp_path, monkeypatch):
    reads, read, file = [], meshes.read_mesh, tmp_path / "part.stl"
    monkeypatch.setenv("CONTACTREACH_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(meshes, "read_mesh", lambda path: reads.append(path) or read(path))
    trimesh.creation.box((1, 1, 1)).export(file)
    assert [meshes.light_mesh(file, 100).bounds.max() for _ in range(2)] == [0.5, 0.5]
    assert len(reads) == 1
    (entry,) = (tmp_path / "cache").iterdir()
    entry.write_bytes(entry.read_bytes()[:200])
    assert meshes.light_mesh(file, 100).bounds.max() == 0.5
    trimesh.creation.icosphere(1, 2.0).export(file)
    assert meshes.light_mesh(file, 100).bounds.max() == pytest.approx(2.0)
    (tmp_path / "cache" / "mesh-mine.npz").write_text("not an entry")
    monkeypatch.setattr(meshes, "CACHE_BYTES", 0)
    meshes.light_mesh(file, 50)
    assert [path.name for path in (tmp_path / "cache").iterdir()] == ["mesh-mine.npz"]
    monkeypatch.setenv("CONTACTREACH_CACHE", str(file / "not a folder"))
    assert len(meshes.light_mesh(file, 100).faces) == 80
