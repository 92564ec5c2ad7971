description: Solov'ev's toroidal equilibrium stays at rest (Solov'ev 1968)
parameters: {elongation: 1.5, peak: 0.05, a: 0.8, b: 0.3}
definitions:      # its axis is at r = 1, and it solves the equation for a linear p and F²
  solution: peak - a * ((r^2 - 1)^2 / 4 + (r^2 + b) * z^2 / elongation^2) / 2
  pressure_slope: a * (1 + 1 / elongation^2)
  current_squared: 1 + 2 * a * b / elongation^2 * solution
physics: {equations: mhd, gamma: 5/3}
mesh:
  geometry: cylindrical
  r: {range: [0.6, 1.3], cells: 64, boundary: wall}
  z: {range: [-0.45, 0.45], cells: 80, boundary: wall}
grad_shafranov:
  pressure: 0.2 + pressure_slope * poloidal_flux
  poloidal_current: sqrt(1 + 2 * a * b / elongation^2 * poloidal_flux)
  wall_flux: solution
initial: {density: 1}
time: {end: 2}
exact:
  velocity_r: 0
  velocity_z: 0
  pressure: 0.2 + pressure_slope * solution
  magnetic_field_r: a * (r^2 + b) * z / (elongation^2 * r)
  magnetic_field_z: -a * ((r^2 - 1) / 2 + z^2 / elongation^2)
  magnetic_field_phi: sqrt(current_squared) / r
