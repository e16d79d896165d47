robot:
  urdf: package://contactreach_dart/urdf/draco.urdf
  base: fixed
  passive: [base_x, base_z, base_pitch]
contacts:
  heel: {link: foot, position: [-0.1, 0, -0.03], normal: [0, 0, 1], friction: 0.4}
  toe: {link: foot, position: [0.3, 0, -0.03], normal: [0, 0, 2], friction: 0.4}
start:
  joints: {base_x: 0.384, base_z: 0.352, hip: -0.95, knee: 2.2, ankle: -1.25}
output: {center_of_mass: true, axes: [z]}
goal: {position: [0.23]}
keep_out:
  - box: {center: [0.5], size: [0.1]}
ground: false
planner: {samples: 300, solver: ipopt, route: never, reach: never}
