"""What a distance query returns."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Array, Indices
from .pairs import Hit, Pair

Entry = tuple[int, Pair, Hit]  # the row, and what was found in it


@dataclass(frozen=True)
class Proximities:
    """Pairs of convex pieces that are close, an entry for each row and pair. Vectors are in the world.

    To first order ``d gap = normal . (d point_a - d point_b)``, where each point moves with its link.

    Attributes:
        pair: Names the same two pieces in every query. The numbers are not consecutive.
        gap: Signed distance less the clearance that the pair must keep, in m; negative if it is violated.
        link_b: -1 for an obstacle or the ground.
        smallest_gap: The least that the query came across, whether or not it is an entry; infinite if none.
        closest_pair: The pair that had it.
    """

    row: Indices
    pair: Indices
    gap: Array
    link_a: Indices
    link_b: Indices
    point_a: Array
    point_b: Array
    normal: Array
    smallest_gap: float = math.inf
    closest_pair: int | None = None

    def __len__(self) -> int:
        return len(self.row)


def gather(entries: Sequence[Entry], pair_count: int, share: float = 1.0, also: Sequence[Entry] = ()) -> Proximities:
    """Entries as arrays, when a pair must keep ``share`` of its clearance. ``also`` counts toward the smallest gap."""
    seen = [*entries, *also]
    gaps = np.array([hit.distance - share * pair.clearance for _, pair, hit in seen])
    names = np.array([pair.index + pair_count * hit.pieces for _, pair, hit in seen], np.intp)
    return Proximities(
        row=np.array([row for row, _, _ in entries], np.intp),
        pair=names[: len(entries)],
        gap=gaps[: len(entries)],
        link_a=np.array([pair.a.link for _, pair, _ in entries], np.intp),
        link_b=np.array([pair.b.link for _, pair, _ in entries], np.intp),
        point_a=np.array([hit.point_a for _, _, hit in entries]).reshape(-1, 3),
        point_b=np.array([hit.point_b for _, _, hit in entries]).reshape(-1, 3),
        normal=np.array([hit.normal for _, _, hit in entries]).reshape(-1, 3),
        smallest_gap=float(gaps.min(initial=math.inf)),
        closest_pair=int(names[gaps.argmin()]) if seen else None,
    )
