"""The package's metadata, for pip and for colcon."""

import re
from pathlib import Path

from setuptools import find_packages, setup

NAME = "contactreach_dart"
DATA_FOLDERS = ("urdf", "config", "launch")
ROOT = Path(__file__).resolve().parent
README = ROOT / "README.md"
HAS_CPU_WHEEL = "sys_platform == 'linux' and platform_machine == 'x86_64'"
LACKS_CPU_WHEEL = "sys_platform != 'linux' or platform_machine != 'x86_64'"

OPTIONAL = {
    "record": ["pillow>=10.1"],
    "xacro": ["xacrodoc>=2.0.1"],  # 2.0.0 does not bring the xacro module
    "rosbag": ["rosbags>=0.11"],
    "sweep": ["distributed>=2025.1"],
    "robots": ["example-robot-data==5.0.0"],
}
EVERYTHING = [requirement for extra in OPTIONAL.values() for requirement in extra]
PINOCCHIO = "pin==4.0.*"  # Crocoddyl 3.2.1 crashes beside 4.1
TESTING = [
    "pytest>=8",
    "pytest-xdist",
    "hypothesis",
    PINOCCHIO,
    "mcap",
    "mcap-ros2-support",
    "catkin-pkg",
    "jsonschema",
    "playwright",  # drives the system's Chromium
]


def files_in(folder: str) -> list[str]:
    """A data folder's files, relative to this one, as colcon wants them."""
    return sorted(f"{folder}/{path.name}" for path in (ROOT / folder).iterdir() if path.is_file())


setup(
    name=NAME,
    version=re.findall(r'^__version__ = "(.+)"', (ROOT / NAME / "__init__.py").read_text("utf-8"), re.MULTILINE)[0],
    description="Motion planning for robots that must keep their footing, proven by replay in DART",
    long_description=README.read_text("utf-8") if README.exists() else "",
    long_description_content_type="text/markdown",
    maintainer="Contactreachdart maintainers",
    maintainer_email="maintainers@users.noreply.contactreachdart.example",
    license="BSD-2-Clause",
    classifiers=[
        "Intended Audience :: Science/Research",
        "Programming Language :: Python :: 3.11",
        "Programming Language :: Python :: 3.12",
        "Programming Language :: Python :: 3.13",
        "Topic :: Scientific/Engineering",
        "Typing :: Typed",
    ],
    python_requires=">=3.11,<3.14",
    # .ci/run installs each version that follows a ">=", here and in OPTIONAL, so it must be one that was released.
    install_requires=[
        "dartpy>=6.20",  # a free joint's velocity is in another frame in older releases
        "numpy>=2.2",
        "scipy>=1.15",
        "casadi>=3.8",
        "quadprog>=0.1.12",
        "pyyaml>=6.0.1",
        f"open3d-cpu==0.19.*; python_version < '3.13' and {HAS_CPU_WHEEL}",  # 0.20 needs the system's libusb
        f"open3d-cpu==0.20.*; python_version >= '3.13' and {HAS_CPU_WHEEL}",  # 0.19 has no wheel for it
        f"open3d>=0.19; {LACKS_CPU_WHEEL}",
        "coal>=3.0.3,<3.1",
        "piqp>=0.7",  # with 0.6.0, no motion is found for a hop
        "shapely>=2.1",  # for the triangles of a concave face
        "trimesh>=5,<6",  # the report's 3-D view also takes its copy of three.js
        "pycollada>=0.9.1",
    ],
    extras_require={
        **OPTIONAL,
        "all": EVERYTHING,
        "test": [*EVERYTHING, *TESTING],
        "lint": ["ruff==0.17.*", "mypy==2.5.*", "types-PyYAML", "import-linter>=2.6"],
        "bench": [*EVERYTHING, "crocoddyl==3.2.1", PINOCCHIO, "matplotlib"],
    },
    packages=[*find_packages(str(ROOT), include=[NAME, f"{NAME}.*"]), *(f"{NAME}.{name}" for name in DATA_FOLDERS)],
    package_dir={f"{NAME}.{name}": name for name in DATA_FOLDERS},
    package_data={
        "": ["py.typed", "*.css", "*.js", "*.json"],
        **{f"{NAME}.{name}": ["*.*"] for name in DATA_FOLDERS},
    },
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/hook", ["resource/commands_on_path.dsv"]),
        *((f"share/{NAME}/{name}", files_in(name)) for name in DATA_FOLDERS),
    ],
    entry_points={
        "console_scripts": [f"contactreach = {NAME}.cli:main", f"contactreach_node = {NAME}.ros.main:main"],
        "pytest11": [f"contactreach = {NAME}.pytest_plugin"],
    },
    zip_safe=False,
)
