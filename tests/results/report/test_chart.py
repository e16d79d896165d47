import re
import xml.etree.ElementTree as ET

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from contactreach_dart import palette
from contactreach_dart.results.report.axis import Axis, number
from contactreach_dart.results.report.chart import Chart
from contactreach_dart.results.report.marks import FINE, UNSEEN, Mark, simplify
from contactreach_dart.results.report.markup import UNWRITABLE, tag
from contactreach_dart.results.report.words import quantity

SVG = "{http://www.w3.org/2000/svg}"


def drawn(chart):
    """The pixels of each line or set of dots, from the SVG alone."""
    plot = ET.fromstring(chart.svg()).find(f"{SVG}svg")
    steps = [re.findall(r"-?\d+", path.get("d").replace("h0", "")) for path in plot]
    return [np.array(numbers, int).reshape(-1, 2).cumsum(0) / FINE for numbers in steps]


def read_off(chart, pixels):
    """The values at some pixels, as a reader gets them from the labels on the axes."""
    root = ET.fromstring(chart.svg())
    plot, values = root.find(f"{SVG}svg"), []
    for axis, (name, anchor, baseline) in enumerate([("x", "middle", 0), ("y", "end", 4)]):
        labels = root.findall(f"{SVG}g[@text-anchor='{anchor}']/{SVG}text")
        ticks = [label for label in labels if label.text and label.text[-1].isdigit()]
        places = [float(tick.get(name)) - baseline - float(plot.get(name)) for tick in ticks]
        scale = np.polyfit(places, [float(tick.text.replace("\N{MINUS SIGN}", "-")) for tick in ticks], 1)
        values.append(np.polyval(scale, pixels[:, axis]))
    return np.column_stack(values)


@pytest.mark.parametrize("kind", ["line", "dots"])
def test_points_are_where_the_axes_say(kind):
    points, chart = np.array([(-3.0, 0.02), (1.0, 0.05), (7.0, -0.01)]), Chart("", "", "")
    getattr(chart, kind)(*points.T)
    error = read_off(chart, drawn(chart)[0]) - points
    assert (np.abs(error) < 0.01 * np.ptp(points, axis=0)).all()


def test_equal_axes_keep_a_circle_round():
    angles, chart = np.linspace(0, 2 * np.pi, 200), Chart("", "", "", size=(500, 200), equal=True)
    chart.line(np.cos(angles), np.sin(angles))
    width, height = np.ptp(drawn(chart)[0], axis=0)
    assert width == pytest.approx(height, abs=0.5)


@given(st.floats(-1e9, 1e9), st.floats(0, 1e9).filter(lambda span: span == 0 or span > 1e-12), st.floats(100, 900))
def test_an_axis_holds_its_data_and_has_distinct_ticks(low, span, pixels):
    axis = Axis.around(low, low + span, pixels)
    labels = [label for _, label in axis.ticks(40)]
    assert axis.low < low <= low + span < axis.high
    assert len(set(labels)) == len(labels) >= 2


def test_a_smooth_line_looks_the_same_with_few_corners():
    x = np.linspace(0, 300, 10_000)
    y = 100 * np.sin(x / 20)
    corners = simplify(np.column_stack([x, y]))[0]
    assert len(corners) < 250
    assert np.abs(np.interp(x, *corners.T) - y).max() <= UNSEEN


def test_spikes_of_one_row_survive_in_a_noisy_line():
    y, spikes = np.random.default_rng(0).normal(size=20_000) * 3, np.arange(137, 20_000, 401)
    y[spikes] = np.linspace(40, 80, len(spikes))
    corners = simplify(np.column_stack([np.linspace(0, 300, len(y)), y]))[0]
    assert len(corners) < 1000
    assert set(y[spikes]) <= set(corners[:, 1])


def test_a_line_of_many_loops_has_no_chords_across_them():
    angles = np.linspace(0, 600 * np.pi, 100_000)
    circle = 100 + 80 * np.column_stack([np.cos(angles), np.sin(angles)])
    path = re.search(' d="([^"]*)"', Mark("line", circle, "#000", width=1.6).draw(circle))[1]
    dots = np.cumsum(np.array(re.findall(r"m(-?\d+) (-?\d+)h0", path), float), axis=0) / FINE
    assert "l" not in path
    assert 250 < len(dots) < 600
    assert np.abs(np.linalg.norm(dots - 100, axis=1) - 80).max() < 1.6


def test_a_line_breaks_where_it_is_not_finite():
    chart = Chart("", "", "")
    chart.line(range(7), [0, 1, np.nan, 1, 2, np.inf, np.nan])
    assert ET.fromstring(chart.svg()).find(f"{SVG}svg/{SVG}path").get("d").count("M") == 2


@pytest.mark.parametrize("values", [[], [np.nan], [0.0], [1e300, -1e300], [5e-324, 0.0], [2.0, 2.0]])
def test_any_data_give_valid_svg(values):
    chart = Chart("", "", "")
    chart.line(values, values)
    chart.dots(values, values)
    chart.shaded_dots(values, values, values, "")
    chart.marker(values, values, "cross", palette.RED)
    chart.forbid(1, -np.inf, 1.0)
    assert ET.fromstring(chart.svg()).tag == f"{SVG}svg"
    assert not re.search("nan|inf", chart.svg())


def test_shades_follow_the_values():
    chart = Chart("", "", "")
    chart.shaded_dots([0, 1], [0, 0], [5.0, -5.0], "margin")
    colours = [path.get("stroke") for path in ET.fromstring(chart.svg()).find(f"{SVG}svg")]
    assert colours == [palette.RAMP[0], palette.RAMP[-1]]
    assert drawn(chart)[0][0, 0] > drawn(chart)[1][0, 0]


@given(st.text(st.characters(exclude_characters="\r\n\t") | st.sampled_from("<>&\"'\ud800")))
def test_text_stays_text(text):
    element = ET.fromstring(tag("p", text, title=text).encode())
    assert (element.text or "") == element.get("title") == UNWRITABLE.sub("\ufffd", text)
    assert len(element) == 0


def test_every_label_of_a_chart_is_escaped():
    name = "<b>x</b>"
    chart = Chart(name, name, name, x_names=[name])
    chart.line([0], [0], label=name)
    chart.shaded_dots([0], [0], [0], name)
    assert sum(name in text for text in ET.fromstring(chart.svg()).itertext()) == 7


def test_numbers_are_short_and_in_handy_units():
    assert [number(value) for value in (1234.5, -0.0, 1.2345e-5)] == ["1230", "0", "1.23e\N{MINUS SIGN}5"]
    spoken = [quantity(*given).split() for given in [(0.00297, "m"), (0.5, "m"), (0.084, "%"), (1e-15, "N")]]
    assert spoken == [["2.97", "mm"], ["0.5", "m"], ["8.4%"], ["0", "N"]]
