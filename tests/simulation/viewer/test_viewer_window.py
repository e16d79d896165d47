"""The real viewer, on an X server of the tests' own."""

import contextlib
import os
import shutil
import subprocess
import sys
import time

import numpy as np
import pytest
from PIL import Image, ImageGrab, ImageSequence

import contactreach_dart as cr
from contactreach_dart import palette
from contactreach_dart.simulation import viewer
from contactreach_dart.simulation.viewer.display import Display
from contactreach_dart.simulation.viewer.drawing import draw_plan
from contactreach_dart.simulation.viewer.playback import KEYS, REST
from contactreach_dart.simulation.viewer.recording import SIZE, schedule
from contactreach_dart.simulation.viewer.scene import Scene
from contactreach_dart.simulation.viewer.window import Window

PATIENCE = 120  # s before a wait fails; nothing is timed
needs_x = pytest.mark.skipif(not (shutil.which("Xvfb") and shutil.which("xdotool")), reason="needs Xvfb and xdotool")


@contextlib.contextmanager
def x_server(*options):
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-noreset", "-screen", "0", "640x480x24", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            yield f":{server.stdout.readline().strip()}"
        finally:
            server.terminate()


@pytest.fixture(scope="module")
def server():
    with x_server() as name:
        yield name


@pytest.fixture
def display(server, monkeypatch):
    monkeypatch.setenv("DISPLAY", server)
    xdotool("mousemove", "200", "200")  # with no window manager, keys go to the window under the pointer


@pytest.fixture(scope="module")
def draco(draco_plan):
    return draco_plan, cr.replay(draco_plan)


def xdotool(*words):
    return subprocess.run(["xdotool", *words], capture_output=True, text=True, timeout=PATIENCE).stdout.strip()


def screen():
    return np.asarray(ImageGrab.grab(xdisplay=os.environ["DISPLAY"]))


def knee(picture):
    """The pixels of the dark joint housings, which no text or line is as thick as."""
    dark = (np.asarray(picture)[..., :3].max(-1) < 80) & np.asarray(picture)[..., :3].any(-1)
    blocks = np.lib.stride_tricks.sliding_window_view(dark, (5, 5))[::2, ::2].all((-1, -2))
    return frozenset(map(tuple, np.argwhere(blocks).tolist()))


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def pose_other_than(*poses):
    return wait_for(lambda: (pose := knee(screen())) not in poses and pose)


def still_pose(seconds=0.5):
    """The pose, once no pixel has changed for a while."""

    def stays():
        first, until = screen(), time.monotonic() + seconds
        while time.monotonic() < until:
            time.sleep(0.1)
            if not np.array_equal(screen(), first):
                return None
        return knee(first)

    return wait_for(stays)


@needs_x
def test_the_robot_moves_pauses_steps_restarts_and_quits(display, draco_plan, tmp_path):
    draco_plan.save(tmp_path / "plan")
    command = [sys.executable, "-m", "contactreach_dart", "replay", str(tmp_path / "plan"), "--viewer"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        try:
            window = wait_for(lambda: xdotool("search", "--name", "contactreach") or process.poll() is not None)
            assert process.poll() is None, process.stderr.read()
            assert KEYS in xdotool("getwindowname", window)
            first = pose_other_than()
            pose_other_than(first, pose_other_than(first))

            xdotool("key", "space", "r")
            start = still_pose(1.5 * REST)  # longer than the rest between two plays
            xdotool("key", *["Right"] * 30)
            pose_other_than(start)
            stepped = still_pose()
            assert len(stepped ^ start) > 10
            xdotool("key", "r")
            wait_for(lambda: knee(screen()) == start)
            xdotool("key", "space")
            pose_other_than(start, stepped)

            xdotool("key", "q")
            assert process.wait(PATIENCE) == 0
            assert KEYS in process.stderr.read()
        finally:
            process.kill()


@needs_x
def test_the_window_reports_keys_and_leaves_the_screen_on_escape(display, draco):
    with contextlib.closing(Window(Scene(draw_plan(*draco), 0.8), "under test")) as window:
        keys = []
        xdotool("key", "Down", "x", "Up", "Left", "shift+r")
        wait_for(lambda: keys.extend(window.draw()) or len(keys) >= 4)
        assert keys == ["down", "up", "left", "r"]
        assert xdotool("search", "--name", "under test")
        xdotool("key", "Escape")
        assert wait_for(window.draw) == ["q"]
    wait_for(lambda: not xdotool("search", "--name", "under test"))


@needs_x
def test_a_recording_shows_the_motion_its_forces_and_its_task(display, draco, tmp_path):
    viewer.show(*draco, record=tmp_path / "new" / "draco.gif")
    with Image.open(tmp_path / "new" / "draco.gif") as recording:
        frames = [np.asarray(frame.convert("RGB"), int) for frame in ImageSequence.Iterator(recording)]
    assert frames[0].shape[1::-1] == SIZE
    assert len(frames) >= len(schedule(len(draco[1].time))[0]) - 1  # the last two may be the same picture
    assert len({knee(frame) for frame in frames[:: len(frames) // 4]}) >= 4
    beside_legend = frames[len(frames) // 2][:, SIZE[0] // 3 :]
    for colour in (palette.GREEN, palette.RED, palette.BLUE):
        assert (np.abs(beside_legend - list(bytes.fromhex(colour[1:]))).max(-1) < 25).sum() > 20


@needs_x
def test_a_still_picture_shows_the_last_pose_over_a_faint_first_one(display, draco, tmp_path):
    viewer.show(*draco, record=tmp_path / "draco.png")
    with Image.open(tmp_path / "draco.png") as still:
        assert (still.format, still.size) == ("PNG", SIZE)
        pixels = np.asarray(still, int)
    assert len(knee(pixels)) > 100
    faint = (np.ptp(pixels, axis=-1) < 20) & (np.abs(pixels[..., 0] - 185) < 12)
    assert np.lib.stride_tricks.sliding_window_view(faint, (15, 15)).all((-1, -2)).any()


@needs_x
def test_a_recording_never_replaces_a_file_of_another_kind(display, draco, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(cr.InputError, match=r"\.gif"):
        viewer.show(*draco, record=tmp_path / "notes.txt")
    assert (tmp_path / "notes.txt").read_text() == "mine"


@needs_x
def test_recording_without_pillow_says_what_to_install(display, draco, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "PIL", None)
    with pytest.raises(cr.PrerequisiteError, match="pip install pillow"):
        viewer.show(*draco, record=tmp_path / "draco.gif")


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a screen")
def test_with_no_display_it_says_how_to_record(draco, monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    with pytest.raises(cr.PrerequisiteError, match=r"DISPLAY is not set.*xvfb-run"):
        viewer.show(*draco)


@needs_x
def test_a_display_without_opengl_is_refused(monkeypatch):
    with x_server("-extension", "GLX") as name:
        monkeypatch.setenv("DISPLAY", name)
        with pytest.raises(cr.PrerequisiteError, match="no OpenGL"):
            viewer.require_display()


@needs_x
def test_a_display_that_turns_the_user_away_is_refused(monkeypatch, tmp_path):
    family, fields = b"\xff\xff", (b"", b"", b"MIT-MAGIC-COOKIE-1", bytes(range(16)))
    (tmp_path / "key").write_bytes(family + b"".join(len(field).to_bytes(2) + field for field in fields))
    with x_server("-auth", str(tmp_path / "key")) as name:
        monkeypatch.setenv("DISPLAY", name)
        monkeypatch.setenv("XAUTHORITY", str(tmp_path / "none"))
        with pytest.raises(cr.PrerequisiteError, match="cannot be opened"):
            viewer.require_display()


@needs_x
def test_neither_a_plain_window_nor_one_that_has_gone_is_taken_for_the_viewer(display):
    with contextlib.closing(Display()) as connection:
        assert connection.size(connection.root) == (640, 480)
        assert not connection.shows(connection.root)
        assert not connection.shows(0x7FFFFF)
