description: One octant of Sedov's point explosion, in three dimensions, on an adaptive mesh
parameters: {energy: 0.851072, radius: 0.04}
physics:
  gamma: 1.4
mesh:
  x: &side {range: [0, 1.2], cells: 32, boundary: wall}
  y: *side
  z: *side
  refinement: {levels: 2, follow: pressure}
initial:
  density: 1
  pressure: where(hypot(x, y, z) < radius, (gamma - 1) * energy / (4/3 * pi * radius^3), 1e-6)
time: {end: 1}
exact: sedov
