"""What this machine gives the process."""

import importlib
import os
from types import ModuleType

from .errors import PrerequisiteError


def usable_cores() -> int:
    """How many cores this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def import_open3d(purpose: str) -> ModuleType:
    """Open3D, which takes seconds to import, and so is imported only for a ``purpose`` that needs it."""
    try:
        return importlib.import_module("open3d")
    except ImportError as error:
        missing = isinstance(error, ModuleNotFoundError)
        remedy = "open3d-cpu, or else open3d" if missing else "that system library; on Debian: libusb-1.0-0 libegl1"
        raise PrerequisiteError(f"{purpose} needs Open3D ({error}). Install {remedy}.") from error
