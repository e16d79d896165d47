"""Scenarios with the files that they name, for workers that share no disk with the client.

Each file is stored under the digest of its content. So a packed scenario's text changes when, and only when, the
task or the model does, and that text is what a finished case is remembered by.
"""

from __future__ import annotations

import dataclasses
import hashlib
import json
import re
import xml.etree.ElementTree as ET
from pathlib import Path, PurePosixPath

from ..model.collision.files import obstacle_file
from ..model.description import RobotDescription
from ..model.meshes.gltf import buffer_files
from ..model.urdf import scenario_description
from ..model.urdf.meshes import find_mesh
from ..scenario import Scenario, scenario_to_dict
from ..scenario.names import check_names
from ..scenario.spec import Mesh, Obstacle, Points

DIGEST_LENGTH = 32  # hexadecimal digits


class Packer:
    """Packs scenarios, reading each file once.

    Attributes:
        files: What the packed scenarios need, by relative path.
    """

    def __init__(self) -> None:
        self.files: dict[str, bytes] = {}
        self._names: dict[Path, str] = {}
        self._robots: dict[str, tuple[str, list[str], list[str]]] = {}

    def pack(self, scenario: Scenario) -> str:
        """The scenario as JSON that names only ``files``. A missing file or an unknown link or joint is refused."""
        urdf, links, joints = self._robot(scenario)
        check_names(scenario, links, joints)
        robot = dataclasses.replace(scenario.robot, urdf=urdf, packages={}, arguments={})
        solids, count = (
            tuple(self._solid(scenario, *entry) for entry in scenario.solids.items()),
            len(scenario.obstacles),
        )
        packed = dataclasses.replace(scenario, robot=robot, obstacles=solids[:count], terrain=solids[count:])
        return json.dumps(scenario_to_dict(packed))

    def _robot(self, scenario: Scenario) -> tuple[str, list[str], list[str]]:
        """The packed URDF's name, its links and its movable joints."""
        robot, folder = scenario.robot, scenario.folder
        key = repr((robot.urdf, robot.packages, robot.arguments, folder))
        if key not in self._robots:
            root = self._portable_urdf(scenario_description(scenario))
            name = self._store("robot.urdf", {"robot.urdf": ET.tostring(root, "utf-8")})
            links = [link.attrib["name"] for link in root.findall("link")]
            joints = [joint.attrib["name"] for joint in root.findall("joint") if joint.get("type") != "fixed"]
            self._robots[key] = name, links, joints
        return self._robots[key]

    def _portable_urdf(self, description: RobotDescription) -> ET.Element:
        """The URDF, with its collision meshes packed and without its visual shapes, which no result depends on."""
        root = ET.fromstring(description.xml)
        for link in root.findall("link"):
            for visual in link.findall("visual"):
                link.remove(visual)
        for mesh in root.iter("mesh"):
            written = mesh.attrib["filename"]
            path = find_mesh(written, Path(description.file or "").parent, description.packages)
            try:
                mesh.set("filename", f"../{self._file(path)}" if path else PurePosixPath(written).name)
            except OSError:  # as with any mesh that is missing, the planner says so if it needs it
                mesh.set("filename", PurePosixPath(written).name)
        return root

    def _solid(self, scenario: Scenario, place: str, obstacle: Obstacle) -> Obstacle:
        if not isinstance(obstacle, Mesh | Points):
            return obstacle
        try:
            name = self._file(obstacle_file(scenario, place, obstacle))
        except OSError as error:  # of a file that this one names
            key = f"{place}.mesh.file"
            raise scenario.error(key, f"cannot read {error.filename} ({error.strerror})", "Check the path.") from None
        return dataclasses.replace(obstacle, file=name)

    def _file(self, path: Path) -> str:
        if path not in self._names:
            content = path.read_bytes()
            buffers = buffer_files(content) if path.suffix.lower() == ".gltf" else []
            beside = {name: (path.parent / name).read_bytes() for name in buffers}
            self._names[path] = self._store(path.name, {path.name: content, **beside})
        return self._names[path]

    def _store(self, main: str, files: dict[str, bytes]) -> str:
        digests = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
        folder = hashlib.sha256(json.dumps(digests).encode()).hexdigest()[:DIGEST_LENGTH]
        self.files |= {f"{folder}/{name}": content for name, content in files.items()}
        return f"{folder}/{main}"


def unpack(files: dict[str, bytes], folder: Path) -> None:
    """Write a packer's files into ``folder``."""
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def without_places(message: str, folder: Path) -> str:
    """A message about unpacked files, with their bare names in place of paths that only a worker had."""
    return re.sub(rf"({re.escape(str(folder))}/|\.\./)?[0-9a-f]{{{DIGEST_LENGTH}}}/", "", message)
