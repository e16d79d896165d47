"""Replacing several files of a folder as one, and leaving its other files alone.

The folder may be the current one, so it cannot be swapped by a rename. Instead the new files are written aside,
the old ones are linked into a backup, and only then do the new ones move in. While the backup exists it is what
counts: readers look there, and the next writer puts it back.
"""

from __future__ import annotations

import contextlib
import os
import shutil
import sys
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

from ..atomic import write_durably

DRAFTS, BACKUP, SCRATCH = ".contactreach-new", ".contactreach-old", ".contactreach-scratch"


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Wait until no other process is reading or replacing the folder's files."""
    with contextlib.ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            with contextlib.suppress(OSError):  # some network file systems have no locks
                handle = os.open(folder, os.O_RDONLY)
                stack.callback(os.close, handle)
                fcntl.flock(handle, fcntl.LOCK_EX)
        yield


def whole_files(folder: Path) -> Path:
    """Where the last complete set of files is: the folder, or the backup that a killed writer left in it."""
    return folder / BACKUP if os.path.isdir(folder / BACKUP) else folder


def swap_files(folder: Path, contents: Mapping[str, bytes | None]) -> None:
    """Write each file, or remove it if its content is None. After any failure the earlier files are back."""
    drafts, scratch = folder / DRAFTS, folder / SCRATCH
    _recover(folder, contents)
    try:
        drafts.mkdir()
        scratch.mkdir()
        for name, content in contents.items():
            if content is not None:
                write_durably(drafts / name, content)
            if (folder / name).exists():
                _duplicate(folder / name, scratch / name)
        os.replace(scratch, folder / BACKUP)
        for name, content in contents.items():
            if content is None:
                (folder / name).unlink(missing_ok=True)
            else:
                os.replace(drafts / name, folder / name)
        os.replace(folder / BACKUP, scratch)
    finally:
        with contextlib.suppress(OSError):  # the backup then stays, and still counts
            _recover(folder, contents)


def _recover(folder: Path, names: Collection[str]) -> None:
    """Undo an unfinished swap and clear what it left. This too may be cut short and run again."""
    drafts, backup, scratch = folder / DRAFTS, folder / BACKUP, folder / SCRATCH
    _discard(drafts, names)
    _discard(scratch, names)
    if not backup.is_dir():
        return
    drafts.mkdir()
    for name in names:
        if (backup / name).exists():
            _duplicate(backup / name, drafts / name)
            os.replace(drafts / name, folder / name)
        else:
            (folder / name).unlink(missing_ok=True)
    os.replace(backup, scratch)
    _recover(folder, names)


def _discard(folder: Path, names: Collection[str]) -> None:
    if folder.is_dir() and not folder.is_symlink():
        for name in names:
            (folder / name).unlink(missing_ok=True)
        folder.rmdir()


def _duplicate(source: Path, target: Path) -> None:
    try:
        os.link(source, target)
    except OSError:  # FAT and some shared drives have no hard links
        shutil.copyfile(source, target)
