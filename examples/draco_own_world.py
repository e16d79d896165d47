"""Plan for a skeleton that you loaded and changed, and drive it in your own DART world at your own time step."""

import dartpy as dart

import contactreach_dart as cr
from contactreach_dart.scenario.paths import data_folder

skeleton = dart.utils.DartLoader().parseSkeleton(str(data_folder("urdf") / "draco.urdf"))
body = skeleton.getBodyNode("body")
body.setMass(body.getMass() + 2.0)  # a payload

plan = cr.Planner(cr.load_scenario("draco"), skeleton=skeleton).plan()

world = dart.simulation.World()
world.setTimeStep(0.0005)
world.addSkeleton(skeleton)
cr.set_start_pose(plan, skeleton)
cr.add_supports(plan, skeleton, world)  # or stand it on your own ground

controller = cr.TrackingController(plan, skeleton)
while world.getTime() < plan.duration + 0.3:  # after the end, the last pose is held
    controller.apply(world.getTime())
    world.step()

x, _, z = body.getWorldTransform().translation()
load = cr.read_wrenches(plan, skeleton, world)["sole"][2]
print(f"The body rests at x = {x:.2f} m, z = {z:.2f} m, with {load:.0f} N on the sole.")
