"""Constraints of the user's own."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import casadi as ca

from ..errors import InputError, suggest


class ByName(dict[str, Any]):
    """Expressions by name. An unknown name lists the valid ones."""

    def __missing__(self, name: str) -> Any:
        raise InputError(f"a constraint uses the unknown name '{name}'", suggest(name, self))


@dataclass(frozen=True)
class State:
    """One instant of a motion, as CasADi expressions in SI units and world axes.

    Attributes:
        position: By joint.
        velocity: By joint.
        effort: By joint with a motor, without what Coulomb friction takes.
        force: Of the support on the robot, by contact.
        moment: The same, about the contact's centre.
        link_position: The origin of each link.
        link_rotation: The (3, 3) orientation of each link.
        output: The scenario's output.
    """

    position: Mapping[str, ca.SX]
    velocity: Mapping[str, ca.SX]
    effort: Mapping[str, ca.SX]
    force: Mapping[str, ca.SX]
    moment: Mapping[str, ca.SX]
    link_position: Mapping[str, ca.SX]
    link_rotation: Mapping[str, ca.SX]
    output: ca.SX


@dataclass(frozen=True)
class Constraint:
    """``lower <= value(state) <= upper`` at every millisecond, on the state, the inputs or both.

    Attributes:
        name: For reports and refusals.
        value: Builds a smooth CasADi expression, a scalar or a vector, from a `State`.
        unit: Of the value, for reports and refusals.
    """

    name: str
    value: Callable[[State], ca.SX]
    lower: float = -float("inf")
    upper: float = float("inf")
    unit: str = ""

    def __post_init__(self) -> None:
        if not self.lower < self.upper or self.upper - self.lower == float("inf") == self.upper == -self.lower:
            raise InputError(
                f"constraint '{self.name}' has the bounds {self.lower} and {self.upper}",
                "Give a lower bound, an upper bound, or both with room between them.",
            )


def expressions(constraint: Constraint, state: State, symbols: Sequence[ca.SX]) -> list[ca.SX]:
    """A constraint's value, entry by entry. The state is made of ``symbols``, and the value may hold no others."""
    value = constraint.value(state)
    try:
        entries = ca.vec(ca.SX(value))
    except (NotImplementedError, RuntimeError, TypeError):
        problem = f"constraint '{constraint.name}' returns a {type(value).__name__}, not a CasADi SX expression"
        raise InputError(problem, "Build it from the state, and join several values with casadi.vertcat.") from None
    known = {symbol.element_hash() for each in symbols for symbol in ca.symvar(each)}
    if stray := [symbol.name() for symbol in ca.symvar(entries) if symbol.element_hash() not in known]:
        problem = f"constraint '{constraint.name}' uses the symbol '{stray[0]}', which is no part of the state"
        raise InputError(problem, "Build it from the state and from plain numbers alone.")
    return list(ca.vertsplit(entries))
