"""Writing a file all or nothing."""

from __future__ import annotations

import contextlib
import os
import secrets
import shutil
from pathlib import Path

from .errors import InputError


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Like ``write_bytes``, in UTF-8."""
    write_bytes(path, text.encode("utf-8", errors="backslashreplace"))


def write_bytes(path: str | os.PathLike[str], content: bytes) -> None:
    """Write a file and the folders above it. Whatever happens, the old content or the new is there whole.

    Raises:
        InputError: If the disk is full or the place cannot be written.
    """
    target = Path(os.path.realpath(path))
    draft = target.parent / f".contactreach-{secrets.token_hex(8)}.part"
    try:
        if target.exists() and not target.is_file():
            raise InputError("is there already and is not a file", "Choose another name.", os.fspath(path))
        target.parent.mkdir(parents=True, exist_ok=True)
        write_durably(draft, content)
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise cannot_write(path, error) from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def write_durably(path: Path, content: bytes) -> None:
    """Create a file, and return only when the disk has taken all of it."""
    with path.open("xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def cannot_write(path: str | os.PathLike[str], error: OSError) -> InputError:
    """The system's refusal to write, in the user's terms."""
    problem = f"cannot be written ({error.strerror or error})"
    return InputError(problem, "Free some space or choose another place.", os.fspath(path))
