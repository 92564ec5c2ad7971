description: The Orszag-Tang vortex, from smooth flow to interacting MHD shocks, on an adaptive mesh
parameters: {gauss: 1 / sqrt(4*pi)}
physics:
  equations: mhd
  gamma: 5/3
mesh:
  x: {range: [-0.5, 0.5], cells: 64, boundary: periodic}
  y: {range: [-0.5, 0.5], cells: 64, boundary: periodic}
  refinement: {levels: 3, block: 16, threshold: 0.04}
initial:
  density: 25 / (36*pi)
  velocity_x: sin(2*pi*y)
  velocity_y: -sin(2*pi*x)
  pressure: 5 / (12*pi)
  vector_potential_z: gauss * (cos(4*pi*x) / (4*pi) - cos(2*pi*y) / (2*pi))
time: {end: 0.5}
