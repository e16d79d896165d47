# The task of draco.yaml with the paper's sample counts and its Gaussian.
robot:
  urdf: package://contactreach_dart/urdf/draco.urdf
  base: fixed
  passive: [base_x, base_z, base_pitch]

contacts:
  sole:
    link: foot
    position: [0.1, 0, -0.03]
    size: [0.4, 0.1]
    friction: 0.4

start:
  joints: {base_x: 0.384, base_z: 0.352, base_pitch: 0.0, hip: -0.95, knee: 2.2, ankle: -1.25}

output:
  link: body
  axes: [x, z]

goal:
  position: [0.51, 0.52]

keep_out:
  - box: {center: [0.38, 0.395], size: [0.16, 0.02]}
  - box: {center: [0.52, 0.475], size: [0.16, 0.02]}

planner:
  samples: 1000000
  input_samples: 100000
  position_variance: 3.141592653589793  # around the start pose
  velocity_variance: 6.283185307179586
  time_budget: 1800
