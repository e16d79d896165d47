from dataclasses import replace

import numpy as np
import pytest
import shapely

import contactreach_dart as cr
from contactreach_dart.results.report.obstacles import obstacle_solids
from contactreach_dart.results.report.silhouette import cell_outlines, ellipse_outline
from contactreach_dart.results.report.space import OutputFigure
from contactreach_dart.scenario.spec import Box, Cylinder, Mesh, Output, Points, Sphere


def scenario_with(**fields):
    return replace(cr.load_scenario("draco"), **fields)


def covered(polygons):
    return shapely.union_all([shapely.Polygon(polygon).buffer(0) for polygon in polygons])


@pytest.mark.parametrize(
    ("axes", "views"),
    [
        ((2,), [("z (m)", None, [1, 0])]),
        ((2, 0), [("x (m)", "z (m)", [2, 1])]),
        ((0, 1, 2), [("x (m)", "z (m)", [1, 3]), ("y (m)", "z (m)", [2, 3]), ("x (m)", "y (m)", [1, 2])]),
    ],
)
def test_each_view_shows_the_axes_that_it_names_with_z_up(axes, views):
    figure = OutputFigure("", scenario_with(output=Output("body", axes=axes)))
    figure.marker(np.arange(1.0, len(axes) + 1), "circle", "#000", "")
    assert [(chart.x_label, chart.y_label, chart.marks[0].points[0].tolist()) for chart in figure.charts] == views


def test_a_view_of_a_grid_shows_the_cells_in_its_line_of_sight():
    figure, chosen = OutputFigure("", scenario_with(output=Output("body", axes=(2, 0, 1)))), np.zeros((3, 4, 5), bool)
    chosen[1, 2, 3] = True
    figure.cells(np.array([10.0, 20.0, 30.0]), 2.0, chosen, "#000", "")
    bounds = [covered(chart.marks[0].points).bounds for chart in figure.charts]
    assert bounds == [(24, 12, 26, 14), (36, 12, 38, 14), (24, 36, 26, 38)]


def test_outlines_cover_the_chosen_cells_and_no_others():
    chosen = np.random.default_rng(0).random((9, 7)) < 0.5
    area = covered(cell_outlines(chosen))
    assert np.array_equal(shapely.contains_xy(area, *(np.indices(chosen.shape) + 0.5)), chosen)


def test_an_ellipse_is_its_level_set():
    shape = np.array([[4.0, 1.0], [1.0, 0.5]])
    outline = ellipse_outline(shape)
    assert np.einsum("pi,ij,pj->p", outline, np.linalg.inv(shape), outline) == pytest.approx(1.0)


@pytest.mark.parametrize(
    ("obstacle", "area"),
    [
        (Box((1, 2, 3), (0.2, 0.4, 0.6), (0, 0, np.pi / 2)), 0.4 * 0.6),
        (Sphere((1, 2, 3), 0.5), np.pi / 4),
        (Cylinder((1, 2, 3), 0.5, 2.0), 2.0),
        (Cylinder((1, 2, 3), 0.5, 2.0, (np.pi / 2, 0, 0)), np.pi / 4),
        (Mesh("pane.obj", (1, 2, 3), scale=(2, 1, 1)), 8.0),
        (Points("pair.xyz", 0.5, (1, 2, 3)), np.pi / 2),
    ],
)
def test_an_obstacle_casts_its_own_shadow(obstacle, area, tmp_path):
    (tmp_path / "pane.obj").write_text("v -1 0 -1\nv 1 0 -1\nv 1 0 1\nv -1 0 1\nf 1 2 3\nf 1 3 4\n")
    (tmp_path / "pair.xyz").write_text("-1 0 0\n1 0 0\n")
    (solid,) = obstacle_solids(scenario_with(obstacles=(obstacle,), folder=tmp_path))
    shadow = covered(solid.shadow([0, 2]))
    assert shadow.area == pytest.approx(area, rel=0.1 if solid.grain else 0.01)
    assert shadow.centroid.coords[0] == pytest.approx((1, 3), abs=0.02)


def test_an_obstacle_whose_file_is_gone_is_left_out_with_a_warning(tmp_path, caplog):
    assert obstacle_solids(scenario_with(obstacles=(Mesh("gone.stl"),), folder=tmp_path)) == []
    assert "gone.stl" in caplog.text
