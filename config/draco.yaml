# The experiment of Lee, Bakolas and Sentis: a planar leg raises its body past two forbidden
# regions, and its foot must neither slip nor tip. Units are SI; angles are radians.
robot:
  urdf: package://contactreach_dart/urdf/draco.urdf
  base: fixed                            # the URDF's own three base joints carry the body...
  passive: [base_x, base_z, base_pitch]  # ...and have no motors

contacts:
  sole:
    link: foot
    position: [0.1, 0, -0.03]  # the centre of the sole, in the foot's frame
    size: [0.4, 0.1]           # its length and width
    friction: 0.4

start:
  joints: {base_x: 0.384, base_z: 0.352, base_pitch: 0.0, hip: -0.95, knee: 2.2, ankle: -1.25}

output:  # the point that the goal and the regions speak of
  link: body
  axes: [x, z]

goal:
  position: [0.51, 0.52]

keep_out:  # the paper gives no figures for its two obstacles; these force a slalom
  - box: {center: [0.38, 0.395], size: [0.16, 0.02]}
  - box: {center: [0.52, 0.475], size: [0.16, 0.02]}
