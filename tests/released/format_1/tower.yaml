# Every scenario key of format 1 that draco.yaml leaves out.
robot:
  urdf: package://towers/tower.urdf
  packages: {towers: .}
  base: floating
  locked: [twist]
  limits:
    ankle: {position: [-0.8, 0.8], velocity: 4, effort: 25, power: 60}
  self_collision: true
contacts:
  sole: {link: foot, position: [0, 0, 0], size: [0.2, 0.3], rpy: [0, 0, 1.5707963], friction: 0.6}
start:
  base: {position: [0.1, 0, 0], rpy: [0, 0, 0.2]}
  joints: {ankle: -0.1, shoulder: 0.2, twist: 0.3}
output: {link: tool, position: [0.01, 0, 0], axes: [x, z]}
goal: {offset: [0.015, 0.02], tolerance: 0.002}
keep_out:
  - sphere: {center: [0.6, 0.3], radius: 0.05}
obstacles:
  - box: {center: [1, 0, 0.2], size: [0.1, 0.2, 0.4], rpy: [0, 0, 0.3]}
  - sphere: {center: [0, 0.6, 0.3], radius: 0.1}
  - cylinder: {center: [-0.6, 0, 0.2], radius: 0.05, length: 0.4, rpy: [0.1, 0, 0]}
  - mesh: {file: wedge.obj, scale: 0.001, center: [0, -0.6, 0], rpy: [0, 0, 1]}
  - points: {file: dots.xyz, radius: 0.01, center: [0.6, 0.5, 0.3], rpy: [0, 0, 1]}
ground: 0.0
planner: {duration: 0.25, seed: 3, samples: 200, input_samples: 8, position_variance: 0.1, velocity_variance: 0.5,
  cells: 12, margin: 0.05, clearance: 0.002, time_budget: 60, solver: sqp, route: auto, reach: always}
