# A Panda arm goes to A and waits, passes through B, and comes home.
# The robot comes from the example-robot-data package: pip install example-robot-data
robot:
  urdf: package://example-robot-data/robots/panda_description/urdf/panda.urdf
  base: fixed
  locked: [panda_finger_joint1]
ground: 0
start:
  joints: {panda_joint2: -0.5, panda_joint4: -2.2, panda_joint6: 3.0, panda_joint7: 0.785, panda_finger_joint1: 0.04}
output: {link: panda_hand_tcp}

via:
  - {position: [0.45, 0.3, 0.15], rpy: [3.1416, 0, 0], stop: 0.5}
  - {position: [0.45, -0.3, 0.3]}
goal: {offset: [0, 0, 0], turn: [0, 0, 0]}
planner: {pace: gentle}
