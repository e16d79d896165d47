"""Finding again the files that a saved plan names, after it was moved."""

from __future__ import annotations

import dataclasses
import html
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from xml.sax.saxutils import escape

from ..errors import InputError
from ..model.description import RobotDescription
from ..scenario.paths import find_package, resolve
from ..scenario.spec import Mesh, Obstacle, Points, Scenario


@dataclass(frozen=True)
class Move:
    """A plan folder that was written at ``before`` and is read at ``now``. What is still in place is left as it is."""

    before: Path
    now: Path

    def path(self, old: str) -> str:
        """The same file: where it was, as far from the plan as it was, or inside the plan folder."""
        if os.path.exists(old) or not os.path.isabs(old):
            return old
        places = (os.path.normpath(self.now / os.path.relpath(old, self.before)), str(self.now / Path(old).name))
        return next(filter(os.path.exists, places), old)

    def packages(self, packages: Mapping[str, str], folder: Path) -> dict[str, str]:
        """The same packages, which were given relative to ``folder``. One that is lost is left out."""
        found = {}
        for name, place in packages.items():
            old = str(resolve(place, folder, {}))
            if os.path.isdir(new := self.path(old)):
                found[name] = place if new == old and folder.is_dir() else new
                continue
            try:
                found[name] = str(find_package(name, self.now, {}))
            except InputError:
                continue  # reported by whatever needs a file from it
        return found

    def robot(self, robot: RobotDescription) -> RobotDescription:
        """The robot, with its meshes and packages where they now are."""

        def mesh(match: re.Match[str]) -> str:
            old = html.unescape(match[0])
            return match[0] if (new := self.path(old)) == old else escape(new, {'"': "&quot;"})

        xml = re.sub(r'(?<= filename=")[^"]*', mesh, robot.xml)
        packages = self.packages(robot.packages, self.now)
        return dataclasses.replace(robot, xml=xml, packages=packages, file=robot.file and self.path(robot.file))

    def scenario(self, scenario: Scenario) -> Scenario:
        """The scenario, with its folder, packages and obstacle files where they now are."""
        folder = Path(self.path(str(scenario.folder)))
        folder = folder if folder.is_dir() else self.now

        def obstacle(shape: Obstacle) -> Obstacle:
            if not isinstance(shape, Mesh | Points) or shape.file.lower().startswith("package:"):
                return shape
            new = self.path(str(resolve(shape.file, scenario.folder, {})))
            return shape if new == str(resolve(shape.file, folder, {})) else dataclasses.replace(shape, file=new)

        robot = dataclasses.replace(scenario.robot, packages=self.packages(scenario.robot.packages, scenario.folder))
        obstacles, terrain = (tuple(map(obstacle, solids)) for solids in (scenario.obstacles, scenario.terrain))
        return dataclasses.replace(scenario, robot=robot, obstacles=obstacles, terrain=terrain, folder=folder)
