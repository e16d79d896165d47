"""Planned against simulated wrenches, and how much of its cone each contact uses."""

from __future__ import annotations

import itertools

import numpy as np

from ... import palette
from ...arrays import Array
from ...planning.plan import Plan
from ...scenario.spec import Contact
from ...simulation.checks.bounds import bounds_for
from ...simulation.pressure import friction_needed
from ...simulation.result import Replay
from ...simulation.viewer.drawing.supports import LOADED, Supports, pressure_centres
from .chart import Chart
from .facts import RobotFacts
from .markup import Markup, join, tag
from .motion import STRIP, TIME, compare
from .page import gallery, section
from .silhouette import SQUARE
from .words import quantity

SMALL = (270, 180)  # pixels
COMPONENTS = [(kind, axis, unit) for kind, unit in (("Force", "N"), ("Moment", "N m")) for axis in "xyz"]
NOTHING = 1e-6  # of the weight, in N or N m; a component that never exceeds this is not drawn
FLAT = 2e-3  # of the weight; a component's chart spans at least this
CAPTION = (
    "The wrench of each support on the robot, in world axes about the contact's centre. "
    "Simulated wrenches are those of DART's contact solver. Components that are zero throughout are left out. "
    "Load, friction and centre of pressure are measured on the support that the contact has at the time."
)


def contacts_section(plan: Plan, replay: Replay, facts: RobotFacts) -> Markup:
    """All contacts together, and then each one's components; nothing if there is no contact."""
    if not plan.scenario.contacts:
        return join()
    parts = [gallery(_overview(plan, replay, facts))]
    for contact in plan.scenario.contacts:
        shape = " \N{MULTIPLICATION SIGN} ".join(quantity(edge, "") for edge in contact.size or ())
        point = f"A ball of radius {quantity(contact.radius, 'm')}" if contact.radius else "A point"
        where = f"{f'{shape} m' if shape else point} on the link '{contact.link}', friction {contact.friction:g}"
        charts = _components(plan, replay, contact, facts.weight) + _pressure(plan, replay, contact, facts)
        parts += [tag("h3", contact.name), tag("p", where, class_="caption"), gallery(charts, columns=4)]
    return section("Contacts", CAPTION, *parts)


def _overview(plan: Plan, replay: Replay, facts: RobotFacts) -> list[Chart]:
    bounds = bounds_for(plan)
    title = f"Force error, of {bounds.window} ms means" if bounds.window > 1 else "Force error"
    error = Chart(
        title,
        TIME,
        "% of the weight",
        STRIP,
        least_span=(0.0, 1e-3),
    )
    load = Chart("Planned load", TIME, "% of the weight", STRIP)
    grip = Chart("Planned use of friction", TIME, "% of the coefficient", STRIP)
    grip.forbid(1, -np.inf, 100.0)
    grip.include(np.nan, [0.0, 100.0])
    for chart in (error, load):
        chart.include(np.nan, 0.0)
    for contact, colour in zip(plan.scenario.contacts, itertools.cycle(palette.SERIES)):
        planned, simulated = plan.wrenches[contact.name], replay.wrenches[contact.name]
        felt = _felt(planned, contact, facts)
        difference = np.linalg.norm(bounds.averaged(simulated[:, :3] - planned[: len(simulated), :3]), axis=1)
        error.line(replay.time, 100 * difference / facts.weight, colour, contact.name, width=1.2)
        load.line(plan.time, 100 * felt[:, 2] / facts.weight, colour, contact.name)
        if contact.friction:
            needed = np.where(felt[:, 2] > LOADED * facts.weight, friction_needed(felt, np.eye(3)), np.nan)
            grip.line(plan.time, 100 * needed / contact.friction, colour, contact.name)
    return [error, load, grip]


def _felt(wrenches: Array, contact: Contact, facts: RobotFacts) -> Array:
    return Supports.of(contact, facts.stances).felt(wrenches, np.arange(len(wrenches)))


def _components(plan: Plan, replay: Replay, contact: Contact, weight: float) -> list[Chart]:
    charts: list[Chart] = []
    columns = zip(COMPONENTS, plan.wrenches[contact.name].T, replay.wrenches[contact.name].T, strict=True)
    for (kind, axis, unit), planned, simulated in columns:
        if (np.abs(np.append(planned, simulated)) > NOTHING * weight).any():
            lever = min(contact.size) if kind == "Moment" and contact.size else 1.0
            chart = Chart(f"{kind} {axis}", TIME, unit, SMALL, least_span=(0.0, FLAT * weight * lever))
            compare(chart, (plan.time, planned), (replay.time, simulated), keys=not charts)
            charts.append(chart)
    return charts


def _pressure(plan: Plan, replay: Replay, contact: Contact, facts: RobotFacts) -> list[Chart]:
    """The path of the centre of pressure over a rectangle, in each of its stays."""
    if contact.size is None:
        return []

    def path(wrenches: dict[str, Array]) -> tuple[Array, Array]:
        along, across = pressure_centres(_felt(wrenches[contact.name], contact, facts), facts.weight).T
        return along, across

    chart = Chart("Centre of pressure", "along the contact (m)", "across (m)", SMALL, equal=True)
    chart.area(SQUARE * contact.size / 2, palette.GREY, opacity=0.15)
    compare(chart, path(plan.wrenches), path(replay.wrenches), keys=False)
    return [chart]
