"""Draco's reachable sets: the cost of boundary against full propagation, and their area against optimal control."""

import json

import numpy as np
from farthest_outputs import FarthestOutputs
from harness import SCENARIOS, clock, in_fresh_process, peak_megabytes, table, timed
from scipy.spatial import ConvexHull

import contactreach_dart as cr
from contactreach_dart.planning.budget import Budget
from contactreach_dart.planning.reach.frontier import outline
from contactreach_dart.planning.reach.propagation import propagate_boundary, propagate_full
from contactreach_dart.planning.reach.states import States
from contactreach_dart.planning.reach.stepping import Stepper
from contactreach_dart.planning.reachability import DRAWS, LEAST_STEPS, reachable_layers

STEPS, INPUTS, STEP = 50, 100_000, 0.004  # the paper's count of inputs; STEP is in s
FEW_INPUTS, FEW_STEPS = 10, 4  # with which full propagation gets beyond its first step
HORIZONS = (0.05, 0.2)  # s
DIRECTIONS = 64


def draco(step: float) -> tuple[Stepper, States]:
    """Draco with no keep-out region, where a direction's farthest output does not depend on a choice of route."""
    planner = cr.Planner(cr.load_scenario(SCENARIOS / "draco_free.yaml"))
    stepper = Stepper(planner.scene, step, 0.0)
    return stepper, stepper.start(planner.in_place.held[0])


def boundary_cost() -> dict:
    """The time after every tenth step, and the whole process's peak memory."""
    layers, seconds = [], []
    propagation = propagate_boundary(*draco(STEP), STEPS, INPUTS, np.random.default_rng(0))
    begin = clock()
    for layer in propagation:
        layers.append(layer)
        seconds.append(clock() - begin)
    half = len(seconds) // 2
    return {
        "boundary_steps": len(layers),
        "boundary_inputs_per_step": INPUTS,
        "boundary_states_kept": sum(map(len, layers)),
        "boundary_seconds_every_10_steps": seconds[9::10],
        "boundary_second_half_over_first": seconds[-1] / seconds[half - 1] - 1,
        "boundary_megabytes": peak_megabytes(),
    }


def full_cost() -> dict:
    """Time and states by step count with few inputs, and the step count that is refused with many."""
    stepper, start = draco(STEP)
    runs = [
        timed(propagate_full, stepper, start, k + 1, FEW_INPUTS, np.random.default_rng(0)) for k in range(FEW_STEPS)
    ]
    figures = {
        "full_few_inputs_per_state": FEW_INPUTS,
        "full_few_seconds_by_step": [seconds for seconds, _ in runs],
        "full_few_states_by_step": [len(layers[-1]) for _, layers in runs],
        "full_seconds_by_step": [],
    }
    for steps in range(1, STEPS + 1):
        try:
            seconds = timed(propagate_full, stepper, start, steps, INPUTS, np.random.default_rng(0))[0]
        except cr.InputError:
            needed = INPUTS**steps * start.bytes_each / 1e6
            return figures | {"full_refused_at_step": steps, "full_megabytes_it_could_need": needed}
        figures["full_seconds_by_step"].append(seconds)
    return figures


def areas() -> dict:
    """For each horizon, the default reachable set's area over that of the polygon of the optimised outputs.

    That polygon is convex. ``share`` is for the concave hull that `reach` reports, ``convex_share`` for like against
    like, and ``unstretched_share`` for the concave hull of boundary propagation by itself.
    """
    angles, figures = 2 * np.pi * np.arange(DIRECTIONS) / DIRECTIONS, {}
    peer = FarthestOutputs(draco(STEP)[0].scene, LEAST_STEPS)
    for horizon in HORIZONS:
        stepper, start = draco(horizon / LEAST_STEPS)
        seconds, layers = timed(reachable_layers, stepper, start, LEAST_STEPS, Budget())
        unstretched = propagate_boundary(stepper, start, LEAST_STEPS, DRAWS[2], np.random.default_rng(0))
        outputs, plain = (np.vstack([layer.output for layer in part]) for part in (layers, unstretched))
        peer_seconds, farthest = timed(peer.solve, horizon, np.column_stack([np.cos(angles), np.sin(angles)]))
        solved = np.isfinite(farthest).all(1)
        area = ConvexHull(farthest[solved]).volume
        row = {
            "share": outline(outputs).measure / area,
            "convex_share": ConvexHull(outputs).volume / area,
            "unstretched_share": outline(plain).measure / area,
            "optimised_area": area,
            "directions_solved": int(solved.sum()),
            "seconds": seconds,
            "optimising_seconds": peer_seconds,
        }
        figures |= {f"{name}_at_{horizon}_s": value for name, value in row.items()}
    return figures


def measure() -> dict:
    """Both comparisons."""
    return in_fresh_process(boundary_cost) | full_cost() | areas()


def report(result: dict) -> str:
    """The figures as Markdown."""
    keys = ("share", "convex_share", "unstretched_share")
    shares = [[f"{horizon} s", *(f"{result[f'{key}_at_{horizon}_s']:.1%}" for key in keys)] for horizon in HORIZONS]
    headings = ["horizon", "concave hull, as `reach` reports it", "convex hull", "propagation without stretching"]
    seconds = result["boundary_seconds_every_10_steps"]
    return (
        f"The area of Draco's reachable set, over that of the polygon which CasADi + IPOPT finds by optimising in "
        f"{DIRECTIONS} directions.\n\n{table(headings, shares)}\n\n"
        f"Boundary propagation with {INPUTS:,} inputs a step peaks at {result['boundary_megabytes']:.0f} MB.\n\n"
        + table(["steps", *(str(10 * count) for count in range(1, len(seconds) + 1))], [["time (s)", *seconds]])
        + f"\n\nPropagating every state takes {result['full_seconds_by_step'][0]:.1f} s for the first step. Step "
        f"{result['full_refused_at_step']} is refused, since it could need "
        f"{result['full_megabytes_it_could_need'] / 1e6:.1f} TB."
    )


if __name__ == "__main__":
    print(json.dumps(measure(), indent=2))
