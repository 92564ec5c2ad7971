description: Sedov's point explosion, in spherical symmetry
parameters: {energy: 0.851072, radius: 0.012}      # the shock reaches r = 1 at t = 1
physics:
  gamma: 1.4
mesh:
  geometry: spherical
  r: {range: [0, 1.2], cells: 400, boundary: wall}
initial:
  density: 1
  pressure: where(r < radius, (gamma - 1) * energy / (4/3 * pi * radius^3), 1e-6)
time: {end: 1}
exact: sedov
