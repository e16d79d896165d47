"""Checking the links and joints that a scenario names against a robot's."""

from __future__ import annotations

from collections.abc import Iterable

from ..errors import suggest
from .spec import Scenario


def check_names(scenario: Scenario, links: Iterable[str], joints: Iterable[str]) -> None:
    """Raise an InputError, with the nearest name, at the first link or movable joint that the robot does not have."""
    known = {"link": list(links), "movable joint": list(joints)}
    robot = scenario.robot
    named_links = {f"contacts.{contact.name}.link": contact.link for contact in scenario.contacts}
    if scenario.output.link is not None:
        named_links["output.link"] = scenario.output.link
    named_joints = {
        **{f"robot.passive[{index}]": name for index, name in enumerate(robot.passive)},
        **{f"robot.locked[{index}]": name for index, name in enumerate(robot.locked)},
        **{f"robot.limits.{name}": name for name in robot.limits},
        **{f"start.joints.{name}": name for name in scenario.start.joints},
    }
    for kind, other, named in (("link", "movable joint", named_links), ("movable joint", "link", named_joints)):
        for key, name in named.items():
            if name not in known[kind]:
                aside = f" (that is the name of a {other})" if name in known[other] else ""
                raise scenario.error(key, f"the robot has no {kind} '{name}'{aside}", suggest(name, known[kind]))
