description: A toroidal pinch kinks, since its safety factor is under one; with field=6 it does not
parameters: {field: 0.4, major: 2}      # the toroidal field at r = major
definitions:
  core: (1 - normalised_flux)^3
physics: {equations: mhd, gamma: 5/3}
mesh:
  geometry: cylindrical
  r: {range: [major - 1, major + 1], cells: 40, boundary: wall}
  phi: {range: [0, 2*pi], cells: 48}
  z: {range: [-1, 1], cells: 40, boundary: wall}
grad_shafranov:
  pressure: 0.05 + 0.15 * core
  poloidal_current: major * sqrt(field^2 + 0.1 * core)
initial:
  density: 1
  velocity_z: 1e-3 * core * (cos(phi) + cos(2*phi) + cos(3*phi))
time: {end: 42}
output:
  every: 6
  history:      # how far the plasma is raised, in the helix that winds three times round the torus
    kink: {integral: (pressure - 0.05) * z * cos(3*phi)}
