# Talos walks 1 m. The planner chooses the steps, their places and their timing.
# The robot comes from the example-robot-data package: pip install example-robot-data
robot: {urdf: package://example-robot-data/robots/talos_data/robots/talos_reduced.urdf}
contacts:
  left_foot: {link: left_sole_link, size: [0.2, 0.1], friction: 0.7}
  right_foot: {link: right_sole_link, size: [0.2, 0.1], friction: 0.7}
start:
  base: {position: [0, 0, 1.01287]}
  joints: {leg_left_3_joint: -0.45, leg_left_4_joint: 0.9, leg_left_5_joint: -0.45,
           leg_right_3_joint: -0.45, leg_right_4_joint: 0.9, leg_right_5_joint: -0.45,
           arm_left_1_joint: 0.26, arm_left_2_joint: 0.25, arm_left_4_joint: -0.6,
           arm_right_1_joint: -0.26, arm_right_2_joint: -0.25, arm_right_4_joint: -0.6}
output: {link: base_link}

gait: walk
goal: {offset: [1, 0, 0]}
