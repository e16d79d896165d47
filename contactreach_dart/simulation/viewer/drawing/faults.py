"""Where a refusal's fault lies, and the places that its advice proposes."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping

import numpy as np

from .... import palette
from ....arrays import Array
from ....errors import Diagnosis
from ....model.urdf.tree import Tree
from ....scenario.spec import Output, Scenario
from ...track import Track
from . import strokes
from .items import Item, Lines, Text
from .poses import in_world, place_of

CIRCLED = 3.0  # marker radii: the size of the ball around what is at fault
OF_THE_OUTPUT = re.compile(r"(goal|via\[\d+\])\.position")
IN_THE_WORLD = re.compile(r"((goal|via\[\d+\])\.links|steps\[\d+\]\.move)\..+\.position")


def named_places(scenario: Scenario, tree: Tree, start: Track) -> dict[str, Array]:
    """Where the joints, contacts, payloads, level links, regions and solids are, by the name that a diagnosis gives."""
    points = {joint.name: Output(joint.child) for joint in tree.joints if joint.kind != "fixed"}
    points |= {contact.name: Output(contact.link, contact.position) for contact in scenario.contacts}
    points |= {
        f"robot.payloads[{n}]": Output(each.link, each.position) for n, each in enumerate(scenario.robot.payloads)
    }
    points |= {f"keep_level.{link}": Output(link) for link in scenario.keep_level}
    places = {name: place_of(point, start)[0] for name, point in points.items()}
    axes, anchor = scenario.output.axes, place_of(scenario.output, start)[0]
    places |= {
        f"keep_out[{n}]": in_world(np.array(each.center), axes, anchor) for n, each in enumerate(scenario.keep_out)
    }
    return places | {name: np.array(solid.center) for name, solid in scenario.solids.items()}


def fault_items(diagnosis: Diagnosis, places: Mapping[str, Array], mark: float) -> Iterator[Item]:
    """A ball around the subject of a diagnosis, or around each of its parts, such as the landings of a step."""
    subject = diagnosis.subject
    parts = [place for name, place in places.items() if name.startswith(f"{subject}.")]
    found = [places[subject]] if subject in places else parts
    for place in found:
        yield Item("at fault", palette.INK, Lines(strokes.ball(place, CIRCLED * mark), 1.0))
    for place in found[:1]:
        yield Item("at fault", palette.INK, Text(subject, place, -2 * CIRCLED * mark))


def advice_items(diagnosis: Diagnosis, axes: tuple[int, ...], anchor: Array, mark: float) -> Iterator[Item]:
    """A diamond at each position that the advice gives to a goal, a via or a landing."""
    for key, value in (change for advice in diagnosis.advice for change in advice.changes.items()):
        if value is not None and (OF_THE_OUTPUT.fullmatch(key) or IN_THE_WORLD.fullmatch(key)):
            place = in_world(np.array(value), axes if OF_THE_OUTPUT.fullmatch(key) else (0, 1, 2), anchor)
            yield Item("advised place", palette.TEAL, Lines(strokes.diamond(place, mark)))
