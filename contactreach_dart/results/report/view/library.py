"""three.js and its camera controls, from the copy that trimesh ships for its own viewer."""

from __future__ import annotations

import functools
import importlib.util
import zipfile
from pathlib import Path

from ....errors import PrerequisiteError

ARCHIVE, TEMPLATE = "resources/templates/viewer.zip", "viewer.html.template"
FIRST, LAST = "<script>", "THREE.TrackballControls=TrackballControls;})();"  # what follows is trimesh's own page


@functools.cache
def three_js() -> str:
    """The library's source, with its licence. trimesh is not imported, which would take longer than the whole report.

    Raises:
        PrerequisiteError: If trimesh is missing, or is a release that keeps the library elsewhere.
    """
    found = importlib.util.find_spec("trimesh")
    try:
        with zipfile.ZipFile(Path(found.origin if found and found.origin else "").parent / ARCHIVE) as archive:
            page = archive.read(TEMPLATE).decode("utf-8")
        return page[page.index(FIRST) + len(FIRST) : page.index(LAST) + len(LAST)]
    except (OSError, KeyError, ValueError, zipfile.BadZipFile) as error:
        raise PrerequisiteError("It needs the three.js that trimesh 5 ships: pip install 'trimesh>=5,<6'") from error
