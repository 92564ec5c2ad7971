description: A torus of constant angular momentum round a point mass, in a thin, hot atmosphere
parameters: {depth: 0.1}
definitions:     # Papaloizou and Pringle (1984)
  R: r * sin(theta)
  enthalpy: max(1/r - 0.5/R^2 - 0.5 + depth, 0)
  torus: (enthalpy / depth)^1.5
  halo: 1e-5 * r^-1.5
physics:
  gamma: 5/3
  gravity: {r: -1/r^2}
mesh:
  geometry: spherical
  r: {range: [0.4, 3], cells: 128, spacing: log, boundary: wall}
  theta: {range: [0, pi], cells: 128, spacing: 1 + 4 * cos(theta)^2}
initial:
  density: torus + halo
  pressure: 0.4 * (torus * enthalpy + halo / r)
  velocity_phi: torus / density / R
time: {end: 5 * 2*pi}
exact: {density: torus + halo}
