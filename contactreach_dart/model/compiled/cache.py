"""Compiled libraries in the user's cache folder. A file's name holds the hash of its content."""

from __future__ import annotations

import contextlib
import hashlib
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

OTHERS_MAY_WRITE = 0o022


def cache_folder() -> Path:
    """``CONTACTREACH_CACHE``, or else ``contactreach`` in ``XDG_CACHE_HOME`` or ``~/.cache``."""
    if chosen := os.environ.get("CONTACTREACH_CACHE"):
        return Path(os.path.abspath(os.path.expanduser(chosen)))
    shared = os.environ.get("XDG_CACHE_HOME", "")
    return Path(shared if os.path.isabs(shared) else os.path.expanduser("~/.cache")).absolute() / "contactreach"


def digest(content: bytes) -> str:
    """A hash that fits in a file's name."""
    return hashlib.sha256(content).hexdigest()[:32]


def stored(key: str) -> Iterator[Path]:
    """The whole entries under a key. A library is code, so one that another user could have written is passed over."""
    with contextlib.suppress(OSError):
        for path in sorted(cache_folder().glob(f"kernel-{key}-*.so")):
            with contextlib.suppress(OSError):
                status = path.stat()
                trusted = status.st_uid in (0, os.getuid()) and not status.st_mode & OTHERS_MAY_WRITE
                if trusted and path.name == _name(key, path.read_bytes()):
                    yield path


def store(key: str, content: bytes) -> None:
    """Add an entry, all or nothing, in place of a damaged one. A cache that cannot be written is left alone."""
    with contextlib.suppress(OSError):
        folder = cache_folder()
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            part = Path(scratch, "part")
            part.touch(0o644)
            part.write_bytes(content)
            part.replace(folder / _name(key, content))


def _name(key: str, content: bytes) -> str:
    return f"kernel-{key}-{digest(content)}.so"
