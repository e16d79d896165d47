"""The supports that a scenario gives, and what a contact feels in the frame of its present one."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....arrays import Array, Indices, Skeleton
from ....model.pose import support_frame
from ....planning.stepping.landings import place_steps
from ....scenario.spec import Contact, Scenario
from ...pressure import centre_of_pressure
from ...stances import Stance

LOADED = 1e-3  # of the robot's weight; a contact that is pressed less has no centre of pressure to speak of


def given_places(scenario: Scenario, start: Skeleton) -> dict[str, tuple[Contact, Array]]:
    """The support frames that a scenario itself fixes, by key: ``contacts.NAME`` or ``steps[N].move.NAME``.

    A landing that is left open has none, and nor has one that counts from it.
    """
    contacts = {contact.name: contact for contact in scenario.contacts}
    frames = {name: support_frame(start, contact) for name, contact in contacts.items()}
    places = {f"contacts.{name}": (contact, frames[name]) for name, contact in contacts.items() if contact.touching}
    unknown = np.pad(np.full((3, 1), np.nan), ((0, 1), (3, 0)))
    for step in place_steps(scenario.steps, contacts, frames, lambda _index, _contact, frame: frame + unknown):
        known = {name: frame for name, frame in step.landings.items() if np.isfinite(frame).all()}
        places |= {f"{step.key}.move.{name}": (contacts[name], frame) for name, frame in known.items()}
    return places


@dataclass(frozen=True, eq=False)
class Supports:
    """One contact's supports in turn.

    Attributes:
        axes: The rotation from each support to the world, (supports, 3, 3).
        changes: The rows from which each but the first is the present one: halfway through the swing before it.
    """

    axes: Array
    changes: Array

    @classmethod
    def of(cls, contact: Contact, stances: Sequence[Stance]) -> Supports:
        """A contact that never touches gets a level one."""
        stays = [stay for stay in stances if stay.contact == contact]
        changes = [(before.end + after.first) / 2 for before, after in itertools.pairwise(stays)]
        return cls(np.array([stay.frame[:3, :3] for stay in stays] or [np.eye(3)]), np.array(changes))

    def at(self, rows: Indices) -> Array:
        """The present support's axes at each row."""
        return np.asarray(self.axes[np.searchsorted(self.changes, rows)])

    def felt(self, wrenches: Array, rows: Indices) -> Array:
        """Wrenches in the world at some rows, (rows, 6), along the present support's axes."""
        return np.asarray((wrenches.reshape(-1, 2, 3) @ self.at(rows)).reshape(-1, 6))


def pressure_centres(felt: Array, weight: float) -> Array:
    """From the contact's centre along its support's x and y, (rows, 2); NaN where it carries no load."""
    loaded = np.isfinite(felt).all(1) & (felt[:, 2] > LOADED * weight)
    centres = np.full((len(felt), 2), np.nan)
    centres[loaded] = centre_of_pressure(felt[loaded], np.eye(3))
    return centres
