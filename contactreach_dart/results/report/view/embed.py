"""The 3-D view's markup and script, for a report and for a notebook."""

from __future__ import annotations

from pathlib import Path

from ....planning.plan import Plan
from ....simulation.viewer.drawing import Drawing, draw_plan
from ..markup import Markup, escape, join, tag, void
from ..page import document
from .data import drawing_json
from .library import three_js

SPEEDS = {"1": "real time", "0.5": "1/2 speed", "0.25": "1/4 speed", "0.1": "1/10 speed", "4": "4 times as fast"}
BRIEF = 1000  # rows; a shorter motion starts at a quarter of its speed
NEEDS = "The 3-D view needs a browser that runs scripts and has WebGL."
HINT = "Drag to turn, and drag with the right button to move. After a click in the picture, the wheel zooms."
NOTEBOOK_HEIGHT = 560  # pixels


def view_parts(drawing: Drawing) -> tuple[Markup, str]:
    """The view's markup, and the script that its page must run.

    Raises:
        PrerequisiteError: If the library is not there.
    """
    script = three_js() + "\n" + Path(__file__).with_name("player.js").read_text("utf-8")
    keys = [
        tag(
            "label",
            void("input", type="checkbox", checked="", value=label),
            tag("i", style=f"background:{colour}"),
            label,
        )
        for label, colour in drawing.legend.items()
    ]
    view = tag(
        "div",
        tag("div", tag("p", NEEDS), class_="stage"),
        _controls(drawing.rows) if drawing.rows > 1 else "",
        tag("div", *keys, class_="legend"),
        tag("p", HINT, class_="caption"),
        tag("script", Markup(drawing_json(drawing)), type="application/json"),
        class_="view",
    )
    return view, script


def notebook_html(plan: Plan) -> str:
    """The planned motion in a frame of its own, whose script cannot reach the notebook."""
    view, script = view_parts(draw_plan(plan))
    page = document("Planned motion", tag("body", view, class_="alone"), script)
    frame = f'sandbox="allow-scripts" width="100%" height="{NOTEBOOK_HEIGHT}" style="border:0"'
    return f'<div><iframe {frame} srcdoc="{escape(page)}"></iframe></div>'


def _controls(rows: int) -> Markup:
    first = "0.25" if rows < BRIEF else "1"
    speeds = [
        tag("option", text, value=speed, selected="" if speed == first else None) for speed, text in SPEEDS.items()
    ]
    parts = join(
        tag("button", "Play", type="button"),
        void("input", type="range", min=0, max=str(rows - 1), value=0, aria_label="time in milliseconds"),
        tag("output"),
        tag("select", *speeds, aria_label="speed"),
    )
    return tag("div", parts, class_="controls")
