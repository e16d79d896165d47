# A UR5 bolted down: the tool goes from one side of a post to the other, and no link may touch it.
# The robot comes from the example-robot-data package: pip install example-robot-data
robot:
  urdf: package://example-robot-data/robots/ur_description/urdf/ur5_robot.urdf
  base: fixed              # so it needs no contacts

ground: 0                  # the height of the floor, which no link may touch

start:                     # the tool points down; joints that are not listed are at 0
  joints:
    shoulder_pan_joint: -0.85
    shoulder_lift_joint: -1.3
    elbow_joint: 1.7
    wrist_1_joint: -1.97
    wrist_2_joint: -1.57

output: {link: tool0}      # the point that has to reach the goal

goal:
  position: [0.48, 0.38, 0.22]   # m, in the world

obstacles:                 # the straight line to the goal runs through this post
  - cylinder: {center: [0.53, 0, 0.16], radius: 0.06, length: 0.32}
