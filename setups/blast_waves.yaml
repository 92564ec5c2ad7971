description: Woodward and Colella's two blast waves, colliding between walls
physics:
  gamma: 1.4
mesh:
  x: {range: [0, 1], cells: 800, boundary: wall}
initial:
  density: 1
  pressure: where(x < 0.1, 1000, where(x > 0.9, 100, 0.01))
time: {end: 0.038}
