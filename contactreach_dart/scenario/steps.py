"""The rules that a scenario's steps must follow, whatever the robot."""

from __future__ import annotations

from ..errors import suggest
from .fields import fault
from .spec import Contact, Landing, Scenario


def check_steps(scenario: Scenario) -> None:
    """Raise an InputError at the first step that names an unknown contact, or asks one for what it cannot do."""
    if scenario.steps and scenario.gait:
        raise fault("gait", "cannot go with 'steps'", "Keep 'gait' to have the steps found, or 'steps' to give them.")
    contacts = {contact.name: contact for contact in scenario.contacts}
    down = {name for name, contact in contacts.items() if contact.touching}
    if scenario.gait and not down:
        raise fault("gait", "no contact is on the ground to walk with", "Add the feet under 'contacts'.")
    for index, step in enumerate(scenario.steps):
        keys = {f"steps[{index}].move.{name}": name for name in step.move}
        for key, name in (keys | {f"steps[{index}].lift[{n}]": name for n, name in enumerate(step.lift)}).items():
            if name not in contacts:
                raise fault(key, f"there is no contact '{name}'", suggest(name, contacts))
            if key in keys:
                _check_landing(key, contacts[name], step.move[name])
            elif name in step.move:
                raise fault(key, f"'{name}' also moves in this step", "Keep one of the two: a move lifts it too.")
            elif name not in down:
                raise fault(key, f"'{name}' is up already", "Remove it, or land it with a move first.")
        down = (down | set(step.move)) - set(step.lift)
    if scenario.steps and not down and scenario.robot.floating:
        key = f"steps[{len(scenario.steps) - 1}]"
        raise fault(key, "leaves no contact on a support, so the robot cannot come to rest", "Land one with a move.")


def _check_landing(key: str, contact: Contact, landing: Landing) -> None:
    if contact.size is None and any(landing.turn or ()):
        raise fault(f"{key}.turn", "a point contact has no frame to turn", "Remove it, or give 'normal' for a slope.")
    if contact.size is not None and landing.normal is not None:
        raise fault(f"{key}.normal", "a rectangle's normal is its own z axis", "Give a 'turn' for a slope.")
