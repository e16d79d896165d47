# A Panda arm brings its open gripper to a point just above the floor, pointing down.
# The robot comes from the example-robot-data package: pip install example-robot-data
robot:
  urdf: package://example-robot-data/robots/panda_description/urdf/panda.urdf
  base: fixed
  locked: [panda_finger_joint1]
ground: 0
start:
  joints: {panda_joint2: -0.5, panda_joint4: -2.2, panda_joint6: 3.0, panda_joint7: 0.785, panda_finger_joint1: 0.04}
output: {link: panda_hand_tcp}

goal:
  position: [0.45, 0.3, 0.05]
  rpy: [3.1416, 0, 0]
planner: {pace: gentle}
