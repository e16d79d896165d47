"""The 3-D view in a real Chromium that has no network."""

import contextlib
import io
import shutil
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import sync_playwright
from shown_plans import flawless, hop

import contactreach_dart as cr
from contactreach_dart import palette
from contactreach_dart.errors import Diagnosis
from contactreach_dart.results.report import render_plan, render_refusal
from contactreach_dart.scenario.spec import Mesh, Points

pytestmark = pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
FLAGS = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--host-resolver-rules=MAP * ~NOTFOUND"]
PATIENCE = 120_000  # ms before a wait fails; nothing is timed
HOSTILE = "</script><b>x</b><!--"


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a page, which must ask for nothing but itself and report no error."""

    @contextlib.contextmanager
    def open_page(html):
        (file := tmp_path / "page.html").write_text(html, "utf-8")
        page, requests, errors = browser.new_page(offline=True, viewport={"width": 640, "height": 900}), [], []
        page.set_default_timeout(PATIENCE)
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", errors.append)
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.goto(file.as_uri())
        yield page
        assert (requests, errors) == ([file.as_uri()], [])
        page.close()

    return open_page


def picture(view):
    canvas = view.locator("canvas")
    canvas.evaluate("() => new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return np.asarray(Image.open(io.BytesIO(canvas.screenshot())).convert("RGB"), int)


def at(view, milliseconds):
    view.locator("input[type=range]").fill(str(milliseconds))
    return picture(view)


def orange(pixels):
    """Where Draco's body and foot are, as (row, column) of each pixel."""
    red, green, blue = np.moveaxis(pixels, -1, 0)
    return np.argwhere((red > 1.6 * green) & (green > 1.5 * blue) & (red > 100))


def amount(pixels, colour):
    return (np.abs(pixels - list(bytes.fromhex(colour[1:]))).max(-1) < 12).sum()


def test_the_robot_moves_when_the_slider_does(opened):
    plan = hop()
    top, last = int(np.flatnonzero(~plan.touching["sole"]).mean()), len(plan.time) - 1
    with opened(render_plan(plan, flawless(plan))) as page:
        start, flight, end, again = (at(page, time) for time in (0, top, last, 0))
        assert np.array_equal(start, again)
        assert orange(end)[:, 1].mean() - orange(start)[:, 1].mean() > 20  # forward is to the right
        assert orange(start)[:, 0].max() - orange(flight)[:, 0].max() > 5  # the foot is in the air
        assert amount(start, palette.GREEN) > 30 > 0 == amount(flight, palette.GREEN)

        page.get_by_label("force", exact=True).uncheck()
        assert amount(picture(page), palette.GREEN) < amount(start, palette.GREEN) / 3

        box = page.locator("canvas").bounding_box()
        page.mouse.move(box["x"] + 200, box["y"] + 100)
        page.mouse.down()
        page.mouse.move(box["x"] + 400, box["y"] + 100)
        page.mouse.up()
        turned = orange(picture(page))
        assert abs(np.ptp(turned[:, 1]) - np.ptp(orange(start)[:, 1])) > 10

        page.get_by_role("button", name="Play").click()
        page.wait_for_function("() => document.querySelector('input[type=range]').value > 100")


def test_a_notebook_shows_the_same_with_meshes_and_clouds(opened, tmp_path):
    (tmp_path / "pane.obj").write_text("v -.4 .3 0\nv .4 .3 0\nv 0 .3 .9\nf 1 2 3\n")
    np.savetxt(tmp_path / "scan.xyz", np.random.default_rng(0).uniform(-0.5, 0.5, (300, 3)) * (1, 1, 0))
    solids = {"obstacles": (Mesh("pane.obj"),), "terrain": (Points("scan.xyz", 0.01),), "folder": tmp_path}
    plan = replace(hop(), scenario=replace(hop().scenario, **solids))
    with opened(f"<p>A cell</p>{plan._repr_html_()}") as page:
        view = page.frame_locator("iframe")
        start, end = at(view, 0), at(view, len(plan.time) - 1)
        assert orange(end)[:, 1].mean() - orange(start)[:, 1].mean() > 20
        assert amount(end, palette.STONE) > 1000
        view.get_by_label("obstacle").uncheck()
        assert (picture(view) != end).any(-1).sum() > 5000


def test_a_name_stays_text_in_the_page_and_in_the_view(opened):
    contact = replace(hop().scenario.contacts[0], name=HOSTILE)
    scenario = replace(hop().scenario, contacts=(contact,), steps=())
    refusal = cr.NoPlanError(Diagnosis("ruled_out", "friction", HOSTILE, None, "", HOSTILE))
    with opened(render_refusal(scenario, refusal)) as page:
        assert page.locator(".stage span").text_content() == HOSTILE
        assert page.locator(".explanation").text_content() == HOSTILE
        assert page.locator("b").count() == 0
        assert len(orange(picture(page))) > 100
