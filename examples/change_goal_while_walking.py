"""Give a trotting quadruped a new goal twice, without stopping it, in one DART world."""

import math

import dartpy as dart

import contactreach_dart as cr

planner = cr.Planner(cr.load_scenario("quadruped", {"gait": "trot", "planner.duration": None}))
plan = planner.plan(goal=[0.4, 0.0, 0.235])

loader = dart.utils.DartLoader()
loader.addPackageDirectory("example-robot-data", plan.robot.packages["example-robot-data"])
skeleton = loader.parseSkeleton(plan.robot.file)

world = dart.simulation.World()
world.setTimeStep(0.0005)
world.addSkeleton(skeleton)
cr.set_start_pose(plan, skeleton)


def follow(plan, seconds):
    """Drive the robot along the first seconds of a plan, from the world's present time."""
    cr.add_supports(plan, skeleton, world)  # adds only what earlier plans have not put there
    controller, began = cr.TrackingController(plan, skeleton), world.getTime()
    for _ in range(round(seconds / world.getTimeStep())):
        controller.apply(world.getTime() - began)
        world.step()


for goal in ([0.3, 0.15, 0.235], [0.1, 0.2, 0.235]):
    follow(plan, 0.8)
    plan = planner.plan(goal=goal, start=plan.at(0.8))  # the world waits while the planner works
    speed = math.hypot(*skeleton.getCOMLinearVelocity())
    print(f"At {world.getTime():.1f} s the robot moves at {speed:.2f} m/s, and its goal becomes {goal}.")

follow(plan, plan.duration + 0.2)
x, y, z = skeleton.getBodyNode("base_link").getWorldTransform().translation()
print(f"At {world.getTime():.1f} s the body rests at x = {x:.3f} m, y = {y:.3f} m, z = {z:.3f} m.")
