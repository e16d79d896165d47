"""Batched sampling against a per-sample DART + quadprog loop, and the whole plan at the paper's scale."""

from __future__ import annotations

import os
from statistics import median

import numpy as np
from harness import command_cost, empty_cache, environment, in_fresh_process, table, timed
from sample_loop import SampleLoop

from contactreach_dart import Planner, load_scenario
from contactreach_dart.planning.sampling.problems import SampleProblems
from contactreach_dart.planning.sampling.states import Samples, default_gaussian, sample_states

SAMPLES = 10**6
LOOP_SAMPLES = 2000  # in each repeat; the loop's time is scaled up from these
REPEATS = 3
GAUSSIANS = {"default": "draco", "paper": "draco_paper_scale"}  # the bundled scenario that asks for each


def shares(samples: Samples) -> dict[str, float]:
    """Of the draws, how many pass each test."""
    counts = {"projected": samples.projected, "feasible": len(samples.q), "holdable": samples.holdable.sum()}
    return {name: float(count / samples.drawn) for name, count in counts.items()}


def compare(name: str, count: int = SAMPLES, repeats: int = REPEATS) -> dict:
    """Each side's seconds for ``count`` samples. The shares show that both do the same job."""
    planner = Planner(load_scenario(name))
    problems, manifold = SampleProblems(planner.scene, planner.in_place.statics), planner.scene.manifold
    start = planner.scene.dynamics.resting(
        manifold.poses(planner.robot.home[None]), planner.in_place.held[0].internal, 0.0
    )
    gaussian, loop = default_gaussian(problems, start), SampleLoop(problems)
    batched_seconds, loop_seconds, loop_shares = [], [], []
    for repeat in range(repeats):
        rng = np.random.default_rng(repeat)
        seconds, samples = timed(sample_states, problems, gaussian, count, start.wrench[0], rng)
        batched_seconds.append(seconds)
        seconds, looped = timed(loop.run, *gaussian.draw(LOOP_SAMPLES, rng))
        loop_seconds.append(seconds * count / LOOP_SAMPLES)
        loop_shares.append(shares(looped))
    with environment(OMP_NUM_THREADS=str(len(os.sched_getaffinity(0)))):  # the kernels read it at each call
        all_cores = timed(sample_states, problems, gaussian, count, start.wrench[0], rng)[0]
    return {
        "samples": count,
        "all_cores_seconds": all_cores,
        "batched_seconds": median(batched_seconds),
        "first_call_seconds": batched_seconds[0],
        "loop_seconds": median(loop_seconds),
        "loop_microseconds_each": 1e6 * median(loop_seconds) / count,
        "speed_up": median(loop_seconds) / median(batched_seconds),
        "batched_shares": shares(samples),
        "loop_shares": {key: float(np.mean([found[key] for found in loop_shares])) for key in loop_shares[0]},
    }


def measure(count: int = SAMPLES, repeats: int = REPEATS) -> dict:
    """Both Gaussians, and the paper-scale command from an empty cache."""
    gaussians = {gaussian: compare(name, count, repeats) for gaussian, name in GAUSSIANS.items()}
    with empty_cache():
        command = in_fresh_process(command_cost, "-m", "contactreach_dart", "plan", GAUSSIANS["paper"], "--out", "plan")
    return {"gaussians": gaussians, "paper_scale": command}


def report(result: dict) -> str:
    """The figures as Markdown."""
    sides, command = result["gaussians"].values(), result["paper_scale"]
    labels = {
        "batched_seconds": "Batched, on one core (s)",
        "all_cores_seconds": "Batched, on every core (s)",
        "first_call_seconds": "Batched, first call, which builds the kernels (s)",
        "loop_seconds": f"DART + quadprog loop, scaled from {LOOP_SAMPLES:,} samples (s)",
        "loop_microseconds_each": "The loop, for each sample (µs)",
        "speed_up": "**Speed-up** on one core",
    }
    rows = [[label, *(side[key] for side in sides)] for key, label in labels.items()]
    for way in ("batched", "loop"):
        percentages = ([100 * share for share in side[f"{way}_shares"].values()] for side in sides)
        rows.append([f"Projected, feasible, holdable: {way} (%)", *percentages])
    return (
        f"{result['gaussians']['default']['samples']:,} states of Draco: projection onto the contact and the limits, "
        "the feasibility QP, and the test of holding at rest.\n\n"
        + table(["", "default Gaussian", "the paper's Gaussian"], rows)
        + f"\n\n`contactreach plan {GAUSSIANS['paper']}` takes {command['seconds']:.1f} s from an empty cache, with a "
        f"peak of {command['megabytes']:.0f} MB."
    )
