# Go1 jumps 30 cm forward: a step that moves every contact is a jump.
# The robot comes from the example-robot-data package: pip install example-robot-data
robot: {urdf: package://example-robot-data/robots/go1_description/urdf/go1.urdf}
contacts:
  FL: {link: FL_foot, radius: 0.02, friction: 0.7}
  FR: {link: FR_foot, radius: 0.02, friction: 0.7}
  RL: {link: RL_foot, radius: 0.02, friction: 0.7}
  RR: {link: RR_foot, radius: 0.02, friction: 0.7}
start:
  base: {position: [0, 0, 0.3168]}
  joints: {FL_thigh_joint: 0.8, FR_thigh_joint: 0.8, RL_thigh_joint: 0.8, RR_thigh_joint: 0.8,
           FL_calf_joint: -1.6, FR_calf_joint: -1.6, RL_calf_joint: -1.6, RR_calf_joint: -1.6}
output: {link: trunk}

steps:
  - move:
      FL: {offset: [0.3, 0, 0]}
      FR: {offset: [0.3, 0, 0]}
      RL: {offset: [0.3, 0, 0]}
      RR: {offset: [0.3, 0, 0]}
goal: {offset: [0.3, 0, 0]}
