"""The ``force_baseline`` fixture. pytest loads this module in every run, so it imports nothing heavy."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Callable
from typing import Any

import pytest

UPDATE = "--update-force-baselines"
LONGEST_NAME = 100  # characters of a test's name that a file's name keeps


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("contactreach").addoption(
        UPDATE, action="store_true", help="store the simulated contact forces as the baselines, and compare nothing"
    )


@pytest.fixture
def force_baseline(request: pytest.FixtureRequest) -> Callable[..., Any]:
    """``force_baseline(plan, name=None, robot=None, tolerance=0.005)`` compares a replay's contact forces.

    The baseline is ``baselines/NAME.json`` beside the test's file. NAME is by default the file's and the test's.
    """
    from .testing import assert_forces_match

    update = request.config.getoption(UPDATE)
    used: set[str] = set()

    def check(plan: Any, name: str | None = None, **options: Any) -> Any:
        __tracebackhide__ = True
        name = name or _file_name(f"{request.path.stem}.{request.node.nodeid.partition('::')[2]}")
        path = request.path.parent / "baselines" / f"{name}.json"
        if not update and not path.exists():
            pytest.fail(f"There is no baseline {path}. Run pytest with {UPDATE} to store it.", pytrace=False)
        # A second use of a name compares with the first, so that an update cannot store two motions in one file.
        first = name not in used
        used.add(name)
        return assert_forces_match(plan, path, update=update and first, **options)

    return check


def _file_name(test: str) -> str:
    """A name that any file system takes. Where characters are lost, a digest keeps two tests apart."""
    plain = test.replace("::", ".").replace("[", ".").removesuffix("]")
    safe = re.sub(r"[^A-Za-z0-9_.-]", "_", plain)[:LONGEST_NAME]
    return safe if safe == plain else f"{safe}.{hashlib.sha256(test.encode()).hexdigest()[:8]}"
