description: Gas pulled apart until the middle is nearly a vacuum
physics:
  gamma: 1.4
mesh:
  x: {range: [0, 1], cells: 256, boundary: outflow}
initial:
  density: 1
  velocity_x: where(x < 0.5, -2, 2)
  pressure: 0.4
time: {end: 0.15}
exact: riemann
