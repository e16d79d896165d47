# Solo12 on four ball feet: the body crouches and leans forward and to the right.
# The robot comes from the example-robot-data package: pip install example-robot-data
robot:
  urdf: package://example-robot-data/robots/solo_description/robots/solo12.urdf

contacts:                  # each foot is a ball around its link's origin
  front_left: {link: FL_FOOT, radius: 0.016, friction: 0.7}
  front_right: {link: FR_FOOT, radius: 0.016, friction: 0.7}
  hind_left: {link: HL_FOOT, radius: 0.016, friction: 0.7}
  hind_right: {link: HR_FOOT, radius: 0.016, friction: 0.7}

start:                     # the standing pose of the robot's SRDF; each support lies where this puts the foot
  base: {position: [0, 0, 0.235]}
  joints:
    FL_HAA: 0.1
    FL_HFE: 0.8
    FL_KFE: -1.6
    FR_HAA: -0.1
    FR_HFE: 0.8
    FR_KFE: -1.6
    HL_HAA: 0.1
    HL_HFE: -0.8
    HL_KFE: 1.6
    HR_HAA: -0.1
    HR_HFE: -0.8
    HR_KFE: 1.6

output: {link: base_link}  # the point that has to reach the goal

goal:
  offset: [0.05, -0.03, -0.04]   # m, from where the output starts

planner: {duration: 1.2}   # s; leave it out for a brisk motion
