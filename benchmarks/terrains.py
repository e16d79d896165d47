"""Random stairs, gaps, slopes and stepping stones, each sized to its robot and built around a straight way across."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from trials import Starter, starter, tally, try_all

WALKERS = ("go1", "talos", "anymal", "g1", "solo12", "hyq")
COUNT = 30
DEPTH = 0.1  # m, of a platform


class Course:
    """Terrain that is laid piece by piece along x, in front of a robot. Sizes count in the robot's height."""

    def __init__(self, robot: Starter, rng: np.random.Generator) -> None:
        self.robot, self.rng, self.biped = robot, rng, len(robot.feet) == 2
        feet, sizes = (
            np.array(list(robot.feet.values())),
            [c.get("size") for c in robot.scenario()["contacts"].values()],
        )
        self.sole = np.array(sizes[0] or [0.05 * robot.height] * 2)
        self.middle, self.width = feet[:, 0].mean(), np.ptp(feet[:, 1]) + 2 * robot.height
        self.landing = np.ptp(feet[:, 0]) + self.sole[0] + 0.8 * robot.height
        self.x, self.z, self.boxes = self.middle - self.landing / 2, 0.0, []
        self.platform(self.landing)

    def size(self, biped: tuple[float, float], others: tuple[float, float]) -> float:
        """A random length, from one range for a biped and another for robots with more legs."""
        return self.robot.height * self.rng.uniform(*(biped if self.biped else others))

    def block(self, center: Iterable[float], size: Iterable[float], top: float) -> None:
        """A level box, from its top down to below the start's floor."""
        bottom = min(top, 0.0) - DEPTH
        self.boxes.append({"center": [*center, (top + bottom) / 2], "size": [*size, top - bottom]})

    def platform(self, length: float) -> None:
        """Level ground of the whole width."""
        self.block([self.x + length / 2, 0.0], [length, self.width], self.z)
        self.x += length

    def stairs(self, sign: int = 1) -> None:
        """Two to four, up or down."""
        rise, tread = self.size((0.08, 0.18), (0.12, 0.3)), self.sole[0] + self.size((0.12, 0.2), (0.55, 0.9))
        for _ in range(self.rng.integers(1, 4)):
            self.z += sign * rise
            self.platform(tread)
        self.z += sign * rise

    def gaps(self) -> None:
        """Two, between platforms of slightly different heights."""
        for last in (False, True):
            self.x, self.z = (
                self.x + self.size((0.06, 0.16), (0.2, 0.45)),
                self.z + self.size((-0.04, 0.04), (-0.1, 0.1)),
            )
            if not last:
                self.platform(self.sole[0] + self.size((0.2, 0.6), (0.6, 1.5)))

    def slope(self) -> None:
        """A ramp up or down."""
        angle, length = self.rng.choice([-1, 1]) * self.rng.uniform(0.1, 0.3), self.size((1, 2), (2, 4))
        along, normal = np.array([np.cos(angle), 0, np.sin(angle)]), np.array([-np.sin(angle), 0, np.cos(angle)])
        center = np.array([self.x, 0, self.z]) + along * length / 2 - normal * DEPTH / 2
        self.boxes.append({"center": center, "size": [length, self.width, DEPTH], "rpy": [0.0, -angle, 0.0]})
        self.x, self.z = self.x + length * along[0], self.z + length * along[2]

    def stones(self) -> None:
        """Two rows, at the footholds of an even stride, each moved a little."""
        size = self.sole + self.size((0.08, 0.14), (0.2, 0.3))
        stride = 2 * (self.sole[0] + self.size((0.04, 0.1), (0, 0))) if self.biped else self.size((0, 0), (0.5, 0.7))
        count, side = self.rng.integers(2, 4) + 2 * (not self.biped), max(y for _, y, _ in self.robot.feet.values())
        for index in range(2 * count):
            ahead = index / 2 if self.biped else index // 2 + 0.2
            center = [self.x + ahead * stride + size[0] / 2 + 0.03 * self.robot.height, side * (-1) ** index]
            jitter = [self.size((-0.015, 0.015), (-0.04, 0.04)) for _ in range(3)]
            self.block(np.add(center, jitter[:2]), size, self.z + jitter[2])
        self.x = center[0] + size[0] / 2 + self.size((0.04, 0.06), (0.15, 0.3))


KINDS = {
    "stairs up": Course.stairs,
    "stairs down": lambda course: course.stairs(-1),
    "gaps": Course.gaps,
    "slope": Course.slope,
    "stepping stones": Course.stones,
}


def make(seed: int) -> tuple[str, str, dict]:
    """A robot, a kind of terrain and the scenario of crossing it. Thirty seeds in a row give every pair."""
    name, kind = WALKERS[seed % len(WALKERS)], list(KINDS)[seed % len(KINDS)]
    course = Course(starter(name), np.random.default_rng(seed))
    KINDS[kind](course)
    goal = {"offset": [course.x + course.landing / 2 - course.middle, 0.0, course.z]}
    course.platform(course.landing)
    terrain = [{"box": box} for box in course.boxes]
    task = {"gait": "auto", "ground": False, "terrain": terrain, "goal": goal, "planner": {}}
    return name, kind, course.robot.scenario() | task


def measure(seeds: Iterable[int] = range(COUNT), keep: Path | None = None) -> dict:
    """Every terrain's outcome."""
    return try_all(make, seeds, keep)


report = tally
