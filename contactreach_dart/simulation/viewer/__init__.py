"""The DART viewer: it plays a simulated motion in a window, or records it as a GIF or a PNG."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from .display import require_display

if TYPE_CHECKING:
    from ...planning.plan import Plan
    from ..result import Replay

__all__ = ["require_display", "show"]


def show(plan: Plan, replay: Replay, record: Path | None = None) -> None:
    """Play a replay until the user quits; or, with ``record``, draw it into that GIF or PNG file.

    Raises:
        PrerequisiteError: If there is no usable display, or no Pillow to record with.
        InputError: If the file cannot be written.
    """
    require_display()
    from .player import play  # only now, so that a missing display is reported at once
    from .recording import write_recording

    if record is None:
        play(plan, replay)
    else:
        write_recording(plan, replay, Path(record))
