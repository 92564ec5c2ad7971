description: A viscous ring, which spreads as Lynden-Bell and Pringle found
parameters: {nu: 3e-5, age: 0.016, c: 0.005}
definitions:     # their solution, with the Bessel function's series for large arguments
  tau: age + 12 * nu * t
  ring: 1e-4 + (1 + 3*tau/64/r) * exp(-(1 - r)^2 / tau) / sqrt(4*pi*tau) / r^0.75
  first: 1e-4 + (1 + 3*age/64/r) * exp(-(1 - r)^2 / age) / sqrt(4*pi*age) / r^0.75
physics:
  sound_speed: c
  gravity: {r: -1/r^2}
  viscosity: nu * density
mesh:
  geometry: cylindrical
  r: {range: [0.2, 2], cells: 256, boundary: diode}
initial:
  density: first
  velocity_r: 3 * nu * (0.25/r - 2 * (1 - r) / age) * (1 - 1e-4 / first)
  velocity_phi: r^-0.5
time: {end: 4 * age / (12 * nu)}
exact: {density: ring}
