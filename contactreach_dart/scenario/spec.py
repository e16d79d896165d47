"""A scenario as plain values. Units are SI, angles are radians and z is up."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import InputError

Vector = tuple[float, ...]
ZERO: Vector = (0.0, 0.0, 0.0)


@dataclass(frozen=True)
class JointLimits:
    """Limits that replace the URDF's; None keeps the URDF's."""

    position: tuple[float, float] | None = None
    velocity: float | None = None
    effort: float | None = None
    power: float | None = None


@dataclass(frozen=True)
class Payload:
    """A point mass in kg, at ``position`` in a link's frame."""

    link: str
    mass: float
    position: Vector = ZERO


@dataclass(frozen=True)
class RobotSpec:
    """The ``robot`` section. ``urdf`` and ``packages`` are as written, relative to the scenario's folder."""

    urdf: str
    packages: Mapping[str, str] = field(default_factory=dict)
    floating: bool = True
    passive: tuple[str, ...] = ()
    locked: tuple[str, ...] = ()
    limits: Mapping[str, JointLimits] = field(default_factory=dict)
    self_collision: bool = True
    payloads: tuple[Payload, ...] = ()
    arguments: Mapping[str, str] = field(default_factory=dict)
    feet: str = "shapes"


@dataclass(frozen=True)
class Contact:
    """A rectangle (``size`` is its full length and width, ``rpy`` its frame in the link's) or a point.

    Attributes:
        normal: Of a point's first support, in the world and of unit length.
        radius: Of a ball around a point. Its support is that much lower.
        touching: Whether it is on its support at the start.
    """

    name: str
    link: str
    friction: float
    position: Vector = ZERO
    size: tuple[float, float] | None = None
    rpy: Vector = ZERO
    normal: Vector = (0.0, 0.0, 1.0)
    radius: float | None = None
    touching: bool = True


@dataclass(frozen=True)
class Start:
    """The pose at rest from which the motion begins. Joints that are not listed are at 0."""

    joints: Mapping[str, float] = field(default_factory=dict)
    base_position: Vector = ZERO
    base_rpy: Vector = ZERO


@dataclass(frozen=True)
class Output:
    """A point on ``link``, or the centre of mass if ``link`` is None, along world ``axes`` (0 is x)."""

    link: str | None
    position: Vector = ZERO
    axes: tuple[int, ...] = (0, 1, 2)


@dataclass(frozen=True)
class LinkGoal:
    """Where a ``point`` of a link must be, and how the link must be turned.

    ``position`` and ``rpy`` are in the world. ``offset`` and ``turn`` count from the start, along and about the world's
    axes. At most one of each pair is given.
    """

    point: Vector = ZERO
    position: Vector | None = None
    offset: Vector | None = None
    rpy: Vector | None = None
    turn: Vector | None = None


@dataclass(frozen=True)
class Goal:
    """A goal or a via. ``position``, ``offset``, ``rpy`` and ``turn`` are the output's, as in `LinkGoal`.

    Attributes:
        tolerance: In m, and ``angle_tolerance`` in rad.
        stop: For how long a via is held, in s; None if it is passed without stopping.
    """

    position: Vector | None = None
    offset: Vector | None = None
    tolerance: float = 1e-3
    rpy: Vector | None = None
    turn: Vector | None = None
    links: Mapping[str, LinkGoal] = field(default_factory=dict)
    joints: Mapping[str, float] = field(default_factory=dict)
    angle_tolerance: float = 0.01
    stop: float | None = None


@dataclass(frozen=True)
class Landing:
    """Where a contact's centre lands. With neither ``position`` nor ``offset``, the planner picks the place.

    ``offset`` and a rectangle's ``turn`` count from where it last landed, or started. ``normal`` is a point's.
    """

    position: Vector | None = None
    offset: Vector | None = None
    turn: Vector | None = None
    normal: Vector | None = None


@dataclass(frozen=True)
class Step:
    """Contacts that ``move`` lift and land together, and those to ``lift`` stay up. ``duration`` is in the air."""

    move: Mapping[str, Landing] = field(default_factory=dict)
    lift: tuple[str, ...] = ()
    duration: float | None = None


@dataclass(frozen=True)
class Box:
    """A box of full ``size``. As a keep-out region it has the output's dimension and is not turned."""

    center: Vector
    size: Vector
    rpy: Vector = ZERO


@dataclass(frozen=True)
class Sphere:
    """A ball; as a keep-out region it has the output's dimension."""

    center: Vector
    radius: float


@dataclass(frozen=True)
class Cylinder:
    """A cylinder along its own z axis."""

    center: Vector
    radius: float
    length: float
    rpy: Vector = ZERO


@dataclass(frozen=True)
class Mesh:
    """A triangle mesh, scaled, then turned, then moved to ``center``. ``file`` is as written."""

    file: str
    center: Vector = ZERO
    rpy: Vector = ZERO
    scale: Vector = (1.0, 1.0, 1.0)


@dataclass(frozen=True)
class Points:
    """A point cloud with a ball of ``radius`` around each point. ``file`` is as written."""

    file: str
    radius: float
    center: Vector = ZERO
    rpy: Vector = ZERO


Region = Box | Sphere
Obstacle = Box | Sphere | Cylinder | Mesh | Points


@dataclass(frozen=True)
class PlannerSettings:
    """The ``planner`` section. None lets the planner choose.

    Attributes:
        duration: Of the motion, in s.
        seed: Of every random draw.
        samples: States drawn.
        input_samples: Inputs drawn at each step of a reachable set.
        position_variance: Of the Gaussian around the start from which positions are drawn.
        velocity_variance: The same for velocities.
        cells: Of the first grid, along its longest axis.
        margin: Share of each friction coefficient, patch, and speed, effort and power limit that is left unused.
        clearance: Distance that links keep from obstacles and from each other, in m.
        time_budget: After which the search gives up, in s.
        solver: ``sqp`` or ``ipopt``.
        route: ``auto`` or ``never``: whether the POMDP chooses a route.
        reach: ``auto``, ``always`` or ``never``: when reachable sets give the first guess.
        pace: ``brisk`` or ``gentle``: how fast a motion is whose duration is not given.
    """

    duration: float | None = None
    seed: int = 0
    samples: int | None = None
    input_samples: int | None = None
    position_variance: float | None = None
    velocity_variance: float | None = None
    cells: int | None = None
    margin: float | None = None
    clearance: float | None = None
    time_budget: float = 120.0
    solver: str = "sqp"
    route: str = "auto"
    reach: str = "auto"
    pace: str = "brisk"


@dataclass(frozen=True)
class Scenario:
    """A robot, its contacts and its task.

    Attributes:
        output: If the file gives none, the first link that a goal names, or else the centre of mass.
        ground: The ground's height; True puts it at the lowest contact that faces up, False means none.
        folder: Where relative paths start.
        file: The file that it was read from, for messages.
        lines: The line of each dotted field, such as ``contacts.sole.link`` or ``keep_out[0]``.
        changed: The dotted fields that were changed after reading, each with what changed it, such as ``--set``.
    """

    robot: RobotSpec
    output: Output
    goal: Goal
    contacts: tuple[Contact, ...] = ()
    start: Start = Start()
    keep_out: tuple[Region, ...] = ()
    obstacles: tuple[Obstacle, ...] = ()
    ground: float | bool = True
    planner: PlannerSettings = PlannerSettings()
    via: tuple[Goal, ...] = ()
    keep_level: Mapping[str, float] = field(default_factory=dict)
    steps: tuple[Step, ...] = ()
    gait: str | None = None
    terrain: tuple[Obstacle, ...] = ()
    folder: Path = field(default_factory=Path.cwd, compare=False)
    file: str | None = field(default=None, compare=False)
    lines: Mapping[str, int] = field(default_factory=dict, compare=False, repr=False)
    changed: Mapping[str, str] = field(default_factory=dict, compare=False, repr=False)

    @property
    def goals(self) -> dict[str, Goal]:
        """Those on the way and the last, in order, by their key."""
        return {**{f"via[{index}]": via for index, via in enumerate(self.via)}, "goal": self.goal}

    @property
    def solids(self) -> dict[str, Obstacle]:
        """The obstacles and the terrain, by their key."""
        lists = (("obstacles", self.obstacles), ("terrain", self.terrain))
        return {f"{key}[{index}]": solid for key, solids in lists for index, solid in enumerate(solids)}

    def error(self, key: str, problem: str, remedy: str) -> InputError:
        """An error at a dotted field, blamed on the line or the change that gave its value."""
        return locate(InputError(problem, remedy, field=key), self.file, self.lines, self.changed)


def locate(error: InputError, file: str | None, lines: Mapping[str, int], changed: Mapping[str, str]) -> InputError:
    """An error that names only a field, with the change or the line of that field or the nearest section above it."""
    key = place = error.field or ""
    places = []
    while place:
        places.append(place)
        place = place[: max(place.rfind("."), place.rfind("["), 0)]
    written = next((place for place in places if place in lines), None)
    # Sections that the file does not have can only have come from a change within them.
    unwritten = places[: places.index(written)] if written else places
    for change, origin in reversed(list(changed.items())):
        if change in places or change.startswith((f"{key}[", *(f"{place}." for place in unwritten))):
            return InputError(error.problem, error.remedy, origin, None, key)
    return InputError(error.problem, error.remedy, file, lines.get(written or ""), key or None)
