# A Panda arm carries 2 kg, and keeps it level.
# The robot comes from the example-robot-data package: pip install example-robot-data
robot:
  urdf: package://example-robot-data/robots/panda_description/urdf/panda.urdf
  base: fixed
  locked: [panda_finger_joint1]
  payloads: [{link: panda_hand_tcp, mass: 2}]
ground: 0
start:
  joints: {panda_joint2: -0.5, panda_joint4: -2.2, panda_joint6: 3.0, panda_joint7: 0.785, panda_finger_joint1: 0.04}
output: {link: panda_hand_tcp}

keep_level: {panda_hand: 0.05}
goal: {position: [0.3, 0.55, 0.4]}
planner: {pace: gentle}
