"""Checking that the URDF, links and joints which a scenario names are there."""

from __future__ import annotations

import os
from collections.abc import Iterable

from ..errors import InputError, suggest
from .paths import resolve
from .spec import Scenario


def check_urdf(scenario: Scenario) -> None:
    """Raise an InputError at ``robot.urdf`` if its file or its package cannot be found."""
    try:
        path = resolve(scenario.robot.urdf, scenario.folder, scenario.robot.packages)
    except InputError as error:
        raise scenario.error("robot.urdf", error.problem, error.remedy) from None
    if not os.path.exists(path):
        remedy = "Check the path; a relative one starts at the scenario's folder."
        raise scenario.error("robot.urdf", f"no such file: {path}", remedy)


def check_names(scenario: Scenario, links: Iterable[str], joints: Iterable[str]) -> None:
    """Raise an InputError, with the nearest name, at the first link or movable joint that the robot does not have."""
    known = {"link": list(links), "movable joint": list(joints)}
    robot = scenario.robot
    named_links = {f"contacts.{contact.name}.link": contact.link for contact in scenario.contacts}
    if scenario.output.link is not None:
        named_links["output.link"] = scenario.output.link
    named_links |= {f"robot.payloads[{index}].link": payload.link for index, payload in enumerate(robot.payloads)}
    named_links |= {f"keep_level.{link}": link for link in scenario.keep_level}
    # A link that a goal names comes first, since it may stand in for the output.
    named_links = {
        f"{key}.links.{link}": link for key, goal in scenario.goals.items() for link in goal.links
    } | named_links
    named_joints = {
        **{f"{key}.joints.{name}": name for key, goal in scenario.goals.items() for name in goal.joints},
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
