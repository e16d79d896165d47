"""The section that shows the robot in 3-D."""

from __future__ import annotations

import logging
from collections.abc import Callable

from ...errors import ContactReachError
from ...simulation.viewer.drawing import Drawing
from .markup import Markup, tag
from .page import section
from .view import view_parts

log = logging.getLogger(__name__)


def scene_section(title: str, caption: str, draw: Callable[[], Drawing]) -> tuple[Markup, str]:
    """The section, and the script that its page must run. If the view cannot be made, the section says why."""
    try:
        view, script = view_parts(draw())
    except ContactReachError as error:
        log.warning("The report has no 3-D view. %s", error)
        return section(title, "", tag("p", f"There is no 3-D view. {error}")), ""
    return section(title, caption, view), script
