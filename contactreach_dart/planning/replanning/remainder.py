"""What is still ahead in the plan that a robot is following."""

from __future__ import annotations

from dataclasses import dataclass, field

from ...arrays import Array
from ..plan import STEP, Plan
from ..stepping.timeline import PlacedStep


@dataclass(frozen=True, eq=False)
class Remainder:
    """Of a plan, from some time on.

    Attributes:
        steps: Those that have not landed, with the timing that the plan has for them; None if there is no plan.
        lifted: Where each contact that is in the air left its support.
        passed: The number of vias that have been met.
    """

    steps: list[PlacedStep] | None = None
    lifted: dict[str, Array] = field(default_factory=dict)
    passed: int = 0


def remainder(plan: Plan, time: float, down: frozenset[str]) -> Remainder:
    """For a robot with some contacts ``down``. One that has landed early or is late in doing so is taken as it is."""
    now, steps, lifted, landed = time + STEP / 2, [], dict[str, Array](), 0.0
    stays = {name: [stay for stay in plan.footholds if stay.contact == name] for name in plan.wrenches}
    current = {name: own.pop(0) for name, own in stays.items() if own and plan.touching[name][0]}
    for index, step in enumerate(plan.steps):
        leaving = {name: current.pop(name) for name in (*step.move, *step.lift) if name in current}
        landing = {name: stays[name].pop(0) for name in step.move}
        lift_off = max((stay.end for stay in leaving.values()), default=landed)
        touch_down = max((stay.start for stay in landing.values()), default=lift_off)
        current |= landing
        begun = lift_off < now
        lifted |= {name: stay.frame[:3, 3] for name, stay in leaving.items() if begun}
        late = {name for name, stay in landing.items() if stay.start < now < stay.end and name not in down}
        if begun:
            landing = {n: stay for n, stay in landing.items() if n in late or (stay.start > now and n not in down)}
        if landing or not begun:
            frames = {name: stay.frame for name, stay in landing.items()}
            usual = (max(lift_off - max(landed, time), 0.0), max(touch_down - max(lift_off, landed, time), 0.0))
            steps.append(PlacedStep(f"steps[{index}]", frames, () if begun else step.lift, None, usual))
        landed = touch_down if step.move else landed
    met = {m.subject.partition(".")[0] for m in plan.margins if m.constraint == "goal" and m.time < now} - {"goal"}
    return Remainder(steps, {name: place for name, place in lifted.items() if name not in down}, len(met))
