"""Plan the paper's experiment, prove it in DART, and plan again for other goals."""

import contactreach_dart as cr

planner = cr.Planner(cr.load_scenario("draco"))
plan = planner.plan()
replay = cr.replay(plan)
assert replay.passed, replay.reason
print(f"{plan.duration:.3f} s; simulated forces are within {replay.force_peak:.2%} of the weight of the plan's")

print(f"Another goal takes {planner.plan(goal=[0.3, 0.55]).duration:.3f} s")  # reuses the robot and its samples

try:
    planner.plan(goal=[0.9, 0.55])
except cr.NoPlanError as refusal:
    print(refusal)
