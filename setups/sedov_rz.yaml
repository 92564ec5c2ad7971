description: Sedov's point explosion on an r-z mesh, where it must stay round
parameters: {energy: 0.851072, radius: 0.04}
physics:
  gamma: 1.4
mesh:
  geometry: cylindrical
  r: {range: [0, 1.2], cells: 120, boundary: wall}
  z: {range: [-1.2, 1.2], cells: 240, boundary: wall}
initial:
  density: 1
  pressure: where(hypot(r, z) < radius, (gamma - 1) * energy / (4/3 * pi * radius^3), 1e-6)
time: {end: 1}
exact: sedov
