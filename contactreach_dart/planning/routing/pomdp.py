"""The POMDP over output cells (the paper's section 4).

The cell is seen. What is hidden is whether the robot's state in that cell is one that can move on in the chosen
direction; the belief that it is starts at the observation model's Z. A try succeeds with the transition model's T
from such a state, and never from another. Its outcome is the observation. After a failure the robot may try again
with a lower belief, or pay to settle into a fresh state of the cell. Every try has a cost and the goal absorbs.

Beliefs do not carry over from one cell to the next, so the Bellman backup splits in two without loss: over the
beliefs that a run of failures leads to, which prices each move, and then over cells.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array, Indices

TRIES = 3  # the horizon of the backup over beliefs: failures in a row after which the robot settles anew
SETTLING_COST = 0.5  # of a try


@dataclass(frozen=True)
class Policy:
    """For each cell, the least expected cost to the goal (infinite if there is no way) and the cell to move to."""

    cost: Array
    successor: Indices

    def route(self, cell: int) -> list[int]:
        """The cells from one with a finite cost to the goal."""
        cells = [cell]
        while (following := int(self.successor[cells[-1]])) != cells[-1]:
            cells.append(following)
        return cells


def belief_after_failure(belief: Array, success: Array | float) -> Array:
    """Bayes' rule: the belief in a state that can move on, after a try that such a state passes with ``success``."""
    return np.asarray(belief * (1 - success) / np.maximum(1 - belief * success, 1e-300))


def expected_tries(belief: Array, transition: Array, tries: int = TRIES) -> Array:
    """The expected cost of getting a move done, in tries, when the robot settles anew at the best moment.

    Backing up from the belief b_k after k failures gives W(b_k) = 1 + (1 - T b_k) min(W(b_k+1), settling + W(b_0)).
    Each choice of when to settle makes that linear in W(b_0), and the least of the solutions is its fixed point.
    """
    best, spent, failing = np.full(belief.shape, np.inf), np.zeros(belief.shape), np.ones(belief.shape)
    for _ in range(tries):
        spent = spent + failing
        failing = failing * (1 - belief * transition)
        best = np.minimum(best, (spent + failing * SETTLING_COST) / (1 - failing))
        belief = belief_after_failure(belief, transition)
    return best


def solve_policy(move_costs: Array, offsets: Indices, goal: int, horizon: int, start: int | None = None) -> Policy:
    """Finite-horizon dynamic programming: the best way from each cell to the goal in at most ``horizon`` moves.

    Args:
        move_costs: Of each move from each cell, (cells, moves); infinite where it is forbidden, as it must be for
            all moves from and onto the grid's rim.
        offsets: What each move adds to a cell's number.
        goal: The absorbing cell.
        horizon: The number of backups. Each visits only the cells next to those that the last one changed.
        start: If given, stop once no further backup can lower this cell's cost.
    """
    policy = Policy(np.full(len(move_costs), np.inf), np.arange(len(move_costs)))
    policy.cost[goal], changed, moves = 0.0, np.array([goal]), np.arange(len(offsets))
    for _ in range(horizon):
        before = changed[:, None] - offsets
        totals = policy.cost[changed, None] + move_costs[before, moves]
        source, move = np.nonzero(totals < policy.cost[before])
        cells, costs = before[source, move], totals[source, move]
        if not len(cells) or (start is not None and costs.min() >= policy.cost[start]):
            break
        np.minimum.at(policy.cost, cells, costs)
        best = costs == policy.cost[cells]
        policy.successor[cells[best]] = changed[source[best]]
        cells = np.sort(cells[best])
        changed = cells[np.concatenate([[True], cells[1:] != cells[:-1]])]
    return policy
