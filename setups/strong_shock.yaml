description: A shock tube with a pressure ratio of 100,000
physics:
  gamma: 1.4
mesh:
  x: {range: [0, 1], cells: 256, boundary: outflow}
initial:
  density: 1
  pressure: where(x < 0.5, 1000, 0.01)
time: {end: 0.012}
exact: riemann
