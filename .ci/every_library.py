#!/usr/bin/env python3
"""Do some work with each library that the installed package requires, in the current folder.

It fails if a command fails, or if a required library was never imported: then this file needs work for that one.
"""

import argparse
import re
import sys
from importlib import metadata
from pathlib import Path

from contactreach_dart.cli import main as contactreach
from contactreach_dart.scenario.paths import data_folder

EXTRAS = ("record", "xacro", "rosbag", "sweep")
# An L-shaped plate in one concave face, and a tetrahedron.
PLATE = "v 0 0 0\nv 2 0 0\nv 2 1 0\nv 1 1 0\nv 1 2 0\nv 0 2 0\nf 3 4 5 6 1 2\n"
CORNERS, FACES = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]], [[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]]


def run(*words: str) -> None:
    print("contactreach", *words, flush=True)
    if status := contactreach(words):
        sys.exit(f"It ended with the status {status}.")


def use_libraries() -> None:
    import trimesh

    Path("plate.obj").write_text(PLATE)
    for kind in ("dae", "glb"):
        trimesh.Trimesh(CORNERS, FACES).export(f"rock.{kind}")
    meshes = [Path(name).absolute() for name in ("plate.obj", "rock.dae", "rock.glb")]
    obstacles = ", ".join(f"{{mesh: {{file: '{mesh}', center: [0.5, 0.2, 0.2]}}}}" for mesh in meshes)
    run("plan", "draco_hop", "--out", "hop", "--set", f"obstacles=[{obstacles}]")
    run("plan", "draco", "--out", "ipopt", "--set", "keep_out=null", "--set", "planner.solver=ipopt")
    run("reach", "draco", "--out", "reach", "--horizon", "0.05", "--set", "planner.samples=300")
    run("export", "hop", "--npz", "hop.npz")


def use_extras() -> None:
    urdf = (data_folder("urdf") / "draco.urdf").read_text()
    urdf = urdf.replace("</robot>", '<xacro:property name="unused" value="1"/></robot>')
    Path("draco.xacro").write_text(urdf.replace("<robot ", '<robot xmlns:xacro="http://www.ros.org/wiki/xacro" '))
    run("inspect", "draco.xacro")
    run("export", "hop", "--rosbag", "bag")
    run("replay", "ipopt", "--record", "replay.png")
    run("sweep", "draco", "--vary", "keep_out=null", "--workers", "1", "--out", "sweep")
    if ",validated," not in Path("sweep/results.csv").read_text():
        sys.exit("The sweep's case is not validated.")


def canonical(name: str) -> str:
    return re.sub(r"[-_.]+", "-", name).lower()


def required(extras: tuple[str, ...]) -> set[str]:
    """The libraries of the package and of some extras, without those that are only for other platforms."""
    installed = {canonical(distribution.name) for distribution in metadata.distributions()}
    names = set()
    for requirement in metadata.requires("contactreach_dart"):
        extra = re.search(r"""extra == ["'](\w+)""", requirement)
        if extra is None or extra[1] in extras:
            names.add(canonical(re.match(r"[\w.-]+", requirement)[0]))
    return names & installed


def release(version: str) -> str:
    return re.sub(r"(\.0)+$", "", version)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--extras", action="store_true", help=f"also those of {', '.join(EXTRAS)}; it needs a display")
    parser.add_argument("--versions", type=Path, help="lines of NAME==VERSION that the libraries must match")
    args = parser.parse_args()
    versions = {name: metadata.version(name) for name in sorted(required(EXTRAS if args.extras else ()))}
    for name, wanted in (line.split("==") for line in (args.versions.read_text().split() if args.versions else ())):
        if name in versions and release(versions[name]) != release(wanted):
            sys.exit(f"{name} {versions[name]} is installed, in place of {wanted}.")
    use_libraries()
    if args.extras:
        use_extras()
    providers = metadata.packages_distributions()
    used = {canonical(name) for module in list(sys.modules) for name in [module, *providers.get(module, ())]}
    if unused := versions.keys() - used:
        sys.exit(f"Nothing here has used {', '.join(sorted(unused))}.")
    print("These work:", ", ".join(f"{name} {version}" for name, version in versions.items()))


if __name__ == "__main__":
    main()
