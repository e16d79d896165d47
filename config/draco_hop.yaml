# The paper's leg hops 15 cm forward: a step that moves the only contact is a jump.
robot:
  urdf: package://contactreach_dart/urdf/draco.urdf
  base: fixed
  passive: [base_x, base_z, base_pitch]
contacts:
  sole: {link: foot, position: [0.1, 0, -0.03], size: [0.4, 0.1], friction: 0.4}
start:
  joints: {base_z: 0.78855, hip: -0.75, knee: 1.7, ankle: -0.95}
output: {link: body, axes: [x, z]}

steps:
  - move: {sole: {offset: [0.15, 0, 0]}}
    duration: 0.2          # s in the air; leave it out to have it chosen
goal: {offset: [0.15, 0]}
