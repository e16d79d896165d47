"""Which contact is on which support in each phase of a motion.

Phases are counted from 0, and *join* k is the instant between phases k - 1 and k, where the motion's progress is k.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, Mask
from ..scenario.spec import Contact


@dataclass(frozen=True, eq=False)
class Stay:
    """A contact, by its index, is on one support from the join ``first`` to the join ``end``.

    Attributes:
        frame: The (4, 4) transform from the support to the world, with the contact's centre at ``first`` as its origin.
    """

    contact: int
    first: int
    end: int
    frame: Array


@dataclass(frozen=True, eq=False)
class Swing:
    """A contact is in the air from the join ``first`` to the join ``end``, between two stays or a motion's ends."""

    contact: int
    first: int
    end: int
    before: Stay | None
    after: Stay | None


@dataclass(frozen=True, eq=False)
class Schedule:
    """The ``stays`` of some contacts over a number of ``phases``, in order of time.

    Attributes:
        first_shares: Of each contact at the start, if the motion begins while loads fade or build.
    """

    contacts: tuple[Contact, ...]
    phases: int
    stays: tuple[Stay, ...]
    first_shares: Array | None = None

    @cached_property
    def touching(self) -> Mask:
        """(phases, contacts)."""
        touching = np.zeros((self.phases, len(self.contacts)), bool)
        for stay in self.stays:
            touching[stay.first : stay.end, stay.contact] = True
        return touching

    @cached_property
    def swings(self) -> list[Swing]:
        """Contact by contact."""
        swings = []
        for contact in range(len(self.contacts)):
            stays = [stay for stay in self.stays if stay.contact == contact]
            for before, after in zip([None, *stays], [*stays, None], strict=True):
                first, end = before.end if before else 0, after.first if after else self.phases
                swings += [Swing(contact, first, end, before, after)] if first < end else []
        return swings

    def support(self, progress: Array) -> Array:
        """`ContactSet.support` at some instants.

        A contact's share rises from zero over the phase after it lands, and falls to zero over the one before it lifts.
        """
        phase = np.minimum(progress.astype(np.intp), self.phases - 1)
        part, touching = (progress - phase)[:, None], np.pad(self.touching, ((1, 1), (0, 0)), mode="edge")
        first, falling = 1.0 * touching[phase], ~touching[phase + 2]
        first[phase == 0] = 1.0 if self.first_shares is None else self.first_shares
        shares = np.where(falling, (1 - part) * (first + 4 * (1 - first) * part), first + (1 - first) * part)
        support = np.concatenate([self._normals[phase], (shares * touching[phase + 1])[..., None]], 2)
        return support.reshape(len(progress), -1)

    @cached_property
    def _normals(self) -> Array:
        normals = np.tile([contact.normal for contact in self.contacts], (self.phases, 1, 1)).astype(float)
        for stay in self.stays:
            normals[stay.first :, stay.contact] = stay.frame[:3, 2]
        return normals
