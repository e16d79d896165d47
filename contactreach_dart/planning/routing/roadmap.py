"""A way through the samples' own poses, for when routes in output space fail.

Output cells cannot tell an elbow above an obstacle from one below it. The usable samples can, so they are joined to
their neighbours, and the joins on the shortest way to a pose at the goal are checked until one way holds.
"""

from __future__ import annotations

import itertools

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from ...arrays import Array, Mask
from ...task.level import levelled
from ...task.scene import Scene
from ..budget import Budget
from ..sampling.survey import Survey

MOST_POSES = 4000
NEIGHBOURS = 14
END_NEIGHBOURS = 60  # of the start and of each pose at the goal, which often lie in a nook
SPACING = 0.03  # in z, between the poses at which a join is checked
MOST_ROUNDS = 400  # of finding the shortest way and dropping its blocked joins


def find_way(survey: Survey, start: Array, ends: Array, budget: Budget) -> Array | None:
    """Poses from the start to one of ``ends``, each two joined by a free straight line in z; or None."""
    scene = survey.problems.scene
    usable = survey.samples.q[survey.usable & (scene.regions.clearance(survey.samples.output) > 0)]
    poses = np.vstack([start, ends, usable[:: len(usable) // MOST_POSES + 1]])
    z, terminals = scene.manifold.coordinates(poses), 1 + len(ends)
    tree, joins = KDTree(z), [np.array([[0, end] for end in range(1, terminals)])]
    for points, count in ((z, NEIGHBOURS), (z[:terminals], END_NEIGHBOURS)):
        near = tree.query(points, range(2, min(count + 2, len(z) + 1)))[1]
        joins.append(np.column_stack([np.repeat(np.arange(len(points)), near.shape[1]), near.ravel()]))
    first, second = np.unique(np.sort(np.vstack(joins), axis=1), axis=0).T
    graph = csr_array((np.linalg.norm(z[first] - z[second], axis=1) + 1e-9, (first, second)), shape=(len(z), len(z)))
    proven: set[tuple[int, int]] = set()
    for _ in range(MOST_ROUNDS):
        budget.check()
        costs, before = dijkstra(graph, directed=False, indices=0, return_predecessors=True)
        if np.isinf(costs[1:terminals].min()):
            break
        way = [1 + int(costs[1:terminals].argmin())]
        while way[0]:
            way.insert(0, int(before[way[0]]))
        pairs = [(min(pair), max(pair)) for pair in itertools.pairwise(way)]
        for pair in (pair for pair in pairs if pair not in proven):
            if not _clear(survey, poses[list(pair)]):
                graph[pair] = np.inf
                break
            proven.add(pair)
        else:
            return _shortened(survey, poses[way])
    return None


def along(scene: Scene, poses: Array, spacing: float = SPACING) -> tuple[Array, Array, Mask]:
    """z and q at close intervals on the straight lines through some poses, and where the contacts could be closed."""
    manifold = scene.manifold
    lengths = np.linalg.norm(np.diff(manifold.coordinates(poses), axis=0), axis=1)
    lines = zip(poses, poses[1:], lengths, strict=False)
    near = np.vstack(
        [*(np.linspace(a, b, int(length / spacing) + 1, endpoint=False) for a, b, length in lines), poses[-1]]
    )
    lifted = levelled(scene.levels, manifold, manifold.lift(manifold.coordinates(near), near))
    return manifold.coordinates(lifted.q), lifted.q, lifted.closed


def _clear(survey: Survey, ends: Array) -> bool:
    scene = survey.problems.scene
    for spacing in (5 * SPACING, SPACING):  # most blocked joins show at the coarse one
        _, q, closed = along(scene, ends, spacing)
        outputs = scene.outputs(q)
        stride = np.linalg.norm(np.diff(outputs, axis=0), axis=1).max()
        room = stride / 2 if spacing == SPACING else 0.0  # no region, however thin, then fits between two poses
        if not closed.all() or (scene.regions.clearance(outputs[1:-1]) <= room).any():
            return False
        if not (scene.allows(q).all() and survey.problems.statics.hold(q).solved.all()):
            return False
    return True


def _shortened(survey: Survey, poses: Array) -> Array:
    kept = [0]
    while (here := kept[-1]) < len(poses) - 1:
        farther = range(len(poses) - 1, here + 1, -1)
        kept.append(next((there for there in farther if _clear(survey, poses[[here, there]])), here + 1))
    return poses[kept]
