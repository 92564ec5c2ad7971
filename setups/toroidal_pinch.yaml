description: A toroidal pinch kinks, since its safety factor is under one; with field=6 it does not
parameters: {field: 1, major: 3}      # the toroidal field at r = major
definitions:
  core: (1 - normalised_flux)^3
physics: {equations: mhd, gamma: 5/3}
mesh:
  geometry: cylindrical
  r: {range: [major - 1, major + 1], cells: 40, boundary: wall}
  phi: {range: [0, 2*pi], cells: 32}
  z: {range: [-1, 1], cells: 40, boundary: wall}
grad_shafranov:
  pressure: 0.05 + 0.03 * core
  poloidal_current: major * sqrt(field^2 + 0.1 * core)
initial:
  density: 1
  velocity_z: 1e-4 * core * cos(phi)
time: {end: 60}
output:
  every: 10
  history:      # of the plasma's middle, in the mode that goes once round the torus
    tilt: {integral: (pressure - 0.05) * z * cos(phi)}
