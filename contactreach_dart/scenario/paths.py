"""Finding the files that a scenario or a URDF names."""

from __future__ import annotations

import logging
import os
import re
import site
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from pathlib import Path
from urllib.parse import unquote

from ..errors import InputError

OWN_PACKAGE = "contactreach_dart"
EXAMPLE_ROBOTS = "example-robot-data"  # the optional package that bundled scenarios and the manual take robots from
CRAWL_DEPTH = 4  # folders between a workspace's src and a package: a repository, and a few groups within it
MANIFEST_BYTES = 65536  # a package.xml gives its name long before this

_SCHEME = re.compile(r"([A-Za-z][\w+.-]+)://(.*)", re.DOTALL)
_DRIVE = re.compile(r"/?[A-Za-z]:/")

log = logging.getLogger(__name__)


def data_folder(kind: str) -> Path:
    """The bundled ``config``, ``urdf`` or ``launch`` folder."""
    return _own_root() / kind


def resolve(reference: str | os.PathLike[str], folder: Path, packages: Mapping[str, str]) -> Path:
    """The absolute path that a reference names, whether or not a file is there.

    Args:
        reference: ``package://NAME/PATH``, ``file://PATH`` or a path, with either kind of slash.
        folder: That of the referring file, where relative paths and the search for a package start.
        packages: Folders by package name, absolute or relative to ``folder``.

    Raises:
        InputError: If the package cannot be found, or the reference is some other kind of address.
    """
    written = os.fspath(reference).strip()
    match = _SCHEME.fullmatch(written.replace("\\", "/"))
    if match is None:
        return _local(written, folder)
    scheme, rest = match[1].lower(), match[2]
    if scheme == "file":
        rest = re.sub(r"^localhost(?=/)", "", rest)
        literal = _local(rest, folder)
        return literal if os.path.exists(literal) else _local(unquote(rest), folder)
    if scheme != "package":
        raise InputError(f"'{written}' is not a file on this machine", "Use a path, file:// or package://.")
    name, _, inner = rest.lstrip("/").partition("/")
    return find_package(name, folder, packages, inner.lstrip("/")) / inner.lstrip("/")


def find_package(name: str, folder: Path, packages: Mapping[str, str], holding: str = "") -> Path:
    """A package's folder. Of several by that name, the first that has the file ``holding`` wins."""
    if name in packages:
        given = _local(packages[name], folder)
        if not os.path.isdir(given):
            raise InputError(f"package '{name}' is said to be in {given}, which is no folder", "Mend robot.packages.")
        return given
    first = None
    for candidate in _candidates(name, folder) if name not in ("", ".", "..") else ():
        if os.path.isdir(candidate):
            if os.path.exists(candidate / holding):
                return candidate
            first = first or candidate
    if first is None and name == EXAMPLE_ROBOTS:
        remedy = f"Install it: pip install {EXAMPLE_ROBOTS}. Or give its folder under robot.packages."
        raise InputError(f"package '{name}' cannot be found", remedy)
    if first is None:
        raise InputError(
            f"package '{name}' cannot be found",
            f"Give its folder in the scenario, as robot.packages: {{{name}: FOLDER}}, or add it to ROS_PACKAGE_PATH.",
        )
    return first


def _own_root() -> Path:
    """A wheel has the data inside the Python package; a checkout or a symlink install has it beside."""
    package = Path(__file__).resolve().parents[1]
    return package if (package / "config").is_dir() else package.parent


def _local(written: str, folder: Path) -> Path:
    literal = folder.absolute() / os.path.expanduser(written)
    if not os.path.exists(literal):
        slashed = written.replace("\\", "/")
        if os.name != "nt" and _DRIVE.match(slashed):
            return _from_windows(slashed, folder.absolute())
        literal = folder.absolute() / os.path.expanduser(slashed)
    # Dropping ".." is only right where no symbolic link comes before it.
    tidy = os.path.normpath(literal)
    return Path(tidy) if "\0" in tidy or os.path.realpath(tidy) == os.path.realpath(literal) else literal.resolve()


def _from_windows(slashed: str, folder: Path) -> Path:
    """A path on another machine's drive: the longest end of it that exists in or beside ``folder``."""
    parts = slashed.lstrip("/").split("/")
    for start in range(1, len(parts)):
        for base in (folder, folder.parent):
            if os.path.isfile(found := base.joinpath(*parts[start:])):
                log.warning("%s is on a Windows drive; using %s.", slashed, found)
                return found
    return Path("/", *parts)


def _candidates(name: str, folder: Path) -> Iterator[Path]:
    if name == OWN_PACKAGE:
        yield _own_root()
    starts = (Path(os.path.abspath(folder)), Path(os.path.realpath(folder)))
    for above in dict.fromkeys(step for start in starts for step in (start, *start.parents)):
        if name in (above.name, _manifest_name(above)):
            yield above
        yield from (above / name, above / "src" / name)
    for root in _listed("ROS_PACKAGE_PATH"):
        if root.name == name:
            yield root
        yield root / name
        yield from _crawl(root, name, CRAWL_DEPTH)
    for prefix in _listed("AMENT_PREFIX_PATH"):
        yield prefix / "share" / name
    for prefix in (Path(sys.prefix), Path(sysconfig.get_path("data")), Path(site.getuserbase())):
        yield prefix / "share" / name
    for entry in filter(None, sys.path):
        yield from (Path(entry).absolute() / share / name for share in ("cmeel.prefix/share", "share"))


def _listed(variable: str) -> list[Path]:
    return [Path(entry).absolute() for entry in os.environ.get(variable, "").split(os.pathsep) if entry]


def _crawl(root: Path, name: str, depth: int) -> Iterator[Path]:
    """Packages below ``root``, by the name in their manifests. As in ROS, a package holds no other."""
    found = _manifest_name(root)
    if found == name:
        yield root
    elif found is None and depth:
        _, children, _ = next(os.walk(root), ("", [], []))
        for child in sorted(child for child in children if not child.startswith(".")):
            yield from _crawl(root / child, name, depth - 1)


def _manifest_name(folder: Path) -> str | None:
    try:
        with (folder / "package.xml").open(errors="replace") as file:
            match = re.search(r"<name>\s*([^<\s]+)\s*</name>", file.read(MANIFEST_BYTES))
    except OSError:
        return None
    return match[1] if match else None
