# Go1 puts its front feet on a box, one after the other.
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

terrain:
  - box: {center: [0.45, 0, 0.04], size: [0.35, 0.6, 0.08]}
steps:
  - move: {FL: {offset: [0.16, 0, 0.08]}}
  - move: {FR: {offset: [0.16, 0, 0.08]}}
goal: {offset: [0.08, 0, 0.03]}
