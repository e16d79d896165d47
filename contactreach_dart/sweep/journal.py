"""The finished cases of a sweep's folder, from which it resumes."""

from __future__ import annotations

import hashlib
import json
import os
from pathlib import Path

from .. import __version__
from ..atomic import cannot_write
from .case import Result


class Journal:
    """A file that gains a line for each finished case. A line that is torn or damaged is passed over.

    A case is known by its packed scenario, which covers the model's files, and by the package's version.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._results: dict[str, Result] = {}
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.touch()
            lines = path.read_bytes().splitlines()
        except OSError as error:
            raise cannot_write(path, error) from error
        for line in lines:
            try:
                case, result, check = json.loads(line)
            except (ValueError, TypeError):
                continue
            if check == _digest([case, result]):
                self._results[case] = result

    def get(self, packed: str) -> Result | None:
        """The result of that case, if it has been run."""
        return self._results.get(self.name(packed))

    @staticmethod
    def name(packed: str) -> str:
        """What a case is known by."""
        return _digest([__version__, packed])

    def add(self, packed: str, result: Result) -> None:
        """Record a result; it is on the disk when this returns."""
        case = self.name(packed)
        try:
            with self._path.open("a", encoding="ascii") as file:
                file.write("\n" + json.dumps([case, result, _digest([case, result])]))  # apart from a torn line
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise cannot_write(self._path, error) from error
        self._results[case] = result


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()
