import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from contactreach_dart.simulation.viewer.playback import REST, STEP_ROWS, Playback
from contactreach_dart.simulation.viewer.recording import MOST_FRAMES, schedule


def after(*events):
    playback = Playback(rows=1001)
    for event in events:
        playback.press(event) if isinstance(event, str) else playback.advance(event)
    return playback


@pytest.mark.parametrize(
    ("events", "row"),
    [
        ((0.1, 0.15), 250),
        ((0.1, "space", 0.5), 100),
        ((0.1, "space", 0.5, "space", 0.1), 200),
        ((0.1, "right", 0.5), 100 + STEP_ROWS),
        ((1.5, "left"), 1000 - STEP_ROWS),
        (("down", "down", 0.4), 100),
        (("down", "up", "up", 0.4), 400),
        ((0.7, "r", 0.1), 100),
        ((1.0, 0.9 * REST), 1000),
        ((1.0, 1.1 * REST, 0.1), 100),
    ],
)
def test_keys_and_time_choose_the_row(events, row):
    assert after(*events).row == row


@given(st.lists(st.sampled_from(["space", "left", "right", "up", "down", "r", "x"]) | st.floats(0, 3)))
def test_the_row_always_exists_and_only_q_ends(events):
    assert 0 <= after(*events).row <= 1000
    assert not after(*events).ended
    assert after(*events, "q").ended


def test_the_status_gives_time_pace_and_pause():
    assert after(0.25, "down", "space").status() == "0.250 of 1.000 s   1/2 speed   paused"


@given(st.integers(1, 600_000))
def test_a_recording_covers_the_motion_at_the_pace_that_it_states(count):
    rows, frame_time, slowed = schedule(count)
    assert (rows[0], rows[-1]) == (0, count - 1)
    assert len(rows) <= MOST_FRAMES + 1
    assert (np.diff(rows[:-1]) * slowed == frame_time).all()
    assert slowed == 1 or count <= 1000
