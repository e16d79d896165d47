"""What a distance query returns."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Array, Indices
from .pairs import Hit, Pair
from .solids import WORLD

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
        closest_pair: The pair that had it, in ``closest_row``.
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
    closest_row: int | None = None

    def __len__(self) -> int:
        return len(self.row)


def gather(
    entries: Sequence[Entry],
    transforms: Array,
    pair_count: int,
    kept: Callable[[Array], Array] = np.asarray,
    also: Sequence[Entry] = (),
) -> Proximities:
    """Entries as arrays, when a pair must keep what is ``kept`` of its clearance.

    ``also`` counts toward the smallest gap.
    """
    seen = [*entries, *also]
    distances = np.array([hit.distance for _, _, hit in seen])
    gaps = distances - kept(np.array([pair.clearance for _, pair, _ in seen]))
    names = np.array([pair.index + pair_count * (hit.piece - 1) for _, pair, hit in seen], np.intp)
    rows = np.array([row for row, _, _ in entries], np.intp)
    link_b = np.array([pair.b.link for _, pair, _ in entries], np.intp)
    of_links = np.where((link_b == WORLD)[:, None, None], np.eye(3, 4), transforms[rows, link_b])
    frames = of_links @ np.array([pair.b.transform_solid_to_link for _, pair, _ in entries]).reshape(-1, 4, 4)
    vectors = np.array([(hit.point, hit.normal) for _, _, hit in entries]).reshape(-1, 2, 3)
    offset, toward_b = np.einsum("nij,nkj->kni", frames[:, :, :3], vectors)
    point_a = frames[:, :, 3] + offset
    return Proximities(
        row=rows,
        pair=names[: len(entries)],
        gap=gaps[: len(entries)],
        link_a=np.array([pair.a.link for _, pair, _ in entries], np.intp),
        link_b=link_b,
        point_a=point_a,
        point_b=point_a + distances[: len(entries), None] * toward_b,
        normal=-toward_b,
        smallest_gap=float(gaps.min(initial=math.inf)),
        closest_pair=int(names[gaps.argmin()]) if seen else None,
        closest_row=seen[gaps.argmin()][0] if seen else None,
    )


NOTHING = gather([], np.zeros((0, 1, 3, 4)), 0)
