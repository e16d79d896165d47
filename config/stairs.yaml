# Go1 trots up three stairs of 8 cm. The planner chooses the steps, their places and their timing.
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

gait: trot
terrain:
  - box: {center: [1.05, 0, 0.04], size: [1.4, 0.8, 0.08]}
  - box: {center: [1.175, 0, 0.12], size: [1.15, 0.8, 0.08]}
  - box: {center: [1.3, 0, 0.2], size: [0.9, 0.8, 0.08]}
goal: {offset: [1.25, 0, 0.24]}
