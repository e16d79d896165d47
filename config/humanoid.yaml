# Talos on two flat feet: the left hand reaches forward and up while the whole body keeps its balance.
# The robot comes from the example-robot-data package: pip install example-robot-data
robot:
  urdf: package://example-robot-data/robots/talos_data/robots/talos_reduced.urdf

contacts:                  # rectangles, by their full length and width in m
  left_foot: {link: left_sole_link, size: [0.2, 0.1], friction: 0.7}
  right_foot: {link: right_sole_link, size: [0.2, 0.1], friction: 0.7}

start:                     # knees bent; joints that are not listed are at 0
  base: {position: [0, 0, 1.0193]}
  joints:
    leg_left_3_joint: -0.41
    leg_left_4_joint: 0.86
    leg_left_5_joint: -0.45
    leg_right_3_joint: -0.41
    leg_right_4_joint: 0.86
    leg_right_5_joint: -0.45
    arm_left_1_joint: 0.26
    arm_left_2_joint: 0.17
    arm_left_4_joint: -0.53
    arm_right_1_joint: -0.26
    arm_right_2_joint: -0.17
    arm_right_4_joint: -0.53

output: {link: arm_left_7_link}  # the left wrist

goal:
  offset: [0.25, 0.05, 0.2]      # m, from where the output starts

planner: {duration: 1.5}   # s; leave it out for a brisk motion
