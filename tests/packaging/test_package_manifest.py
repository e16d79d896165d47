import ast
import re
import sys
from pathlib import Path

from catkin_pkg.package import parse_package

import contactreach_dart as cr

ROOT = Path(__file__).resolve().parents[2]


def test_the_manifest_is_valid_and_agrees_with_the_package():
    warnings = []
    manifest = parse_package(str(ROOT), warnings=warnings)
    assert not warnings
    assert (manifest.name, manifest.version, manifest.get_build_type()) == (cr.__name__, cr.__version__, "ament_python")
    assert (ROOT / "resource" / manifest.name).is_file()


def test_every_library_that_the_package_imports_is_declared():
    declared = "".join((ROOT / name).read_text() for name in ("setup.py", "package.xml"))
    imported = set()
    for file in [*(ROOT / cr.__name__).rglob("*.py"), *(ROOT / "launch").glob("*.py")]:
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    provided_by = {
        "yaml": "pyyaml",
        "PIL": "pillow",
        "dask": "distributed",
        "xacro": "xacrodoc",
        "collada": "pycollada",
    }
    needed = {provided_by.get(name, name) for name in imported - sys.stdlib_module_names}
    assert {name for name in needed if f'"{name}' not in declared and f">{name}<" not in declared} == set()


def test_the_package_of_every_published_message_is_in_the_manifest():
    sources = "".join(file.read_text("utf-8") for file in (ROOT / cr.__name__).rglob("*.py"))
    published = set(re.findall(r'"(\w+)/msg/\w+"', sources))
    assert "tf2_msgs" in published
    assert published <= {dependency.name for dependency in parse_package(str(ROOT)).exec_depends}


def test_every_file_in_the_package_is_of_a_kind_that_is_shipped():
    setup = (ROOT / "setup.py").read_text()
    files = [path for path in (ROOT / cr.__name__).rglob("*") if path.is_file() and path.suffix not in (".py", ".pyc")]
    assert [path for path in files if f'"*{path.suffix}"' not in setup and f'"{path.name}"' not in setup] == []
